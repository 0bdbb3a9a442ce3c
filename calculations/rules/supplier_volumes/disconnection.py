"""The demand that a Demand Disconnection Event took away (Annex S-3 3.10)."""

import polars as pl

from calculations.rules.exact import as_mwh, exact
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes.classes import classify
from calculations.rules.supplier_volumes.correction import (
    as_demand,
    correct_sums,
    line_losses,
    sum_meters,
)

BY_UNIT = ("supplier_id", "supplier_bm_unit_id")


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


def meter_volumes(rows: pl.DataFrame) -> pl.DataFrame:
    """Add each meter's disconnected `mwh`. A volume that is missing on either day is zero."""
    return rows.with_columns(
        reference_mwh=as_mwh(pl.col("reference_wh").fill_null(0)),
        metered_mwh=as_mwh(pl.col("wh").fill_null(0)),
    ).with_columns(
        mwh=disconnection_volume(
            *map(pl.col, ("reference_mwh", "metered_mwh", "non_bm_stor_mwh", "segment"))
        )
    )


def unit_sums(volumes: pl.DataFrame) -> pl.DataFrame:
    """Volumes by BM Unit and class (Annex S-3 3.10.3, 3.10.7, 5.1.1A, 5.1.3), less export.

    Their losses are summed in the same way (Annex S-3 3.10.4, 3.10.8, 5.2.1A).
    """
    return sum_meters(volumes.with_columns(mwh=as_demand(pl.col("mwh"))), BY_UNIT)


def allocated(sums: pl.DataFrame, classes: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """BM Unit Allocated Demand Disconnection Volume (BMUADDV, Annex S-3 6.3.2, 6.5.2)."""
    return correct_sums(sums, BY_UNIT, classes, factors).rename(
        {"supplier_bm_unit_id": "bm_unit_id", "corrected": "disconnection_mwh"}
    )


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
