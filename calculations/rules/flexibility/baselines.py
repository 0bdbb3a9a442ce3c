"""What a baselined pair would have done had it not been instructed (Annex S-3 5.3, BL01).

A baseline is of net import before losses, for a pair, an asset or a differencing scheme.
"""

from collections.abc import Sequence
from datetime import date

import polars as pl

from calculations.rules.exact import exact, ratio
from calculations.rules.flexibility.portfolios import GROUP
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes.correction import as_demand, line_losses
from registers.domain import calendar

WINDOW_DAYS = 60
ADJUSTMENT_PERIODS = 6
#: One meter of a group. In a differencing scheme each has a baseline of its own, for its losses.
METER = (*GROUP, "meter_id")


def candidate_days(day: date, holidays: calendar.Holidays = calendar.PUBLISHED) -> list[date]:
    """The 60 days before that are of the day's type and have no clock change, latest first."""
    window = (day - n * calendar.DAY for n in range(1, WINDOW_DAYS + 1))
    working = calendar.is_working_day(day, holidays)
    return [
        d
        for d in window
        if calendar.is_working_day(d, holidays) == working and calendar.period_count(d) == 48
    ]


def days_wanted(day: date, holidays: calendar.Holidays = calendar.PUBLISHED) -> tuple[int, int]:
    """The fewest and the most eligible days that make a baseline."""
    return (5, 10) if calendar.is_working_day(day, holidays) else (4, 4)


def net_import(volumes: pl.DataFrame, by: Sequence[str] = GROUP) -> pl.DataFrame:
    """Each group's net import `mwh` by period, and whether all its meters were read."""
    mwh = as_demand(pl.col("mwh")) * pl.col("sign")
    return volumes.group_by(*by, PERIOD).agg(mwh=mwh.sum(), complete=pl.col("received").all())


def days_used(
    history: pl.DataFrame, day: date, holidays: calendar.Holidays = calendar.PUBLISHED
) -> pl.DataFrame:
    """The eligible days that each group's baseline averages. A group with too few has none.

    A working day takes the latest 10. Any other ranks the latest 4 and takes the middle two.
    """
    fewest, most = days_wanted(day, holidays)
    latest = (
        history.group_by(*GROUP, "settlement_date")
        .agg(total=pl.col("mwh").sum())
        .filter(pl.col("settlement_date").rank(descending=True).over(GROUP) <= most)
        .filter(pl.len().over(GROUP) >= fewest)
    )
    if not calendar.is_working_day(day, holidays):
        rank = pl.int_range(pl.len()).over(GROUP)
        latest = latest.sort("total", "settlement_date").filter(rank.is_in([1, 2]))
    return latest.select(*GROUP, "settlement_date")


def like_period(period: pl.Expr, day: date) -> pl.Expr:
    """The ordinary day's period: a long day repeats 1 and 2, and a short one skips 3 and 4."""
    return pl.when(period <= 2).then(period).otherwise(period + 48 - calendar.period_count(day))


def unadjusted(
    history: pl.DataFrame,
    metered: pl.DataFrame,
    day: date,
    by: Sequence[str] = GROUP,
    holidays: calendar.Holidays = calendar.PUBLISHED,
) -> pl.DataFrame:
    """Add the `unadjusted` baseline to a day's net import (Annex S-3 5.3.1).

    With too few eligible days it is the metered value itself, and `days_used` is 0.
    """
    means = (
        history.join(days_used(history, day, holidays), on=[*GROUP, "settlement_date"])
        .group_by(*by, like=PERIOD)
        .agg(total=pl.col("mwh").sum(), days_used=pl.len().cast(pl.Int32))
    )
    return (
        metered.with_columns(like=like_period(pl.col(PERIOD), day))
        .join(means, on=[*by, "like"], how="left")
        .with_columns(
            pl.col("days_used").fill_null(0),
            unadjusted=ratio(pl.col("total"), pl.col("days_used"), otherwise=pl.col("mwh")),
        )
        .drop("like", "total")
    )


def adjustment_periods(first_acceptance: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The first and last of the 6 periods that end at Gate Closure for an acceptance's period.

    Numbers below 1 count back into the day before.
    """
    last = first_acceptance - 1 - calendar.GATE_CLOSURE_LEAD // calendar.HALF_HOUR
    return last - ADJUSTMENT_PERIODS + 1, last


def adjusted(
    baselines: pl.DataFrame, first_acceptances: pl.DataFrame, by: Sequence[str] = GROUP
) -> pl.DataFrame:
    """Add the in-day `adjustment`, the `baseline` and the volume `delivered` (Annex S-3 5.3.1).

    The adjustment is the mean of metered less baseline before the BM Unit's first acceptance. It is
    0 without one, and where one of those periods lacks a reading or a baseline (BL01 3.4.3), as
    `window_lacks_data` says. Delivered volume is baseline less metered net import.
    """
    has_data = pl.col("complete") & (pl.col("days_used") > 0)
    adjustments = (
        baselines.join(first_acceptances, on="bm_unit_id")
        .filter(pl.col(PERIOD).is_between(*adjustment_periods(pl.col("first_acceptance"))))
        .with_columns(window_lacks_data=~has_data.all().over(GROUP))
        .group_by(*by, "window_lacks_data")
        .agg(adjustment=(pl.col("mwh") - pl.col("unadjusted")).sum() / ADJUSTMENT_PERIODS)
    )
    applies = (pl.col("days_used") > 0) & ~pl.col("window_lacks_data")
    adjustment = pl.when(applies).then("adjustment").fill_null(0)
    return (
        baselines.filter(pl.col(PERIOD) >= 1)
        .join(adjustments, on=by, how="left")
        .with_columns(
            pl.col("window_lacks_data").fill_null(False),
            adjustment=adjustment,
            baseline=pl.col("unadjusted") + adjustment,
        )
        .with_columns(delivered=pl.col("baseline") - pl.col("mwh"))
    )


def floored(baselines: pl.DataFrame, volumes: pl.DataFrame) -> pl.DataFrame:
    """A pair with no export meter, which is `import_only`, has no baseline below 0 (BL01 3.4.4).

    A differencing scheme has no floor, since its assets may import more than its boundary does.
    """
    may_export = (pl.col("direction") == "export") | (pl.col("use") == "differencing")
    kinds = volumes.group_by(GROUP).agg(import_only=~may_export.any())
    baseline = pl.col("baseline")
    return (
        baselines.join(kinds, on=GROUP)
        .with_columns(
            baseline=pl.when(pl.col("import_only") & (baseline < 0)).then(0).otherwise(baseline)
        )
        .with_columns(delivered=baseline - pl.col("mwh"))
    )


def with_losses(
    baselines: pl.DataFrame, volumes: pl.DataFrame, by_meter: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Add the baseline's `losses` (MBL and AMBL, Annex S-3 5.3.2, 5.3.2A).

    A pair's net import takes the factor of its import meter, and a net export that of its export
    meter. A differencing scheme sums the losses on its meters' own baselines, `by_meter`.
    """
    added = volumes.filter(pl.col("sign") > 0).sort("meter_id")
    factors = added.group_by(*GROUP, PERIOD).agg(
        pl.col("llf").filter(pl.col("direction") == side).first().alias(f"{side}_llf")
        for side in ("import", "export")
    )
    llf = pl.coalesce(pl.when(pl.col("baseline") < 0).then("export_llf"), "import_llf", 1)
    rows = baselines.join(factors, on=[*GROUP, PERIOD]).with_columns(
        losses=line_losses(pl.col("baseline"), llf)
    )
    if by_meter is None:
        return rows
    of_schemes = by_meter.group_by(*GROUP, PERIOD).agg(pl.col("losses").sum())
    return rows.update(of_schemes, on=[*GROUP, PERIOD])


def meter_losses(baselines: pl.DataFrame, volumes: pl.DataFrame) -> pl.DataFrame:
    """Add the `losses` on each meter's own baseline, at its own factor (Annex S-3 5.3.3)."""
    cell = [*METER, PERIOD]
    return baselines.join(volumes.select(*cell, "llf"), on=cell).with_columns(
        losses=line_losses(pl.col("baseline"), pl.col("llf"))
    )


def standing_defaults(defaults: pl.DataFrame, portfolios: pl.DataFrame, day: date) -> pl.DataFrame:
    """The latest Default Submitted Expected Volumes of each unit's Lead Party (BSCP602 2.13)."""
    start = pl.col("effective_from")
    own = defaults.join(portfolios, on=["party_id", "bm_unit_id"], how="semi").filter(start <= day)
    return own.filter(start == start.max().over("bm_unit_id"))


def expected_volumes(
    baselines: pl.DataFrame, portfolios: pl.DataFrame, submitted: pl.DataFrame
) -> pl.DataFrame:
    """Each Baselined BM Unit's expected volumes. Export is positive, as in a physical notification.

    BEV sums the baselines and their losses (Annex S-3 5.3.3). PSEV is what the Party submitted, or
    zero if every pair is baselined (Annex S-3 5.3.4). SEV is their sum, and empty where PSEV is
    (Annex S-3 5.3.5, 5.3.6).
    """
    wholly = portfolios.group_by("bm_unit_id").agg(wholly_baselined=pl.col("baselined").all())
    party_submitted = pl.coalesce(exact(pl.col("mwh")), pl.when("wholly_baselined").then(0))
    return (
        baselines.group_by("party_id", "bm_unit_id", PERIOD)
        .agg(baselined_mwh=-(pl.col("baseline") + pl.col("losses")).sum())
        .join(wholly, on="bm_unit_id")
        .join(submitted.select("bm_unit_id", PERIOD, "mwh"), on=["bm_unit_id", PERIOD], how="left")
        .with_columns(
            submitted_mwh=party_submitted, expected_mwh=pl.col("baselined_mwh") + party_submitted
        )
    )
