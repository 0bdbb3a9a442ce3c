"""Exact rows as frames. Each figure is rounded here, once."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from calculations.engine.trading.result_tables import BY_NAME
from calculations.engine.trading.rows import Row
from registers.domain.quantities import round_half_away

#: The columns that are neither text nor decimals.
_DTYPES: Mapping[str, pl.DataType] = {
    "settlement_date": pl.Date(),
    "repriced": pl.Boolean(),
    **dict.fromkeys(("settlement_period", "pair", "order_number"), pl.Int32()),
    **dict.fromkeys(
        ("quarter_start", "time_from", "time_to", "accepted_at"), pl.Datetime("us", "UTC")
    ),
}
_ZERO = Decimal(0)


def frame_of(name: str, rows: Iterable[Row], columns: Iterable[str]) -> pl.DataFrame:
    """Some of a result table's columns, with its types."""
    places, rows = {figure.name: figure.places for figure in BY_NAME[name].figures}, list(rows)
    made = []
    for column in columns:
        values = [row[column] for row in rows]
        dtype = _DTYPES.get(column, pl.String())
        if (scale := places.get(column)) is not None:
            dtype, values = pl.Decimal(38, scale), [_decimal(value, scale) for value in values]
        made.append(pl.Series(column, values, dtype))
    return pl.DataFrame(made)


def table_of(name: str, day: date, rows: Iterable[Row]) -> pl.DataFrame:
    """One day's rows as a result table, as it is published."""
    table = BY_NAME[name]
    dated = (row | {"settlement_date": day} for row in rows)
    return frame_of(name, dated, dict.fromkeys([*table.columns, *table.owners])).sort(table.keys)


def _decimal(value: Fraction | None, places: int) -> Decimal | None:
    if value is None:
        return None
    return round_half_away(value, places) if value else _ZERO
