"""Each Metering System's Annual Consumption and its quality indicator (Annex S-3 3.15)."""

from datetime import date
from decimal import Decimal

import polars as pl

from calculations.rules.exact import divide_rounded
from calculations.rules.supplier_volumes.load_shapes import DAYS_IN_YEAR
from registers.domain.calendar import DAY, HALF_HOURS_IN_UTC_DAY
from registers.domain.quantities import KWH_PLACES

HALF_YEAR = 182
#: The year ends this long before the calculation, so that its readings have had time to arrive.
LAG = 7 * DAY
#: The qualities that count as actual here: more than load shapes accept.
ACTUAL_QUALITIES = ("A", "A1", "A2", "A3", "AAE1", "AAE2", "AAE3", "E2", "E6")

SCHEMA = pl.Schema(
    {
        "msid": pl.String(),
        "supplier_id": pl.String(),
        "kwh": pl.Decimal(18, KWH_PLACES),
        "quality": pl.String(),
        "days": pl.Int32(),
        "effective_from": pl.Date(),
    }
)


def year_before(calculated_on: date) -> tuple[date, date]:
    """The first and last UTC day of the year that a calculation reads (Annex S-3 3.15.2)."""
    last = calculated_on - LAG
    return last - (DAYS_IN_YEAR - 1) * DAY, last


def available(readings: pl.DataFrame, half_hours: list[str]) -> pl.DataFrame:
    """The `wh` and `actual_half_hours` of each meter that has all of a UTC day's readings.

    `readings` has a row for each meter and quality, and a column of Wh for each half hour.
    """
    read = pl.sum_horizontal(pl.col(half_hours).is_not_null())
    return (
        readings.select(
            "meter",
            read=read,
            actual_half_hours=read * pl.col("quality").cast(pl.String).is_in(ACTUAL_QUALITIES),
            wh=pl.sum_horizontal(pl.col(half_hours).cast(pl.Int64)),
        )
        .group_by("meter")
        .agg(pl.all().cast(pl.Int64).sum())
        .filter(read=HALF_HOURS_IN_UTC_DAY)
        .drop("read")
    )


def quality_indicator(days: pl.Expr, actual_half_hours: pl.Expr) -> pl.Expr:
    """How much of a year the figure rests on, and how much of that was actual.

    (Annex S-3 3.15.3 to 3.15.5, 3.15.7, 3.15.8)
    """
    half_hours = DAYS_IN_YEAR * HALF_HOURS_IN_UTC_DAY
    return (
        pl.when(days < HALF_YEAR)
        .then(pl.lit("5"))
        .when(days < DAYS_IN_YEAR)
        .then(pl.lit("4"))
        .when(actual_half_hours == half_hours)
        .then(pl.lit("A"))
        .when(4 * actual_half_hours >= 3 * half_hours)
        .then(pl.lit("1"))
        .when(actual_half_hours > 0)
        .then(pl.lit("2"))
        .otherwise(pl.lit("3"))
    )


def annual_wh(
    days: pl.Expr,
    wh: pl.Expr,
    shape_wh: pl.Expr,
    shape_annual_wh: pl.Expr,
    shaped_wh: pl.Expr | None = None,
) -> pl.Expr:
    """A whole year's sum, a part year scaled by its load shape, or the load shape's own year.

    `shaped_wh` and `shape_wh` are the meter's and the load shape's totals over the same days: those
    available for both. Where the shape's is zero, the meter's own days give the scale.
    (Annex S-3 3.15.2, 3.15.6, 3.15.9)
    """
    shaped_wh = wh if shaped_wh is None else shaped_wh
    return (
        pl.when(days == DAYS_IN_YEAR)
        .then(wh)
        .when(days == 0)
        .then(shape_annual_wh)
        .when(shape_wh > 0)
        .then(divide_rounded(shaped_wh.cast(pl.Int128) * shape_annual_wh, shape_wh))
        .otherwise(divide_rounded(wh * DAYS_IN_YEAR, days))
    )


def determine(meters: pl.DataFrame, earlier: pl.DataFrame, calculated_on: date) -> pl.DataFrame:
    """New figures for energised meters. The de-energised keep their `earlier` ones.

    `meters` has msid, supplier_id, energised and the arguments of the two rules above.
    (Annex S-3 3.15.1, 3.15.11)
    """
    sums = ("days", "wh", "shape_wh", "shape_annual_wh", "shaped_wh")
    wh = annual_wh(*(pl.col(name) for name in sums if name in meters))
    fresh = meters.filter("energised").with_columns(
        kwh=wh.cast(SCHEMA["kwh"]) * Decimal(1).scaleb(-KWH_PLACES),
        quality=quality_indicator(pl.col("days"), pl.col("actual_half_hours")),
        effective_from=calculated_on,
    )
    retained = (
        meters.filter(~pl.col("energised"))
        .select("msid", "supplier_id")
        .join(earlier.drop("supplier_id"), on="msid")
    )
    parts = (part.select(SCHEMA.names()).cast(SCHEMA) for part in (fresh, retained))
    return pl.concat(parts).drop_nulls("kwh").sort("msid")
