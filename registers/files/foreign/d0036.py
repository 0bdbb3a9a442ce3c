"""D0036 and D0379: half-hourly readings from a data collector, a record for each half hour.

A D0036 counts Settlement Periods, and a D0379 the half hours of the UTC day.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from registers.domain.batches import Batch
from registers.domain.calendar import HALF_HOURS_IN_UTC_DAY, period_count
from registers.files.cells.dates import OPEN_YEAR, parse_date
from registers.files.cells.identifiers import parse_msid
from registers.files.cells.text import BadCell, tidy
from registers.files.faults import FaultLog
from registers.files.foreign.envelope import RecordType, flow_of, records
from registers.files.meters import read_meter_data
from registers.files.meters.series import Layout, Series, When
from registers.files.options import ReadOptions
from registers.files.sources.sheet import Sheet, sheet_of
from registers.files.streaming.body import Body

#: Each flow's clock, and its records for a meter, a day and a reading.
_FLOWS = {"D0036": ("local", "101", "102", "103"), "D0379": ("utc", "25B", "26B", "66L")}
_HEADER = ("msid", "measurement quantity", "date", "period", "quality", "kWh")
_LAYOUT = Layout(
    [Series(value=5, title="kWh", unit="kWh", meter=0, day=2, time=3, quality=4)],
    When(day=2, time=3, numbered=True, clock="local"),
    channels=[1],
)


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if flow_of(sheet) not in _FLOWS:
        return []
    clock = _FLOWS[flow_of(sheet)][0]
    counted = replace(options, clock=options.clock or clock)
    body = Body.under(sheet_of(sheet.source, _HEADER, lambda: _rows(sheet, counted)), 0)
    layout = replace(_LAYOUT, when=replace(_LAYOUT.when, clock=clock))
    return [read_meter_data(body, replace(options, dates="dmy", decimal="point"), layout)]


def _rows(sheet: Sheet, options: ReadOptions) -> Iterator[tuple[object, ...]]:
    """A period is known only by its place, so a day must have exactly its number of them."""
    log = FaultLog(sheet.source)
    _, meter, date, reading = _FLOWS[flow_of(sheet)]
    types = {meter: RecordType(2), date: RecordType(1, meter), reading: RecordType(2, date)}
    msid = quantity = ""
    day: tuple[int, str] | None = None
    for kind, run in groupby(records(sheet, types), key=lambda record: record[1][0]):
        period = 0
        for period, (row, (_, first, *rest)) in enumerate(run, 1):
            if kind == reading:
                yield msid, quantity, day and day[1], str(period), first, rest[0], row
                continue
            if day:
                _check_day(log, *day, 0, options)
            day = (row, first) if kind == date else None
            if kind == meter:
                msid, quantity = first, rest[0]
                try:
                    parse_msid(tidy(msid))
                except BadCell as bad:
                    log.add(row, "msid", bad.kind, bad.message)
        if kind == reading and day:
            _check_day(log, *day, period, options)
            day = None
    if day:
        _check_day(log, *day, 0, options)
    log.raise_any()


def _check_day(log: FaultLog, row: int, written: str, found: int, options: ReadOptions) -> None:
    try:
        day = parse_date(tidy(written), "dmy")
        if day.year >= OPEN_YEAR:
            raise BadCell("date", f"{day} is too far ahead. Check the year.")
    except BadCell as bad:
        log.add(row, "date", bad.kind, bad.message)
        return
    expected = HALF_HOURS_IN_UTC_DAY if options.clock == "utc" else period_count(day)
    if found != expected:
        is_utc = found == HALF_HOURS_IN_UTC_DAY
        cure = "If it is a UTC day, say so with --clock utc." if is_utc else "Ask for it again."
        log.add(row, "date", "period", f"{day} has {expected} periods, not {found}. {cure}")
