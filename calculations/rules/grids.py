"""Grids: a whole number for each Settlement Period and each row of keys.

Whole-market figures stay in grids until they are few, since a row per period repeats the keys 48
times and a column per period repeats each step.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
import polars as pl

from registers.domain import calendar

PERIOD = "settlement_period"
#: In a frame of readings, the columns that are named for a Settlement Period.
PERIOD_COLUMNS = r"^\d+$"
Cells = np.ndarray[Any, Any]


def every_period(day: date) -> pl.DataFrame:
    return pl.DataFrame({PERIOD: calendar.periods(day)}, schema={PERIOD: pl.Int32})


def positions(rows: pl.DataFrame, among: pl.DataFrame) -> Cells:
    """Where each row's keys stand among distinct keys, or -1 where they do not."""
    found = rows.lazy().join(
        among.lazy().with_row_index("_at"),
        among.columns,
        "left",
        nulls_equal=True,
        maintain_order="left",
    )
    at = found.select(pl.col("_at").cast(pl.Int64).fill_null(-1)).collect(engine="in-memory")
    return at.to_series().to_numpy()


@dataclass(frozen=True)
class Grid:
    keys: pl.DataFrame
    #: By period, then by row of keys.
    cells: Cells

    @classmethod
    def of(
        cls, rows: pl.DataFrame, keys: Sequence[str], value: str, periods: int, absent: int = 0
    ) -> Self:
        """The grid of rows that have one value for each key and period."""
        distinct = rows.select(keys).unique()
        cells = np.full((periods, len(distinct)), absent, np.int64)
        cells[rows[PERIOD].to_numpy() - 1, positions(rows, distinct)] = rows[value].to_numpy()
        return cls(distinct, cells)

    @classmethod
    def concat(cls, grids: Iterable["Grid"]) -> Self:
        grids = list(grids)
        return cls(
            pl.concat(g.keys for g in grids), np.concatenate([g.cells for g in grids], axis=1)
        )

    def __len__(self) -> int:
        return len(self.keys)

    def __neg__(self) -> "Grid":
        return Grid(self.keys, -self.cells)

    @property
    def periods(self) -> int:
        return len(self.cells)

    def with_keys(self, *columns: pl.Expr | pl.Series, **named: pl.Expr | str) -> "Grid":
        return Grid(self.keys.with_columns(*columns, **named), self.cells)

    def filter(self, *conditions: pl.Expr, **values: object) -> "Grid":
        kept = self.keys.with_row_index("at").filter(*conditions, **values)
        return Grid(kept.drop("at"), self.cells.take(kept["at"].to_numpy(), axis=1))

    def sum_by(self, keys: Sequence[str]) -> "Grid":
        """Sum the rows that share these keys, in the order that the keys first appear."""
        return sum_together(keys, self)[0]

    def in_order(self, keys: Sequence[str]) -> "Grid":
        """Sorted by some keys. `to_rows` is then in order of period and those, as tables are."""
        ordered = self.keys.with_row_index("at").sort(keys)
        return Grid(ordered.drop("at"), self.cells.take(ordered["at"].to_numpy(), axis=1))

    def look_up(self, rows: pl.DataFrame, absent: int) -> Cells:
        """The cells for each row's keys, or `absent` where the grid lacks them."""
        padded = np.concatenate([self.cells, np.full((self.periods, 1), absent)], axis=1)
        return padded.take(positions(rows, self.keys), axis=1)

    def times(self, factors: Cells) -> "Grid":
        """Each cell times its own factor or its row's."""
        return Grid(self.keys, _with_room(self.cells, _largest(factors)) * factors)

    def split(self, codes: Cells, labels: pl.DataFrame) -> "Grid":
        """A row for each label that any of a row's cells has, with zeros in its other cells.

        A cell's code is the number of its row in `labels`, whose columns replace any in the keys.
        """
        held = np.zeros((len(self), len(labels)), bool)
        held[np.arange(len(self)), codes] = True
        rows, code = np.nonzero(held)
        keys = self.keys.drop(labels.columns, strict=False)[rows].hstack(labels[code])
        return Grid(keys, self.cells.take(rows, axis=1) * (codes.take(rows, axis=1) == code))

    def values(self, name: str) -> pl.Series:
        """Every cell, in the order of `to_rows`."""
        return _as_column(name, self.cells.ravel())

    def to_rows(self, value: str) -> pl.DataFrame:
        """A row for each cell."""
        periods = np.arange(1, self.periods + 1, dtype=np.int32).repeat(len(self))
        rows = self.keys[np.tile(np.arange(len(self)), self.periods)]
        return rows.with_columns(pl.Series(PERIOD, periods), self.values(value))

    def rows_where(self, wanted: Cells, value: str) -> pl.DataFrame:
        """`to_rows` for the cells that are wanted."""
        periods, at = np.nonzero(wanted)
        period = pl.Series(PERIOD, periods.astype(np.int32) + 1)
        return self.keys[at].hstack([period, _as_column(value, self.cells[wanted])])


def _as_column(name: str, flat: Cells) -> pl.Series:
    if flat.dtype == object:
        return pl.Series(name, flat.tolist(), pl.Int128)
    return pl.Series(name, flat, pl.Int64)


def sum_together(keys: Sequence[str], *grids: Grid) -> list[Grid]:
    """`sum_by` for several grids that have the same rows of keys."""
    rows = grids[0].keys.select(keys).with_row_index("at")
    groups = rows.group_by(keys, maintain_order=True).agg("at")
    sizes, at = groups["at"].list.len().to_numpy(), np.empty(len(rows), np.intp)
    at[groups["at"].explode().to_numpy()] = np.arange(len(groups)).repeat(sizes)
    distinct, summed = groups.drop("at"), []
    for grid in grids:
        cells = _with_room(grid.cells, int(sizes.max(initial=0)))
        sums = np.zeros((grid.periods, len(distinct)), cells.dtype)
        for total, of_period in zip(sums, cells, strict=True):
            np.add.at(total, at, of_period)
        summed.append(Grid(distinct, sums))
    return summed


def _largest(cells: Cells) -> int:
    return max(int(cells.max(initial=0)), -int(cells.min(initial=0)))


def _with_room(cells: Cells, times: int) -> Cells:
    """The cells in a type that holds so many times the largest. NumPy wraps round silently."""
    needed = _largest(cells) * max(times, 1)
    if cells.dtype == np.int32 and needed < 2**31:
        return cells
    return cells.astype(np.int64 if needed < 2**63 else object, copy=False)
