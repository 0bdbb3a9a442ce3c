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
    found = rows.select(among.columns).join(
        among.with_row_index("at"), among.columns, "left", nulls_equal=True, maintain_order="left"
    )
    return found["at"].cast(pl.Int64).fill_null(-1).to_numpy()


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

    def with_keys(self, *columns: pl.Expr | pl.Series, **named: pl.Expr) -> "Grid":
        return Grid(self.keys.with_columns(*columns, **named), self.cells)

    def filter(self, *conditions: pl.Expr, **values: object) -> "Grid":
        kept = self.keys.with_row_index("at").filter(*conditions, **values)
        return Grid(kept.drop("at"), self.cells.take(kept["at"].to_numpy(), axis=1))

    def sum_by(self, keys: Sequence[str]) -> "Grid":
        """Sum the rows that share these keys, in the order that the keys first appear."""
        groups = (
            self.keys.select(keys)
            .with_row_index("at")
            .group_by(keys, maintain_order=True)
            .agg("at")
        )
        distinct, at = groups.drop("at"), np.empty(len(self), np.intp)
        at[groups["at"].explode().to_numpy()] = np.arange(len(groups)).repeat(
            groups["at"].list.len().to_numpy()
        )
        sums = np.zeros((self.periods, len(distinct)), self.cells.dtype)
        for total, cells in zip(sums, self.cells, strict=True):
            np.add.at(total, at, cells)
        return Grid(distinct, sums)

    def look_up(self, rows: pl.DataFrame, absent: int) -> Cells:
        """The cells for each row's keys, or `absent` where the grid lacks them."""
        padded = np.concatenate([self.cells, np.full((self.periods, 1), absent)], axis=1)
        return padded.take(positions(rows, self.keys), axis=1)

    def times(self, factors: Cells) -> "Grid":
        """Each cell times its own factor or its row's.

        64-bit numbers wrap round silently, so Python's are used if a sum of products could.
        """
        sizes = np.abs(self.cells) if self.cells.min(initial=0) < 0 else self.cells
        largest_factor = int(max(factors.max(initial=0), -factors.min(initial=0)))
        fits = int(sizes.sum(axis=1).max(initial=0)) * largest_factor < 2**63
        return Grid(self.keys, (self.cells if fits else self.cells.astype(object)) * factors)

    def values(self, name: str) -> pl.Series:
        """Every cell, in the order of `to_rows`."""
        flat = self.cells.ravel()
        return (
            pl.Series(name, flat.tolist(), pl.Int128)
            if flat.dtype == object
            else pl.Series(name, flat, pl.Int64)
        )

    def to_rows(self, value: str) -> pl.DataFrame:
        """A row for each cell."""
        periods = np.arange(1, self.periods + 1, dtype=np.int32).repeat(len(self))
        rows = self.keys[np.tile(np.arange(len(self)), self.periods)]
        return rows.with_columns(pl.Series(PERIOD, periods), self.values(value))
