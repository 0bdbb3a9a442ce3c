"""Applies a rule for one cell to a whole column, by parsing each distinct value once.

Forty-eight million readings hold a few thousand different stamps and values. The rules can
therefore be plain Python, while everything that is done once for each row stays in Polars.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from registers.files import limits
from registers.files.cells.text import BadCell
from registers.files.faults import NO_PROBLEMS, PROBLEMS

#: Below this many cells, looking each one up is as quick as anything.
LONG_COLUMN = 5_000
#: Up to this many different values are parsed sooner than a shortcut can be set up.
FEW_VALUES = 30


class Plain(NamedTuple):
    values: pl.Series
    #: Which of the values are right as they stand. Null counts as false.
    stands: pl.Series


@dataclass(frozen=True)
class Rule:
    dtype: pl.DataType
    #: Gives a cell's value, or None if it has none. Raises `BadCell`.
    parse: Callable[[str], object]
    #: Gives the values of cells that are already clean, and null for those left to `parse`.
    shortcut: Callable[[pl.Expr], pl.Expr] | None = None
    #: The same for a long column of any type, before its distinct values are sought.
    plain: Callable[[pl.Series], Plain | None] | None = None


@dataclass(frozen=True)
class Parsed:
    """A column's values, which are null where a cell is blank or at fault."""

    values: pl.Series
    #: The index, kind and message of each cell at fault.
    bad: pl.DataFrame

    def problems(self, rows: pl.Series, column: str | pl.Series) -> pl.DataFrame:
        if self.bad.is_empty():
            return NO_PROBLEMS
        at = self.bad["index"]
        label = pl.lit(column) if isinstance(column, str) else column.gather(at).cast(pl.String)
        return self.bad.with_columns(row=rows.gather(at), column=label).select(PROBLEMS.names())


_BAD = pl.Schema({"index": pl.UInt32, "kind": pl.String, "message": pl.String})
_NONE_BAD = _BAD.to_frame()


def parse_column(cells: pl.Series, rule: Rule) -> Parsed:
    plain = rule.plain(cells) if rule.plain and len(cells) >= LONG_COLUMN else None
    if plain is None:
        return _look_up(cells, rule)
    others = plain.stands.ne_missing(True).arg_true()
    if others.is_empty():
        return Parsed(plain.values, _NONE_BAD)
    rest, values = _look_up(cells.gather(others), rule), plain.values
    if not rest.values.equals(values.gather(others)):
        places = _places(values).scatter(others, _places(others) + len(values))
        values = pl.concat([values, rest.values]).gather(places)
    return Parsed(values, rest.bad.with_columns(index=others.gather(rest.bad["index"])))


def _look_up(cells: pl.Series, rule: Rule) -> Parsed:
    if cells.null_count() == len(cells):  # as each column that a file leaves out is
        return Parsed(pl.Series(cells.name, dtype=rule.dtype).clear(len(cells)), _NONE_BAD)
    distinct = distinct_of(cells)
    values, faults = _parse_all(as_text(distinct), rule)
    if cells.dtype == values.dtype and values.equals(distinct):
        return Parsed(cells, _NONE_BAD)
    if distinct.dtype == pl.String:
        places = cells.cast(pl.Enum(distinct)).to_physical()
    else:
        places = cells.replace_strict(distinct, _places(distinct), default=None)
    bad = _NONE_BAD
    if faults:
        of_distinct = pl.DataFrame(faults, schema=_BAD, orient="row").rename({"index": "place"})
        of_cells = places.cast(pl.UInt32).to_frame("place").with_row_index()
        bad = of_cells.join(of_distinct, on="place", maintain_order="left").drop("place")
    return Parsed(values.gather(places), bad)


def distinct_of(cells: pl.Series) -> pl.Series:
    """The different values, without null. Comparing neighbours first is cheaper than hashing."""
    if has_runs(cells):
        cells = pl.concat([cells[:1], cells[1:].filter(cells[1:].ne_missing(cells[:-1]))])
    return cells.unique().drop_nulls()


def has_runs(cells: pl.Series) -> bool:
    """Whether most of the first cells are the same as the one before."""
    sample = cells.head(256)
    return len(cells) > 256 and sample.ne_missing(sample.shift()).sum() < 64


def as_text(cells: pl.Series) -> pl.Series:
    """A typed column, from Parquet, as it would be written in a CSV file."""
    if cells.dtype in (pl.Date, pl.Datetime) and getattr(cells.dtype, "time_unit", "") != "ns":
        # Some databases write infinity as the largest number, which no calendar can show.
        first, last = pl.Series([date.min, date.max]).cast(cells.dtype).to_physical()
        cells = cells.to_physical().clip(first, last).cast(cells.dtype)
    if isinstance(cells.dtype, pl.Datetime) and cells.dtype.time_zone:
        return cells.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ")
    if cells.dtype == pl.Time:
        return cells.dt.to_string("%H:%M:%S%.f")
    return cells.cast(pl.String)


def _places(distinct: pl.Series) -> pl.Series:
    return pl.int_range(len(distinct), dtype=pl.UInt32, eager=True)


def _parse_all(texts: pl.Series, rule: Rule) -> tuple[pl.Series, list[tuple[int, str, str]]]:
    quick = pl.repeat(None, len(texts), dtype=rule.dtype, eager=True)
    if rule.shortcut and len(texts) > FEW_VALUES:
        quick = texts.to_frame("cell").select(rule.shortcut(pl.col("cell"))).to_series()
    left = quick.is_null().arg_true()
    parsed: list[object] = []
    faults = []
    for place, text in zip(left, texts.gather(left), strict=True):
        try:
            if len(text) > limits.CELL_LENGTH:
                message = f"The cell has over {limits.CELL_LENGTH:,} characters. Shorten it."
                raise BadCell("limit", message)
            parsed.append(rule.parse(text))
        except BadCell as bad:
            parsed.append(None)
            faults.append((place, bad.kind, bad.message))
    if not parsed:
        return quick, faults
    slow = pl.Series(parsed, dtype=rule.dtype)
    order = pl.concat([quick.is_not_null().arg_true(), left]).arg_sort()
    return pl.concat([quick.drop_nulls(), slow]).gather(order), faults
