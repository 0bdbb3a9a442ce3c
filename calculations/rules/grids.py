"""Grids: frames with a column per Settlement Period, named "1", "2" and so on.

Whole-market figures stay in grids until they are few, since a row per period is 48 times the keys.
"""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from registers.domain import calendar

PERIOD = "settlement_period"


def period_columns(day: date) -> list[str]:
    return [str(period) for period in calendar.periods(day)]


def periods_in(grid: pl.DataFrame) -> list[str]:
    return [name for name in grid.columns if name.isdigit()]


def every_period(day: date) -> pl.DataFrame:
    return pl.DataFrame({PERIOD: calendar.periods(day)}, schema={PERIOD: pl.Int32})


def sum_by(grid: pl.DataFrame, keys: Iterable[str]) -> pl.DataFrame:
    return grid.group_by(keys).agg(pl.col(periods_in(grid)).sum())


def to_rows(grid: pl.DataFrame, value: str) -> pl.DataFrame:
    """A row for each cell of the grid."""
    periods = periods_in(grid)
    keys = grid.drop(periods)
    cells = pl.concat([grid[period] for period in periods]).alias(value)
    position = pl.int_range(len(cells), dtype=pl.UInt32, eager=True)
    numbers = pl.Series(PERIOD, map(int, periods), dtype=pl.Int32)
    height = max(len(grid), 1)
    return keys[position % height].with_columns(numbers.gather(position // height), cells)


def to_grid(
    rows: pl.DataFrame, keys: Sequence[str], value: str, periods: list[str]
) -> pl.DataFrame:
    """The grid of rows that have one value for each key and period. Other cells are empty."""
    numbers = pl.Series(map(int, periods), dtype=pl.Int32)
    return rows.pivot(PERIOD, on_columns=numbers, index=keys, values=value)


def multiply(
    grid: pl.DataFrame, factors: pl.DataFrame, on: Sequence[str], absent: int
) -> pl.DataFrame:
    """Each cell times the factor for its keys and period, or `absent` if there is none.

    Polars lets whole numbers wrap round silently, so they are widened if a sum of the products
    could overflow.
    """
    periods = periods_in(grid)
    matched = grid.select(on).join(factors, on=on, how="left", maintain_order="left")
    largest = _largest(grid, periods) * max(_largest(factors, periods), absent) * len(grid)
    wide_enough = pl.Int64 if largest < 2**62 else pl.Int128
    return grid.with_columns(
        pl.col(period).cast(wide_enough) * matched[period].fill_null(absent) for period in periods
    )


def _largest(grid: pl.DataFrame, periods: list[str]) -> int:
    extremes = (*grid.select(periods).max().row(0), *grid.select(periods).min().row(0))
    return max(abs(value or 0) for value in extremes)
