"""Exact rows as frames. Each figure is rounded here, once."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from operator import itemgetter
from typing import Any

import polars as pl

from calculations.engine.trading.result_tables import BY_NAME
from calculations.engine.trading.rows import Row
from calculations.rules.trading.exact import ZERO

#: The columns that are neither text nor decimals.
_DTYPES: Mapping[str, pl.DataType] = {
    "settlement_date": pl.Date(),
    "repriced": pl.Boolean(),
    **dict.fromkeys(("settlement_period", "pair", "order_number"), pl.Int32()),
    **dict.fromkeys(
        ("quarter_start", "time_from", "time_to", "accepted_at"), pl.Datetime("us", "UTC")
    ),
}


class Sheet:
    """A result table being filled in. Figures are held as whole numbers of their last place."""

    def __init__(self, name: str, columns: Iterable[str] = ()) -> None:
        self.table = table = BY_NAME[name]
        self.cells: dict[str, list[Any]] = {
            c: [] for c in columns or [*table.columns, *table.owners]
        }
        self.places = {
            f.name: f.places for f in table.figures if f.places is not None and f.name in self.cells
        }

    def add(self, rows: Iterable[Row], **shared: object) -> "Sheet":
        """Add rows, with the values of any columns that they all share."""
        rows = list(rows)
        for column, cells in self.cells.items():
            if column in shared:
                cells += [shared[column]] * len(rows)
            elif column in self.places:
                cells += _rounded(map(itemgetter(column), rows), 10 ** self.places[column])
            else:
                cells += map(itemgetter(column), rows)
        return self

    def frame(self) -> pl.DataFrame:
        """The rows in the order that they were added."""
        schema = {
            c: pl.Int128 if c in self.places else _DTYPES.get(c, pl.String) for c in self.cells
        }
        return pl.DataFrame(self.cells, schema).with_columns(
            (pl.col(column).cast(pl.Decimal(38, 0)) * Decimal(1).scaleb(-places)).cast(
                pl.Decimal(38, places)
            )
            for column, places in self.places.items()
        )

    def published(self, more: pl.DataFrame | None = None) -> pl.DataFrame:
        """In order, with any rows that were worked out as columns."""
        rows = self.frame()
        if more is not None:
            rows = pl.concat([rows, more.select(rows.columns).cast(rows.schema)])
        return rows.sort(self.table.keys, maintain_order=True)


def table_of(name: str, day: date, rows: Iterable[Row]) -> pl.DataFrame:
    """One day's rows as a result table, as it is published."""
    return Sheet(name).add(rows, settlement_date=day).published()


def _rounded(values: Iterable[Fraction | None], scale: int) -> list[int | None]:
    """Each value times the scale, with halves going away from zero. Most are ZERO itself."""

    def whole(value: Fraction) -> int:
        numerator, denominator = value.numerator * twice, value.denominator
        if numerator < 0:
            return -int((denominator - numerator) // (denominator + denominator))
        return int((denominator + numerator) // (denominator + denominator))

    twice = 2 * scale
    return [0 if value is ZERO else None if value is None else whole(value) for value in values]
