"""Homes and shops whose readings are late: estimated or missing at first, and actual afterwards."""

from typing import NamedTuple

import numpy as np
import polars as pl

from registers.domain import calendar
from registers.domain.tables import TABLES
from settlement_portal.demo.market.plan import Market

#: Damson Energy, which has lost touch with many of its smart meters.
POOR_SUPPLIER = "DAME"
#: The share of its meters, and the share of days on which one of those is not read.
OUT_OF_TOUCH, DAYS_OUT_OF_TOUCH = 0.4, 0.85
#: Of the days that were not read, the share with no estimate either.
NOT_ESTIMATED = 0.35
#: Of the days that were not read, the share that is read in the end.
RECOVERED, RECOVERED_BY_THE_POOR_SUPPLIER = 0.9, 0.5


class Sent(NamedTuple):
    at_first: pl.DataFrame
    afterwards: pl.DataFrame


def as_sent(market: Market, tables: dict[str, pl.DataFrame], *, usually_late: float) -> Sent:
    """Holds back some days' readings. `usually_late` is their share at a well-run Supplier."""
    meters = tables["metering_systems"].filter(segment="smart", direction="import")
    poor = (meters["supplier_id"] == POOR_SUPPLIER).to_numpy()
    random, size = market.random("out of touch"), len(meters)
    chance = np.where(poor & (random.random(size) < OUT_OF_TOUCH), DAYS_OUT_OF_TOUCH, usually_late)
    recovery = np.where(poor, RECOVERED_BY_THE_POOR_SUPPLIER, RECOVERED)
    # An estimate follows last summer's use, so it tends to be low.
    error = random.lognormal(-0.25, 0.2, size)
    days = []
    for day in calendar.days(market.first_utc_day, market.last_day):
        late, absent, recovered = market.random("late", day.toordinal()).random((3, size))
        fates = {"absent": absent < NOT_ESTIMATED, "recovered": recovered < recovery}
        of_day = pl.DataFrame({"meter_id": meters["msid"], "utc_day": day, "error": error, **fates})
        days.append(of_day.filter(late < chance))

    readings = (
        tables["readings"]
        .with_columns(utc_day=pl.col("period_start").dt.date())
        .join(pl.concat(days), on=["meter_id", "utc_day"], how="left", maintain_order="left")
    )
    estimates = readings.filter(~pl.col("absent")).with_columns(
        kwh=(pl.col("kwh").cast(float) * pl.col("error")).round(3), quality=pl.lit("E2")
    )
    conform = TABLES["readings"].conform
    on_time = readings.filter(pl.col("error").is_null())
    return Sent(
        pl.concat([conform(on_time), conform(estimates)]), conform(readings.filter("recovered"))
    )
