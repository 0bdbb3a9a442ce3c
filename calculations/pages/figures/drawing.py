"""Turns any result table into a chart and a table, from the table's own description."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import polars as pl

from calculations.engine.table_description import Figure, ResultTable
from calculations.rules.grids import PERIOD
from registers.domain import calendar
from registers.domain.findings import is_estimated
from registers.pages.common import words
from registers.pages.common.charts import COLOURS, Chart, Series
from registers.pages.common.plain_words import plain

TIME_KEYS = ("settlement_date", PERIOD, "period_start", "utc_date")
MOST_BARS = 8

Kind = Literal["line", "bar", "stacked"]
#: A national table has millions of rows, so only what is drawn of it is collected.
Rows = pl.DataFrame | pl.LazyFrame


def subjects(table: ResultTable) -> list[str]:
    """The keys that say what a row is about, rather than when."""
    return [key for key in table.keys if key not in TIME_KEYS]


def quantities(table: ResultTable) -> list[Figure]:
    """The figures that can be charted."""
    return [figure for figure in table.figures if figure.places is not None]


def chart_of(table: ResultTable, rows: Rows, figure: Figure, day: date) -> Chart:
    """A figure for each subject. A lone subject is shown with its other figures of that unit."""
    varying = [key for key in subjects(table) if _varies(rows, key)]
    if PERIOD not in table.keys:
        return by_subject(rows, [figure], varying or subjects(table) or list(table.keys))
    if varying:
        return by_period(rows, figure, varying, day)
    alike = [each for each in quantities(table) if each.unit == figure.unit and each != figure]
    return of_figures(table.title, rows, [figure, *alike][:COLOURS], day)


def by_period(
    rows: Rows, figure: Figure, keys: Sequence[str], day: date, kind: Kind = "line"
) -> Chart:
    """One figure through the day, summed for each value of the keys. Only the largest are drawn."""
    named, names, note = _largest(rows, keys, [figure], COLOURS)
    series = [_series(name, named.filter(series=name), figure, day) for name in sorted(names)]
    return _chart(figure.title + note, calendar.periods(day), series, figure, kind=kind)


def of_figures(
    title: str, rows: Rows, figures: Sequence[Figure], day: date, kind: Kind = "line"
) -> Chart:
    """Several figures of one unit through the day, each summed over the rows."""
    series = [_series(figure.title, rows, figure, day) for figure in figures]
    return _chart(title, calendar.periods(day), series, figures[0], kind=kind)


def by_subject(rows: Rows, figures: Sequence[Figure], keys: Sequence[str]) -> Chart:
    """A bar for each value of the keys, with the figures stacked. Only the largest are drawn."""
    named, names, note = _largest(rows, keys, figures, MOST_BARS)
    series = [
        Series(figure.title, [named.filter(series=name)[figure.name].sum() for name in names])
        for figure in figures
    ]
    first, *others = (figure.title for figure in figures)
    title = " and ".join([first, *(other.lower() for other in others)]) + note
    x_title = ", ".join(map(words.label, keys))
    return _chart(title, names, series, figures[0], kind="stacked", x_title=x_title)


def _varies(rows: Rows, key: str) -> bool:
    return len(rows.lazy().select(key).unique().collect()) > 1


def _largest(
    rows: Rows, keys: Sequence[str], figures: Sequence[Figure], most: int
) -> tuple[pl.DataFrame, list[str], str]:
    """The largest series' rows and their names, and words for the title if some are left out."""
    name = pl.concat_str(keys, separator=" ", ignore_nulls=True)
    sizes = rows.lazy().group_by(keys).agg(size=pl.col(figures[0].name).abs().sum()).collect()
    drawn = (
        sizes.with_columns(series=name).sort("size", "series", descending=[True, False]).head(most)
    )
    in_words = [_in_words(row) for row in drawn.select(keys).iter_rows(named=True)]
    if len(set(in_words)) == len(in_words):  # two instants may fall in one minute
        drawn = drawn.with_columns(series=pl.Series(in_words, dtype=pl.String))
    named = rows.lazy().join(drawn.lazy().drop("size"), on=keys, nulls_equal=True).collect()
    note = f": the largest {most} of {len(sizes):,}" if len(sizes) > most else ""
    return named, drawn["series"].to_list(), note


def _in_words(keys: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, (words.show_named(key, value) for key, value in keys.items())))


def _is_count(figure: Figure) -> bool:
    """A count is written with no decimals, unless it is an average that has some."""
    return figure.places is None or figure.name.endswith("metering_systems")


def _series(name: str, rows: Rows, figure: Figure, day: date) -> Series:
    """A period with no row has no energy or money, but it has no price or factor at all."""
    known = rows.lazy().drop_nulls(figure.name).group_by(PERIOD).agg(pl.sum(figure.name)).collect()
    absent = 0 if figure.unit in ("MWh", "kWh", "£") and len(known) else None
    values = dict(known.iter_rows())
    return Series(name, [values.get(period, absent) for period in calendar.periods(day)])


def _chart(
    title: str, labels: Sequence[object], series: list[Series], figure: Figure, **options: Any
) -> Chart:
    places, unit = figure.places or 0, figure.unit
    return Chart(title, labels, series, unit, places=places, from_zero=bool(unit), **options)


class Heading(NamedTuple):
    title: str
    note: str
    numeric: bool


class Cell(NamedTuple):
    text: str
    numeric: bool
    url: str


@dataclass(frozen=True)
class Listing:
    """Some rows of a result table, for results/listing.html. The run's own date is left out."""

    table: ResultTable
    frame: pl.DataFrame
    #: Where a column's figure in a row is explained, if it is.
    link: Callable[[str, Mapping[str, Any]], str] = lambda column, row: ""

    @property
    def columns(self) -> list[Figure]:
        keys = [key for key in self.table.keys if key != "settlement_date"]
        return [*(Figure(key, words.label(key)) for key in keys), *self.table.figures]

    def headings(self) -> list[Heading]:
        return [
            Heading(c.title, ", ".join(filter(None, [c.term, c.unit])), self._is_numeric(c))
            for c in self.columns
        ]

    def rows(self) -> list[list[Cell]]:
        columns = self.columns
        return [
            [Cell(self._text(c, row), self._is_numeric(c), self.link(c.name, row)) for c in columns]
            for row in self.frame.iter_rows(named=True)
        ]

    def _text(self, column: Figure, row: Mapping[str, Any]) -> str:
        at_stake = (self.table.name, column.name) == ("exceptions", "mwh")
        if at_stake and not is_estimated(row["kind"], row["mwh"]):
            return "Not estimated"
        value = row[column.name]
        if column.name == "message":
            return plain(value)
        if value is not None and self._is_numeric(column) and _is_count(column):
            return words.show(Decimal(value))
        return words.show_named(column.name, value, column.places, row.get("settlement_date"))

    def _is_numeric(self, column: Figure) -> bool:
        return column.name not in self.table.keys and self.frame[column.name].dtype.is_numeric()
