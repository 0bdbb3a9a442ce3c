"""The demand that a Demand Disconnection Event took away (Annex S-3 3.10)."""

import polars as pl

from calculations.rules.exact import exact
from calculations.rules.grids import PERIOD


def impacted_periods(disconnections: pl.DataFrame) -> pl.DataFrame:
    """A row for each disconnected meter and period. One under two events counts once."""
    period = pl.int_ranges("first_period", pl.col("last_period") + 1, dtype=pl.Int32)
    return (
        disconnections.sort("event_id")
        .select("event_id", "reference_date", period.alias(PERIOD), meter_id="msid")
        .explode(PERIOD)
        .unique(["meter_id", PERIOD], keep="first")
    )


def disconnection_volume(
    reference: pl.Expr, metered: pl.Expr, non_bm_stor: pl.Expr, segment: pl.Expr
) -> pl.Expr:
    """What a meter would have recorded, less what it did, and never less than nothing.

    An advanced meter also loses the reserve that it would have delivered (ADDV, Annex S-3 3.10.2).
    Smart and unmetered ones do not (BMDDV, Annex S-3 3.10.6).
    """
    reserve = pl.when(segment == "advanced").then(exact(non_bm_stor).fill_null(0)).otherwise(0)
    return pl.max_horizontal(0, reference - metered - reserve)
