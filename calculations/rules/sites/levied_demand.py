"""The demand that Suppliers fund things by, once declared sites are taken out of it."""

import polars as pl

from calculations.rules.exact import exact
from calculations.rules.formula import Formula
from calculations.rules.grids import PERIOD

FINAL_DEMAND = Formula("max(gross_demand_mwh - non_final_mwh, 0)")
GROSS_EXEMPT = Formula("(1 + offset) * exempt_supply")
CHARGEABLE = Formula("allocated_demand_mwh - non_chargeable_mwh - exempt_mwh")
LOSS_ADJUSTED = Formula("chargeable_mwh * tlm")


def final_demand(demand: pl.DataFrame, non_final: pl.DataFrame) -> pl.DataFrame:
    """FD: each Supplier BM Unit's corrected import, less that of its storage (Section T 4.11.1)."""
    on = ["bm_unit_id", PERIOD]
    declared = non_final.group_by(on).agg(non_final_mwh=pl.col("demand_mwh").sum())
    return (
        demand.rename({"import_mwh": "gross_demand_mwh"})
        .join(declared, on=on, how="left")
        .with_columns(exact(pl.col("gross_demand_mwh", "non_final_mwh")).fill_null(0))
        .with_columns(final_demand_mwh=FINAL_DEMAND.column())
    )


def chargeable_demand(volumes: pl.DataFrame) -> pl.DataFrame:
    """GESBMU, CBMUD and TCBMUD, for the EMR levies (Section T 8.1.1, 8.1.3, 8.1.5).

    Each row has its BM Unit's `tlm`, and the `offset` of its side of the market. Neither figure has
    a floor, so a BM Unit that exports has a negative one.
    """
    return (
        volumes.with_columns(exempt_mwh=GROSS_EXEMPT.column())
        .with_columns(chargeable_mwh=CHARGEABLE.column())
        .with_columns(loss_adjusted_mwh=LOSS_ADJUSTED.column())
    )
