"""Any table but readings: its columns are placed, its rows reshaped, and its cells read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from registers.domain.batches import ROW, Batch
from registers.domain.calendar import HALF_HOURS_IN_UTC_DAY, period_count
from registers.domain.tables import Column, Kind, Table
from registers.files.cells import percentages
from registers.files.cells.cell_rules import Style, rule_for, unit_of
from registers.files.cells.distinct import Rule, parse_column
from registers.files.faults import refusal
from registers.files.layouts.periods import BY_TIME, PERIOD, SPARE, label_of
from registers.files.layouts.placing import Placing, place_columns
from registers.files.layouts.reshaping import Reshaper
from registers.files.layouts.styles import date_order, decimal_marks
from registers.files.meters.vocabulary import clock_in, clock_in_remarks
from registers.files.options import ReadOptions
from registers.files.streaming.body import Body
from registers.files.streaming.row_stream import Cleaned, batch_of, missing


def read_ordinary(
    body: Body,
    table: Table,
    options: ReadOptions,
    defaults: Mapping[str, str],
    placing: Placing | None = None,
) -> Batch:
    """The columns are placed by their headers, unless a layout that fixes them gives `placing`."""
    placing = placing or place_columns(body, table, options, defaults)
    _check_periods_across(body, placing)
    reshaper = Reshaper(body, table, placing, dict(defaults))
    style = _style(body, table, placing, options)
    rules = {column.name: _rule(body, column, placing, style, options) for column in table.columns}

    def label(name: str, cells: pl.DataFrame) -> str | pl.Series:
        places = placing.places.get(name) or [*placing.ranges.values()] * name.endswith("period")
        usual = body.label(places[0]) if places else name
        return cells[label_of(name)].fill_null(usual) if label_of(name) in cells else usual

    def clean(chunk: pl.DataFrame) -> Cleaned:
        cells, values, problems = reshaper.cells(chunk), {}, []
        for column in table.columns:
            own = cells[column.name]
            own = (
                percentages.with_methods(own, cells["method"])
                if column is percentages.VALUE
                else own
            )
            parsed = parse_column(own, rules[column.name])
            values[column.name] = parsed.values
            problems.append(parsed.problems(cells[ROW], label(column.name, cells)))
            if column.required:
                problems.append(missing(parsed, cells[ROW], label(column.name, cells)))
        frame = pl.DataFrame({**values, ROW: cells[ROW]})
        if "settlement_date" not in table.schema:
            return frame, problems
        count = _period_counts(frame["settlement_date"])
        is_kept = ~_is_padding(frame, cells, placing, count)
        for name in (column.name for column in table.columns if column.kind is Kind.PERIOD):
            dated = frame.with_columns(
                _count=count, column=pl.lit(label(name, cells)), _by_time=_marked(cells, BY_TIME)
            )
            problems += _absent_periods(dated.filter(is_kept), name)
        return frame if is_kept.all() else frame.filter(is_kept), problems

    return replace(batch_of(body, table, clean), columns=placing.columns)


def _check_periods_across(body: Body, placing: Placing) -> None:
    for name, run in placing.across.items():
        if name != "value" and body.sample and all(map(body.is_empty, run.periods)):
            if len(placing.across) == 1:
                message = f"{run.name(body)} are all empty, so there are no values. Fill them in."
                raise refusal(body.source, "header", message, body.header_row or None)
        elif run.by_time:
            first = min(run.periods)
            body.notes.add(
                f"Times across the top were read on the London clock, with {body.label(first)} "
                f"as period {run.periods[first]}."
            )


def _style(body: Body, table: Table, placing: Placing, options: ReadOptions) -> Style:
    present = [column for column in table.columns if placing.of(column.name)]
    dated = [placing.of(c.name)[0] for c in present if c.kind in (Kind.DATE, Kind.INSTANT)]
    figures = [c for c in present if c.kind is Kind.DECIMAL or c.name == "value"]
    small = all(column.maximum is not None and column.maximum <= 1000 for column in figures)
    numbers = [place for column in figures for place in placing.of(column.name)]
    return Style(
        date_order(body, dated, options, daily=False),
        decimal_marks(body, numbers, options, small=small),
        options.clock == "local",
        body.notes,
    )


def _rule(body: Body, column: Column, placing: Placing, style: Style, options: ReadOptions) -> Rule:
    unit, places = placing.units.get(column.name), placing.of(column.name)
    if column is percentages.VALUE:
        return percentages.share_rule(style, unit)
    if unit and unit != unit_of(column):
        run = placing.across.get(column.name)
        label = run.name(body) if run else body.label(places[0])
        body.notes.add(f"{label} was converted from {unit} to {unit_of(column)}.")
    if column.kind is Kind.INSTANT and places and not (options.clock or body.sheet.is_made):
        said = clock_in(body.written[places[0]]) or clock_in_remarks(body.titles)
        if said == "local":
            body.notes.add(
                "Times with no zone were read on the London clock. Overrule with --clock."
            )
            style = replace(style, local=True)
    return rule_for(column, style, unit)


def _period_counts(days: pl.Series) -> pl.Series:
    counts = {day: period_count(day) for day in days.unique().drop_nulls()}
    if not counts:
        return pl.repeat(None, len(days), dtype=pl.Int32, eager=True)
    return days.replace_strict(counts, default=None, return_dtype=pl.Int32)


def _marked(cells: pl.DataFrame, mark: str) -> pl.Series:
    return (
        cells[mark].fill_null(False)
        if mark in cells
        else pl.zeros(len(cells), pl.Boolean, eager=True)
    )


def _is_padding(
    frame: pl.DataFrame, cells: pl.DataFrame, placing: Placing, count: pl.Series
) -> pl.Series:
    """Periods that the day lacks: those of "All", and zeros that fill out a row of 50."""
    spare = _marked(cells, SPARE)
    if placing.across:
        zeros = pl.all_horizontal(pl.col(name).fill_null(0) == 0 for name in placing.across)
        spare |= frame.select(zeros).to_series()
    return spare & (frame[PERIOD] > count).fill_null(False) if spare.any() else spare


def _absent_periods(frame: pl.DataFrame, name: str) -> Iterator[pl.DataFrame]:
    """A problem for each Settlement Period that its day does not have."""
    day, count = pl.col("settlement_date"), pl.col("_count")
    absent = pl.format("{} has periods 1 to {}, not {}. Correct the row.", day, count, name)
    timed = pl.format("The clocks change on {}. Head its columns by period, such as SP1.", day)
    by_time = pl.col("_by_time") & (count != HALF_HOURS_IN_UTC_DAY)
    yield frame.filter((pl.col(name) > count) | by_time).select(
        ROW,
        column=pl.when(~by_time).then("column").otherwise(pl.lit("")),
        kind=pl.lit("period"),
        message=pl.when(by_time).then(timed).otherwise(absent),
    )
