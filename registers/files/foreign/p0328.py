"""P0328: a Baselined BM Unit's Submitted Expected Volumes (BSCP602 2.13)."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from registers.domain.batches import Batch
from registers.domain.calendar import HALF_HOURS_IN_UTC_DAY, days, period_count
from registers.domain.tables.balancing_services import (
    DEFAULT_EXPECTED_VOLUMES,
    SUBMITTED_EXPECTED_VOLUMES,
)
from registers.files.cells.dates import OPEN_YEAR, parse_date
from registers.files.cells.text import BadCell, tidy
from registers.files.faults import refusal
from registers.files.foreign.envelope import RecordType, flow_of, records, sender_of
from registers.files.foreign.translate import Record, translated
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

_TYPES = {"BSD": RecordType(1), "BSB": RecordType(1, "BSD"), "BSP": RecordType(2, "BSB")}
_MOST_DAYS = 366


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if flow_of(sheet) != "P0328":
        return []
    ends = {last for _, _, last, _ in _volumes(sheet)}
    batches = []
    if ends != {None}:
        note = "The Party is the file's sender. Each day of a range has those periods that it has."
        batches.append(translated(sheet, SUBMITTED_EXPECTED_VOLUMES, partial(_dated, sheet), note))
    if None in ends:
        note = "The Party is the file's sender. Volumes with no end date stand until replaced."
        batches.append(translated(sheet, DEFAULT_EXPECTED_VOLUMES, partial(_open, sheet), note))
    return batches


def _volumes(sheet: Sheet) -> Iterator[tuple[int, date, date | None, dict[str, str]]]:
    """Each volume's row, its first and last day, and its other cells."""
    cells = {"party_id": sender_of(sheet)}
    span: tuple[date, date | None] = (date.min, None)
    for row, (kind, first, *rest) in records(sheet, _TYPES):
        if kind == "BSD":
            span = _span(sheet, row, first, "".join(rest[:1]))
        elif kind == "BSB":
            cells["bm_unit_id"] = first
        else:
            yield row, *span, {**cells, "settlement_period": first, "mwh": rest[0]}


def _span(sheet: Sheet, row: int, start: str, end: str) -> tuple[date, date | None]:
    try:
        first = parse_date(tidy(start), "dmy")
        last = parse_date(tidy(end), "dmy") if tidy(end) else None
    except BadCell as bad:
        raise refusal(sheet.source, bad.kind, bad.message, row) from bad
    if last is None or last.year >= OPEN_YEAR:
        return first, None
    if not 0 <= (last - first).days < _MOST_DAYS:
        message = (
            f"{first} to {last} is not a range of 1 to {_MOST_DAYS} days. Correct or split it."
        )
        raise refusal(sheet.source, "date", message, row)
    return first, last


def _open(sheet: Sheet) -> Iterator[Record]:
    for row, first, last, cells in _volumes(sheet):
        if last is None:
            yield row, {**cells, "effective_from": str(first)}


def _dated(sheet: Sheet) -> Iterator[Record]:
    for row, first, last, cells in _volumes(sheet):
        period = cells["settlement_period"].strip()
        number = int(period) if period.isascii() and period.isdecimal() and len(period) < 3 else 0
        span = days(first, last) if last else []
        having = [
            day
            for day in span
            if number <= HALF_HOURS_IN_UTC_DAY - 2 or number <= period_count(day)
        ]
        # A period that no day of the range has is kept, to be refused.
        for day in having or span[:1]:
            yield row, {**cells, "settlement_date": str(day)}
