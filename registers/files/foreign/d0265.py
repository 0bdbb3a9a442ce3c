"""D0265: a distributor's Line Loss Factors."""

import re
from collections.abc import Iterator

from registers.domain.batches import Batch
from registers.domain.tables.metering import LINE_LOSS_FACTORS
from registers.files.cells.text import shown
from registers.files.faults import refusal
from registers.files.foreign.envelope import RecordType, flow_of, records
from registers.files.foreign.translate import Record, translated
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

_TYPES = {
    "DIS": RecordType(1),
    "LLF": RecordType(1, "DIS"),
    "SDT": RecordType(1, "LLF"),
    "SPL": RecordType(2, "SDT"),
}
#: The Market Participant ids of distributors 10 to 36, in order, from Market Domain Data.
_PARTICIPANTS = (
    "EELC EMEB LOND MANW MIDE NEEB NORW HYDE SPOW SEEB SOUT SWAE SWEB YELG "
    "IPNL LENG GUCL ETCL EDFI HARL PENL UKPD UDNL GGEN MPDL FEAL VATT"
)
_DISTRIBUTORS = {name: str(number) for number, name in enumerate(_PARTICIPANTS.split(), 10)}


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if flow_of(sheet) != "D0265":
        return []
    return [translated(sheet, LINE_LOSS_FACTORS, lambda: _factors(sheet, options))]


def _factors(sheet: Sheet, options: ReadOptions) -> Iterator[Record]:
    above: dict[str, str] = {}
    for row, (kind, first, *rest) in records(sheet, _TYPES):
        if kind == "SPL":
            yield row, {**above, "settlement_period": first, "factor": rest[0]}
        elif kind == "DIS":
            distributor = _DISTRIBUTORS.get(first.strip(), options.distributor or first.strip())
            if not re.fullmatch("[0-9]{2}", distributor):
                message = (
                    f"{shown(first)} is not a distributor that we know. "
                    "Give the first two digits of its MSIDs with --distributor."
                )
                raise refusal(sheet.source, "distributor", message, row)
            above["distributor"] = distributor
        else:
            above["llf_id" if kind == "LLF" else "settlement_date"] = first
