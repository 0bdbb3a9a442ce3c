"""Stark's DF2: a block of readings for each meter (#O) and channel (#S), stamped at their ends."""

from collections.abc import Iterator
from dataclasses import replace

from registers.domain.batches import Batch
from registers.files.cells.identifiers import msids_in
from registers.files.cells.text import shown, tidy
from registers.files.faults import FaultLog
from registers.files.meters import read_meter_data
from registers.files.meters.series import Layout, Series, When
from registers.files.options import ReadOptions
from registers.files.sources.sheet import Sheet, sheet_of
from registers.files.streaming.body import Body

_HEADER = ("meter", "channel", "date", "time", "kWh", "flag")
_LAYOUT = Layout(
    [Series(value=4, title="kWh", unit="kWh", meter=0, day=2, time=3, quality=5)],
    When(day=2, time=3, stamps="end", clock="utc"),
    channels=[1],
)
_CHANNELS = {"1": "kWh", "2": "kWh", "3": "kVArh", "4": "kVArh"}
#: A meter with both active channels is taken to have its import first.
_BOTH_WAYS = {"1": "import", "2": "export"}


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    first = next(iter(sheet.top.values()), [""])
    if not sheet.lines or first[0].upper() != "#F2":
        return []
    channels = {(meter, channel) for _, meter, channel, _ in _records(sheet)}
    both = {meter for meter, channel in channels if channel == "2" and (meter, "1") in channels}

    def rows() -> Iterator[tuple[object, ...]]:
        for row, meter, channel, (day, time, value, flag) in _records(sheet):
            measure = (meter in both and _BOTH_WAYS.get(channel)) or _CHANNELS[channel]
            yield meter, measure, day, time, value, flag[-1:], row

    body = Body.under(sheet_of(sheet.source, _HEADER, rows), 0)
    return [read_meter_data(body, replace(options, decimal=options.decimal or "point"), _LAYOUT)]


def _records(sheet: Sheet) -> Iterator[tuple[int, str, str, list[str]]]:
    assert sheet.lines
    log, separator = FaultLog(sheet.source), sheet.separator or ","
    meter = channel = ""
    for row, line in enumerate(sheet.lines(), 1):
        text = tidy(line.decode()).rstrip(separator)
        mark, said = text[:2].upper(), text[2:].strip()
        cells = [tidy(cell.strip('"')) for cell in text.split(separator)]
        if mark == "#O":
            meter, channel = next(iter(msids_in(said)), said), ""
        elif mark == "#S":
            channel = said
            if channel not in _CHANNELS:
                log.add(row, "", "record", f"{shown(said)} is not a channel. Use 1 to 4.")
        elif not text or text.upper() == "#F2":
            continue
        elif len(cells) not in (3, 4) or not (meter and channel):
            message = "Give a date, a time, a value and a flag, under an #O line and an #S line."
            log.add(row, "", "record", f"This is not a reading. {message}")
        elif channel in _CHANNELS:
            yield row, meter, channel, [*cells, ""][:4]
    log.raise_any()
