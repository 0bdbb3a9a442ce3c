"""The demand that a Demand Disconnection Event took away (Annex S-3 3.10)."""

import polars as pl

from calculations.rules.exact import exact
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes.classes import classify
from calculations.rules.supplier_volumes.correction import line_losses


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


def classified(volumes: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """Two rows for each meter's `mwh`: an `amount` in its consumption class, and one of losses."""
    amounts = {"consumption": pl.col("mwh"), "losses": line_losses(pl.col("mwh"), pl.col("llf"))}
    return pl.concat(
        classify(volumes, classes, component).with_columns(
            component=pl.lit(component), amount=amount
        )
        for component, amount in amounts.items()
    )


def by_class(amounts: pl.DataFrame) -> pl.DataFrame:
    """What the Volume Allocation Service is given, by BM Unit and class (Annex S-3 3.10.5, 3.10.9).

    A class is of one segment, so an advanced one holds SADDV or SADDVL, and any other BMDDV or
    BMDDVL. The stand-in for a missing class may hold several, and then names none.
    """
    segment = pl.col("segment")
    keys = ("supplier_id", "ccc_id", "direction", "component", PERIOD)
    return amounts.group_by(*keys, bm_unit_id="supplier_bm_unit_id").agg(
        uncorrected_mwh=pl.col("amount").sum(),
        segment=pl.when(segment.n_unique() == 1).then(segment.first()),
    )
