"""E0511: Wholesale Market Activity Notifications (P415)."""

from collections.abc import Iterator
from functools import partial

from registers.domain.batches import Batch
from registers.domain.tables.trading import WHOLESALE_NOTIFICATIONS
from registers.files.faults import refusal
from registers.files.foreign.envelope import RecordType, flow_of, records
from registers.files.foreign.translate import Record, translated
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

_TYPES = {"SDP": RecordType(2), "WMA": RecordType(2, "SDP")}


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if flow_of(sheet) != "E0511":
        return []
    note = "A BM Unit that is marked F takes back any earlier notification of that period."
    return [translated(sheet, WHOLESALE_NOTIFICATIONS, partial(_notifications, sheet), note)]


def _notifications(sheet: Sheet) -> Iterator[Record]:
    when: dict[str, str] = {}
    for row, (kind, first, second, *_) in records(sheet, _TYPES):
        if kind == "SDP":
            when = {"settlement_date": first, "settlement_period": second}
        elif not second.strip():
            message = "The WMA record does not say whether the BM Unit is active. Give T or F."
            raise refusal(sheet.source, "record", message, row)
        else:
            yield row, {**when, "bm_unit_id": first, "active": second}
