"""Picks out the cells of a long column that are already clean, without looking each one up.

Each function gives a column's values and which of them can stand, or None if none can. The
others go to the column's parser, with which these must agree.
"""

from datetime import UTC, datetime

import numpy as np
import polars as pl

from registers.domain.calendar import HALF_HOUR_MICROSECONDS
from registers.domain.columns import Column
from registers.domain.identifiers import msid_numbers
from registers.files.cells.dates import OPEN_YEAR
from registers.files.cells.distinct import Plain, has_runs

#: Up to this many of a column's last place, a float is within a hundredth of one.
_EXACT = 10**13
#: The parser refuses a longer exponent than this has, where a float would just come to 0.
_LONGEST_ZERO = len("0e999")
_FAR_AHEAD = int(datetime(OPEN_YEAR, 1, 1, tzinfo=UTC).timestamp()) * 10**6


def meter_ids(cells: pl.Series) -> Plain | None:
    """Thirteen digits, unless they end as those that a spreadsheet has shortened do."""
    if not (cells.dtype == pl.String or cells.dtype.is_integer()) or has_runs(cells):
        return None
    ids = cells.cast(pl.String)
    return Plain(ids, msid_numbers(ids) % 10**7 != 0)


def word(cells: pl.Series, usual: str) -> Plain | None:
    """The one word that most of a column holds."""
    return Plain(cells, cells == usual) if cells.dtype == pl.String else None


def half_hours(cells: pl.Series) -> Plain | None:
    """Instants with a zone, from Parquet, that are on the hour or half hour."""
    if not isinstance(cells.dtype, pl.Datetime) or not cells.dtype.time_zone:
        return None
    if cells.dtype.time_unit == "ns" and (cells.to_physical() % 1000).sum():
        return None
    instants = cells.cast(pl.Datetime("us", "UTC"), strict=False)
    ticks = instants.to_physical()
    is_sane = (ticks >= 0) & (ticks < _FAR_AHEAD)
    return Plain(instants, is_sane & (ticks % HALF_HOUR_MICROSECONDS == 0))


def decimals(cells: pl.Series, column: Column) -> Plain | None:
    """Numbers within the column's range and places, with a point for their decimal mark."""
    scale = 10**column.places
    least = -_EXACT if column.minimum is None else max(int(column.minimum * scale), -_EXACT)
    most = _EXACT if column.maximum is None else min(int(column.maximum * scale), _EXACT)
    if cells.dtype == column.dtype:
        return Plain(cells, cells.to_physical().is_between(least, most))
    if cells.dtype not in (pl.String, pl.Float64):
        return None
    numbers = cells.cast(pl.Float64, strict=False).to_numpy()
    with np.errstate(all="ignore"):
        whole = numbers * scale
        # Unlike `clip`, these leave no NaN.
        np.fmin(np.fmax(np.rint(whole, out=whole), least, out=whole), most, out=whole)
        units = pl.Series(whole.astype("i8")).cast(pl.Int128)
        is_plain = np.divide(whole, scale, out=whole) == numbers
    if cells.dtype == pl.String:
        is_plain &= (numbers != 0) | (cells.str.len_bytes().to_numpy() <= _LONGEST_ZERO)
    values = pl.select(pl.lit(units).reinterpret(dtype=column.dtype)).to_series()
    return Plain(values, pl.Series(is_plain))
