"""Gives each column of a meter file its part, from its header and its first cells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from registers.domain.faults import Fault
from registers.domain.tables.metering import READINGS
from registers.files.cells.identifiers import looks_like_msid, msids_in
from registers.files.cells.numbers import is_number
from registers.files.cells.text import fold, shown
from registers.files.faults import UnclearColumns, describe_some
from registers.files.meters import blocks, choices
from registers.files.meters import vocabulary as words
from registers.files.meters.plausibility import total_column
from registers.files.meters.series import Cell, Layout, Series, When
from registers.files.meters.times import zones
from registers.files.meters.times.half_hour_columns import runs_in, series_of_runs
from registers.files.meters.times.time_columns import find_day, find_when
from registers.files.options import IGNORE, ReadOptions
from registers.files.streaming.body import Body


def fit_as_readings(headers: Sequence[str], below: Sequence[str] = ()) -> float:
    """About the number of columns that a row would explain, as the header of a meter file.

    It is a little under a whole number, so that a table whose own names match exactly wins.
    `below` is the row under it.
    """
    if words.mostly(_is_figure, [cell for cell in headers if cell][-12:]):
        # Half hours may be headed by bare numbers or times, and days by dates.
        is_run = any(len(run.slots) >= 20 for run in runs_in(headers))
        is_dated = words.mostly(_is_written_date, [cell for cell in headers if cell][-12:])
        if not is_run and not (is_dated and sum(map(bool, headers)) > 2):
            return 0

    def any_says(*patterns: re.Pattern[str]) -> bool:
        return any(words.says(pattern, header) for header in names for pattern in patterns)

    names = [header for header in headers if not _is_figure(header)]
    dated = any_says(words.DATE, words.TIME, words.START, words.END, words.PERIOD)
    runs = runs_in(headers)
    dated |= any(len(run.slots) >= 46 for run in runs) and any(map(_is_written_date, below[:12]))
    if dated and (runs or sum(map(_is_written_date, headers)) > 1):
        return 5 + any_says(words.MSID_NAME, words.METER_NAME)
    has_values = any(_value_rank(header) for header in names) or any(map(msids_in, headers))
    if (
        not dated
        or not has_values
        or sum(map(bool, headers)) < 2
        or any(map(_is_written_date, headers))
    ):
        return 0
    timings = (words.DATE, words.TIME, words.PERIOD)
    has_periods = sum(any(words.says(name, header) for name in timings) for header in names) > 1
    has_kwh = any(words.measure_of(header).unit in ("kWh", "Wh") for header in names)
    has_meters = any_says(words.MSID_NAME, words.METER_NAME)
    is_another = any_says(re.compile(r"deliver|take|party|gsp|\bbm ?u|\baction|contract id"))
    # Another table's words count for more where no meter is named, or where it is a pair's.
    is_surely = not has_meters or any_says(re.compile("import (a?msid|mpan|id)"))
    parts = has_periods + has_kwh + has_meters + 0.5 * any_says(words.QUALITY)
    return 1.95 + parts - is_another * (0.6 if is_surely else 0.3)


def find_layout(body: Body, options: ReadOptions) -> Layout:
    body.choose(options, choices.TARGETS)
    body.headers = choices.as_chosen(body.headers, body.chosen)
    runs = runs_in(body.headers)
    left_out = {place for run in runs for place, _ in run.slots} | {*body.chosen_for(IGNORE)}
    free = [place for place in range(len(body.headers)) if place not in left_out]
    zone = zones.zone_column(body, free)
    free = [place for place in free if place != zone]
    series, when = _series(body, free, options)
    when = zones.with_zone(body, when, zone, is_row_per_day=isinstance(series[0].time, str))
    taken = {cell for each in series for cell in (each.value, each.quality)} | when.columns
    free = [place for place in free if place not in taken]
    channels = [place for place in free if _is_channel(body, place)]
    free = [place for place in free if place not in channels]
    quality = _quality_column(body, free, len(series))
    meters = {
        each.flow: _meter(body, free, each.flow, options) for each in series if not each.meter
    }
    series = [
        replace(
            each,
            meter=each.meter or meters[each.flow],
            quality=quality if each.quality is None else each.quality,
        )
        for each in series
    ]
    layout = Layout(series, when, channels)
    titled = _msids_in_titles(body)
    if len(titled) == 1 and any(isinstance(meter, str) for meter in meters.values()):
        layout = replace(layout, blocks=blocks.find_blocks(body, min(titled)))
    blocks.fill_blanks(body, layout)
    return replace(layout, total=total_column(body, layout))


def _series(body: Body, free: list[int], options: ReadOptions) -> tuple[list[Series], When]:
    """The columns of readings, and those that say when they are."""
    series, run, stamps = series_of_runs(body, runs_in(body.headers))
    timed = [n for n in free if body.chosen.get(n) in choices.TIMES]
    is_dated = any(body.chosen[n] in ("period_start", "date") or _has_dates(body, n) for n in timed)
    # The user's word on which column has the dates leaves no other in the running.
    candidates = [
        n
        for n in free
        if n in timed or not (n in body.chosen or (is_dated and _has_dates(body, n)))
    ]
    if run:
        day = find_day(body, candidates)
        said = f"{run.name} {body.headers[day] if day is not None else ''}"
        by_settlement = "local" if run.numbered and words.says(words.SETTLEMENT, said) else None
        clock = words.clock_in(said) or by_settlement
        when = When(day, numbered=run.numbered, stamps=stamps, clock=clock)
        series = [replace(each, day=day) for each in series]
    else:
        when = find_when(body, candidates)
        series = _days_across(body, when) or _value_columns(body, free, when, options)
    if not series:
        totals = [n for n in free if words.says(words.CUMULATIVE, body.headers[n])]
        cause = "No column holds readings of active energy. Head one kWh"
        if totals := [n for n in totals if _holds_numbers(body, n)]:
            cause = f"{body.label(totals[0])} is a running total. Download each half hour's energy"
        raise _unclear(body, f"{cause}, or give --column.")
    if series[0].day is None:
        raise _unclear(body, "No column holds dates. Add one, headed Date or period_start.")
    return _choose(body, series, options), when


def _has_dates(body: Body, place: int) -> bool:
    return words.mostly(_is_written_date, body.values(place))


def _msids_in_titles(body: Body) -> set[str]:
    return {msid for cells in body.titles for cell in cells for msid in msids_in(cell)}


def _is_figure(cell: str) -> bool:
    return is_number(cell) or words.is_date(cell) or words.is_time(cell)


def _is_written_date(cell: str) -> bool:
    return not is_number(cell) and words.is_date(cell)


def _value_rank(header: str) -> int:
    """How surely a header names readings: by a unit of energy, of power, or by a word alone."""
    measure = words.measure_of(header)
    if measure.flow == words.OTHER or words.says(words.CUMULATIVE, header):
        return 0
    if measure.unit:
        rank = 6 if measure.unit.endswith("h") else 4
    else:
        others = (
            words.MSID_NAME,
            words.METER_NAME,
            words.DATE,
            words.TIME,
            words.MAYBE_QUALITY,
            words.CHANNEL,
        )
        is_other = any(words.says(name, header) for name in others) and fold(header) != "units"
        rank = 2 if words.says(words.QUANTITY, header) and not is_other else 0
    return rank // 2 if words.says(words.SUMMARY, header) else rank


def _holds_numbers(body: Body, place: int) -> bool:
    cells = body.values(place)
    return words.mostly(is_number, cells) and not words.mostly(looks_like_msid, cells)


def _days_across(body: Body, when: When) -> list[Series]:
    """Half hours down the side and a column for each day."""
    if when.time is None:
        return []
    days = [(n, header) for n, header in enumerate(body.headers) if _is_written_date(header)]
    return [Series(place, "", day=header, time=when.time) for place, header in days]


def _value_columns(body: Body, free: list[int], when: When, options: ReadOptions) -> list[Series]:
    """The columns that hold a reading in each row. There is one for each meter or direction."""

    def series(place: int, meter: Cell = None) -> Series:
        measure = words.measure_of(body.headers[place])
        title = body.headers[place]
        return Series(place, title, measure.unit, measure.flow, meter, when.day, when.time)

    free = [place for place in free if place not in when.columns]
    if chosen := body.chosen_for("kwh"):
        return [series(place, *msids_in(body.written[place])[:1]) for place in chosen]
    free = [place for place in free if place not in body.chosen]
    if options.column:
        return [series(place, *msids_in(body.headers[place])[:1]) for place in free]
    active = [n for n in free if words.measure_of(body.headers[n]).flow != words.OTHER]
    if by_meter := [series(n, ids[0]) for n in active if (ids := msids_in(body.headers[n]))]:
        return by_meter
    numeric = [n for n in active if _holds_numbers(body, n) or not body.values(n)]
    ranks = {n: rank for n in numeric if (rank := _value_rank(body.headers[n]))}
    # A column that is plainly the readings is read even if its first cells are all at fault.
    ranks = ranks or {n: 1 for n in active if _value_rank(body.headers[n]) >= 4}
    if not ranks:
        names = (words.MSID_NAME, words.METER_NAME, words.PLACE_NAME, words.CUMULATIVE)
        unnamed = [n for n in numeric if not any(words.says(p, body.headers[n]) for p in names)]
        return [series(n) for n in unnamed if body.values(n)]
    found = []
    for is_export in (False, True):
        side = [n for n in ranks if (series(n).flow == words.EXPORT) is is_export]
        best = [n for n in side if ranks[n] == max(ranks[n] for n in side)]
        found += [series(n) for n in best]
    return found


def _choose(body: Body, series: list[Series], options: ReadOptions) -> list[Series]:
    """One set of readings for each meter and direction, or a message saying how to pick one."""
    titles = list(dict.fromkeys(each.title for each in series))
    listed = describe_some(shown(title) for title in titles)
    if options.column:
        # Half hours that have no name of their own go by any of their headers.
        named = {
            each.title for each in series if fold(body.label(each.value)) == fold(options.column)
        }
        series = [e for e in series if e.title in named or fold(e.title) == fold(options.column)]
        if not series:
            raise _unclear(
                body, f"No column is {shown(options.column)}. Give --column one of {listed}."
            )
        return series
    filled = {each.title for each in series if body.values(each.value)}
    rivals: dict[tuple[Cell, bool], set[str]] = {}
    for each in series:
        rivals.setdefault((each.meter, each.flow == words.EXPORT), set()).add(each.title)
    if any(len(names) > 1 for names in rivals.values()):
        energy = {each.title for each in series if (each.unit or "").endswith("h")}
        powers = {each.title for each in series if each.unit} - energy if energy else set()
        chosen = [(names - powers) & filled or names for names in rivals.values()]
        if any(len(names) > 1 for names in chosen):
            raise _unclear(body, f"The readings could be in {listed}. Say which with --column.")
        series = [each for each in series if any(each.title in names for names in chosen)]
    if any(each.flow == words.EXPORT for each in series):
        is_mixed = any(each.flow != words.EXPORT for each in series)
        other = words.IMPORT if is_mixed else None
        series = [replace(each, flow=each.flow or other) for each in series]
    return series


def _is_channel(body: Body, place: int) -> bool:
    header, cells = body.headers[place], body.values(place)
    if place in body.chosen:
        return body.chosen[place] == "unit_or_direction"
    is_ids = words.says(words.MSID_NAME, header) or fold(header) == "meterid"
    if is_ids or words.mostly(is_number, cells):
        return False
    if words.says(words.CHANNEL, header):
        return True
    # Under another header, a site called Gas Street or Export House must not count.
    plain = re.compile(
        r"(re)?(active)?(import|export)?(active)?([km]?wh?|kva?rh?|m3)?(import|export)?|[ar][ie]|"
        r"electricity|electric|elec|gas|water"
    )
    is_fuel = words.says(words.FUEL, header)
    return words.mostly(
        lambda cell: (
            is_fuel or bool(plain.fullmatch(fold(cell) or "?")) or words.names_a_measure(cell)
        ),
        cells,
    )


def _quality_column(body: Body, free: list[int], series: int) -> int | None:
    """The one column that gives the quality of a row. Flags for each half hour are not it."""

    def merit(place: int) -> int:
        header, cells = body.headers[place], body.values(place)
        if words.measure_of(header).flow == words.OTHER:
            return 0
        is_known = words.mostly(partial(words.is_quality, header=header), cells)
        if words.says(words.QUALITY, header):
            is_figure = words.mostly(is_number, cells) and fold(header) != "quality"
            return 4 if is_known else 0 if is_figure else 2
        if words.says(words.MAYBE_QUALITY, header) and not re.search("conn|meter$", header, re.I):
            return 3 if is_known else 0
        return int(words.mostly(lambda cell: fold(cell) in ("actual", "estimated"), cells))

    if chosen := body.chosen_for("quality"):
        return chosen[0]
    free = [place for place in free if place not in body.chosen]
    names = [fold(body.headers[place]) for place in free]
    single = [
        n for n, name in zip(free, names, strict=True) if series < 20 or names.count(name) < 20
    ]
    best = max(single, key=merit, default=None)
    return best if best is not None and merit(best) else None


def _meter(body: Body, free: list[int], flow: str | None, options: ReadOptions) -> Cell:
    """The column of meter ids, or the one meter that a title or the user names."""

    def merit(place: int) -> float:
        header, cells = body.headers[place], body.values(place)
        names = ((words.MSID_NAME, 3), (words.METER_NAME, 2), (words.PLACE_NAME, 1))
        by_name = next((score for name, score in names if words.says(name, header)), 0)
        if not cells:
            return by_name / 2 if not body.sample or by_name > 1 else 0
        has_digits = words.mostly(lambda cell: bool(re.fullmatch(r"\d{13}", cell)), cells)
        by_cells = 2.5 if words.mostly(looks_like_msid, cells) else 1.5 * has_digits
        side = words.measure_of(header).flow
        by_side = 0.2 * (side == (flow or words.IMPORT)) + 0.1 * (fold(header) == "meterid")
        return by_name + by_cells + by_side if by_name or by_cells else 0

    if chosen := body.chosen_for("meter_id"):
        return chosen[0]
    best = max((place for place in free if place not in body.chosen), key=merit, default=None)
    score = merit(best) if best is not None else 0
    in_titles = _msids_in_titles(body)
    is_one_meter = best is None or not score or len(set(body.values(best))) <= 1
    if score < 2.5 and len(in_titles) == 1 and is_one_meter and not options.meter:
        body.notes.add(f"The meter is {min(in_titles)}, from the title. Overrule with --meter.")
        return min(in_titles)
    if best is not None and score and (body.values(best) or not options.meter):
        if score < 2.5 and fold(body.headers[best]) != "meterid" and not options.meter:
            body.notes.add(f"Meter ids were taken from {body.label(best)}. Overrule with --meter.")
        return best
    if options.meter:
        return options.meter
    raise _unclear(body, "No column says which meter this is. Give its MSID with --meter.")


def _unclear(body: Body, message: str) -> Exception:
    fault = Fault(message, body.source, body.header_row or None, kind="layout")
    return UnclearColumns([fault], READINGS, choices.describe(body))
