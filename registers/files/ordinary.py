"""A table with one column for each of its columns, in any order and among any others."""

from collections.abc import Mapping
from difflib import get_close_matches

import polars as pl

from registers.domain.batches import ROW, Batch
from registers.domain.calendar import period_count
from registers.domain.faults import Fault, Refused
from registers.domain.tables import Column, Kind, Table
from registers.files.body import Body
from registers.files.cells.distinct import Parsed, parse_column
from registers.files.cells.numbers import unit_in
from registers.files.cells.rules import Style, rule_for, unit_of
from registers.files.cells.text import fold
from registers.files.faults import NO_PROBLEMS, problems_at
from registers.files.headers import match_columns
from registers.files.options import ReadOptions
from registers.files.rows import Cleaned, batch_of
from registers.files.styles import date_order, decimal_marks


def read_ordinary(
    body: Body, table: Table, options: ReadOptions, defaults: Mapping[str, str]
) -> Batch:
    places = _places(body, table, defaults)
    body.note_unused(set(places.values()))
    style = _style(body, table, places, options)
    labels = {name: body.label(places[name]) if name in places else name for name in table.schema}
    rules = {
        column.name: rule_for(column, style, _unit(body, column, places.get(column.name)))
        for column in table.columns
    }

    def cells_of(name: str, chunk: pl.DataFrame) -> pl.Series:
        if name in places:
            return chunk[str(places[name])]
        return pl.repeat(defaults.get(name), len(chunk), dtype=pl.String, eager=True)

    def clean(chunk: pl.DataFrame) -> Cleaned:
        values, problems = {}, []
        for column in table.columns:
            parsed = parse_column(cells_of(column.name, chunk), rules[column.name])
            values[column.name] = parsed.values
            problems.append(parsed.problems(chunk[ROW], labels[column.name]))
            if column.required:
                problems.append(missing(parsed, chunk[ROW], labels[column.name]))
        frame = pl.DataFrame({**values, ROW: chunk[ROW]})
        return frame, [*problems, *_absent_periods(frame, table, labels)]

    return batch_of(body, table, clean)


def missing(parsed: Parsed, rows: pl.Series, label: str) -> pl.DataFrame:
    """A problem for each cell that is empty, as against unreadable."""
    if not parsed.values.has_nulls():
        return NO_PROBLEMS
    empty = parsed.values.is_null().scatter(parsed.bad["index"], False)
    return problems_at(rows.filter(empty), label, "empty cell", "This is empty. Fill it in.")


def _places(body: Body, table: Table, defaults: Mapping[str, str]) -> dict[str, int]:
    """Where in the file each of the table's columns is."""
    matched = match_columns(body.headers, table)
    places = {name: claims[0][1] for name, claims in matched.items()}
    spare = {fold(header): n for n, header in enumerate(body.headers) if n not in places.values()}
    messages = {}
    for column in table.columns:
        claims = matched.get(column.name, [])
        if len(claims) > 1 and claims[0][0] == claims[1][0]:
            both = " and ".join(f"{body.label(n)} (column {n + 1})" for _, n in claims[:2])
            messages[column.name] = f"Both {both} could be this column. Rename or remove one."
        elif claims:
            continue
        elif close := get_close_matches(fold(column.name), spare, 1, 0.88):
            # Passing over a misspelt effective_to would leave every row open.
            label = body.label(spare[close[0]])
            messages[column.name] = (
                f"Is {label} this column? Rename it {column.name}, or remove it."
            )
        elif column.required and column.name not in defaults:
            messages[column.name] = (
                f"The header lacks this column, which {table.name} needs. Add it."
            )
    if messages:
        row = body.header_row or None
        raise Refused(Fault(m, body.source, row, name, "header") for name, m in messages.items())
    return places


def _style(body: Body, table: Table, places: dict[str, int], options: ReadOptions) -> Style:
    present = [column for column in table.columns if column.name in places]
    dated = [places[c.name] for c in present if c.kind in (Kind.DATE, Kind.INSTANT)]
    figures = [c for c in present if c.kind is Kind.DECIMAL or c.name == "value"]
    small = all(column.maximum is not None and column.maximum <= 1000 for column in figures)
    return Style(
        date_order(body, dated, options, daily=False),
        decimal_marks(body, [places[column.name] for column in figures], options, small=small),
        options.clock == "local",
        body.notes,
    )


def _unit(body: Body, column: Column, place: int | None) -> str | None:
    """The unit that a header gives for a column of energy, if it is not the column's own."""
    if place is None or not (held_in := unit_of(column)):
        return None
    unit = unit_in(body.headers[place].rpartition("(")[2]) or unit_in(body.headers[place])
    if unit and unit != held_in:
        body.notes.add(f"{body.label(place)} was converted from {unit} to {held_in}.")
    return unit


def _absent_periods(
    frame: pl.DataFrame, table: Table, labels: dict[str, str]
) -> list[pl.DataFrame]:
    """A problem for each Settlement Period that its day does not have."""
    if "settlement_date" not in table.schema:
        return []
    day = pl.col("settlement_date")
    counts = {each: period_count(each) for each in frame["settlement_date"].unique().drop_nulls()}
    count = day.replace_strict(counts, default=None, return_dtype=pl.Int32)
    return [
        frame.filter(pl.col(name) > count).select(
            ROW,
            column=pl.lit(labels[name]),
            kind=pl.lit("period"),
            message=pl.format("{} has periods 1 to {}, not {}. Correct the row.", day, count, name),
        )
        for name in table.schema
        if counts and table[name].kind is Kind.PERIOD
    ]
