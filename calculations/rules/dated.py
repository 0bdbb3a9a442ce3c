"""Which rows of a dated register apply on a Settlement Day."""

from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal

import polars as pl

from registers.domain import modifications


def in_force(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    """The rows whose dates cover the day."""
    not_ended = pl.col("effective_to").is_null() | (pl.col("effective_to") >= day)
    return rows.filter(pl.col("effective_from") <= day, not_ended)


def latest(rows: pl.DataFrame, day: date, key: str) -> pl.DataFrame:
    """For rows that last until replaced: each key's newest by that day, oldest first."""
    begun = rows.filter((pl.col("effective_from") <= day).fill_null(True))
    return begun.sort("effective_from", key).unique(key, keep="last", maintain_order=True)


def modifications_on(day: date, parameters: pl.DataFrame) -> frozenset[str]:
    """The modifications since P344 that are in force."""
    stated = latest(parameters, day, "name").select("name", "value")
    return modifications.in_force(day, dict(stated.iter_rows()))


@dataclass(frozen=True)
class Parameters:
    """The parameters of volume allocation on one day. The defaults are ours, not the Panel's."""

    ncsp_default: Decimal = Decimal(0)
    ncsp_reference_days: int = 7
    default_import_quality: str = "E8"
    default_export_quality: str = "ZE1"
    #: False switches to P344's Alternative, where Suppliers see delivered volumes regardless.
    consent_required: bool = True
    #: How far from 1 a GSP Group Correction Factor may be before it raises a case.
    correction_factor_tolerance: Decimal = Decimal("0.1")

    @classmethod
    def on(cls, day: date, rows: pl.DataFrame) -> "Parameters":
        given = dict(latest(rows, day, "name").select("name", "value").iter_rows())
        read = {Decimal: Decimal, int: lambda text: int(Decimal(text)), str: str.upper, bool: _true}
        values = {f.name: read[f.type](given[f.name]) for f in fields(cls) if f.name in given}  # type: ignore[index, operator]
        return cls(**values)

    def default_quality(self, direction: pl.Expr) -> pl.Expr:
        """The quality of a period with no reading (Annex S-3 3.7.5)."""
        return (
            pl.when(direction == "import")
            .then(pl.lit(self.default_import_quality))
            .otherwise(pl.lit(self.default_export_quality))
        )


def _true(text: str) -> bool:
    return text.lower() in ("true", "yes", "y", "t", "1")
