"""Load shapes: the average meter of each category, by UTC half hour (Annex S-3 3.5)."""

from collections.abc import Callable, Mapping
from datetime import date

import polars as pl

from calculations.rules.dated import latest
from calculations.rules.exact import divide_rounded
from calculations.rules.grids import PERIOD, sum_together
from calculations.rules.supplier_volumes.tallies import Tally
from registers.domain import calendar
from registers.domain.quantities import ACTUAL_QUALITIES, WH_PER_KWH

#: What a Load Shape Category may tell meters apart by.
CHARACTERISTICS = ("segment", "connection_type", "direction", "domestic", "gsp_group")
BACK_STOP_WH = 1 * WH_PER_KWH
DAYS_IN_YEAR = 365


def actual_sums(tally: Tally) -> pl.DataFrame:
    """The Wh and count of actual readings by CHARACTERISTICS and period (Annex S-3 3.5.1)."""
    actual = pl.col("quality").is_in(ACTUAL_QUALITIES)
    grids = sum_together([*CHARACTERISTICS, "quality"], tally.wh, tally.readings)
    wh, counts = sum_together(CHARACTERISTICS, *(grid.filter(actual) for grid in grids))
    return wh.to_rows("wh").with_columns(counts.values("count"))


def categories_on(day: date, rows: pl.DataFrame) -> pl.DataFrame:
    return latest(rows, day, "category_id")


def categorise(meters: pl.DataFrame, categories: pl.DataFrame) -> pl.DataFrame:
    """Give each meter the category_id that fits it most closely, if any does (Annex S-3 3.5.2)."""
    closest = (
        _fitting(meters.select(CHARACTERISTICS).unique(), categories)
        .filter(_same_or_any("gsp_group"))
        .sort(
            pl.col("gsp_group_wanted").is_not_null(),
            pl.col("domestic_wanted").is_not_null(),
            "effective_from",
            "category_id",
        )
        .unique(CHARACTERISTICS, keep="last")
        .select(*CHARACTERISTICS, "category_id")
    )
    return meters.join(closest, on=CHARACTERISTICS, how="left", maintain_order="left")


def _fitting(meters: pl.DataFrame, categories: pl.DataFrame) -> pl.DataFrame:
    """Each meter beside each category that it fits but for the GSP Group."""
    on = ["segment", "connection_type", "direction"]
    return meters.join(categories, on=on, suffix="_wanted").filter(_same_or_any("domestic"))


def _same_or_any(name: str) -> pl.Expr:
    return (pl.col(name) == pl.col(f"{name}_wanted")).fill_null(True)


def averages(day: date, sums: pl.DataFrame, categories: pl.DataFrame) -> pl.DataFrame:
    """The values that a Settlement Day's own readings give, with the sum and count behind each.

    Flag A is the category's average (Annex S-3 3.5.7). Below the de-minimis count a smart category
    takes flag D, the average over all GSP Groups (Annex S-3 3.5.3, 3.5.4). Periods with too few
    readings for either are left out. Values are whole Wh (Annex S-3 3.5.16).
    """

    def enough(readings: pl.DataFrame, flag: str) -> pl.DataFrame:
        return (
            readings.group_by("category_id", PERIOD)
            .agg(total_wh=pl.col("wh").sum(), count=pl.col("count").cast(pl.Int64).sum())
            .join(categories.select("category_id", "de_minimis"), on="category_id")
            .filter(pl.col("count") >= pl.col("de_minimis"), pl.col("count") > 0)
            .with_columns(flag=pl.lit(flag))
        )

    own = enough(categorise(sums, categories), "A")
    pooled = enough(_fitting(sums, categories.filter(segment="smart")), "D")
    return (
        pl.concat([own, pooled])
        .unique(["category_id", PERIOD], keep="first")
        .select(
            "category_id",
            period_start=pl.lit(calendar.day_start(day))
            + (pl.col(PERIOD) - 1) * pl.duration(minutes=30),
            wh=divide_rounded(pl.col("total_wh"), pl.col("count")),
            flag="flag",
            total_wh="total_wh",
            count="count",
        )
    )


#: For each category, the Wh of the half hours (from 0) of a UTC day that have a value.
Values = Mapping[str, Mapping[int, int]]


def whole_day(
    category: str,
    day: date,
    averaged: Callable[[date], Values],
    first: date,
    holidays: calendar.Holidays = calendar.PUBLISHED,
) -> dict[int, int] | None:
    """A category's 48 values for a UTC day, or None if any of them would be the back-stop.

    A half hour with no average takes that of the previous day of the same type, which may have
    taken its own from the one before, back to a day that has all its own (Annex S-3 3.5.5, 3.5.6).
    No day before `first` has readings.
    """
    values: dict[int, int] = {}
    while day >= first:
        own = averaged(day).get(category, {})
        values = {**own, **values}
        if len(own) == calendar.HALF_HOURS_IN_UTC_DAY:
            return values
        day = calendar.previous_day_of_same_type(day, holidays)
    return None


def default_value(half_hour: int, previous_day: Mapping[int, int] | None) -> tuple[int, str]:
    """The previous like day's value, flag E, or else 1 kWh, flag B (Annex S-3 3.5.5, 3.5.6)."""
    return (BACK_STOP_WH, "B") if previous_day is None else (previous_day[half_hour], "E")


def daily_totals(shapes: pl.DataFrame, categories: pl.DataFrame) -> pl.DataFrame:
    """Each UTC day's total, off-peak and peak Wh (Annex S-3 3.5.8, 3.5.9, 3.5.10).

    A day is `back_stopped` if any of its values is flagged B.
    """
    flagged = pl.col("flag") == "B" if "flag" in shapes else pl.lit(False)
    at, start, end = (
        pl.col("period_start").dt.time(),
        pl.col("off_peak_start"),
        pl.col("off_peak_end"),
    )
    off_peak = (
        pl.when(start <= end).then((at >= start) & (at < end)).otherwise((at >= start) | (at < end))
    )
    return (
        shapes.join(categories, on="category_id")
        .group_by("category_id", utc_date=pl.col("period_start").dt.date())
        .agg(
            total=pl.col("wh").sum(),
            off_peak=pl.col("wh").filter(off_peak).sum(),
            back_stopped=flagged.any(),
        )
        .with_columns(peak=pl.col("total") - pl.col("off_peak"))
    )


def available_days(totals: pl.DataFrame, day: date) -> pl.DataFrame:
    """The days that count towards each category's year to a UTC day (Annex S-3 3.5.15).

    One with a back-stop value is not available, unless the category has no other kind.
    """
    age = (pl.lit(day) - pl.col("utc_date")).dt.total_days()
    year = totals.filter(age.is_between(0, DAYS_IN_YEAR - 1))
    if "back_stopped" not in totals:
        return year
    back_stopped = pl.col("back_stopped")
    return year.filter(~back_stopped | back_stopped.all().over("category_id"))


def rolling_totals(totals: pl.DataFrame, day: date) -> pl.DataFrame:
    """A UTC day's totals beside those of the 7 and 365 days that end with it.

    The week is summed (Annex S-3 3.5.11, 3.5.12, 3.5.13), as is the year (Annex S-3 3.5.14). A year
    with fewer available days is scaled up to 365 (Annex S-3 3.5.15).
    """
    age = (pl.lit(day) - pl.col("utc_date")).dt.total_days()
    parts = pl.col("total", "off_peak", "peak")
    years = (
        available_days(totals, day)
        .group_by("category_id")
        .agg(
            year_total=divide_rounded(pl.col("total").sum() * DAYS_IN_YEAR, pl.len()),
            days_in_year=pl.len().cast(pl.Int32),
        )
    )
    return (
        totals.group_by("category_id")
        .agg(
            parts.filter(age == 0).sum(),
            parts.filter(age.is_between(0, 6)).sum().name.prefix("week_"),
        )
        .join(years, on="category_id")
        .with_columns(utc_date=day)
    )
