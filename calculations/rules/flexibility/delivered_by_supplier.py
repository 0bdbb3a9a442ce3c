"""Meters' delivered volumes, gathered to the Suppliers' BM Units that the meters settle in."""

import polars as pl

from calculations.rules.flexibility.portfolios import UNIT
from calculations.rules.supplier_volumes.correction import correct_sums, sum_meters

BY_SUPPLIER_UNIT = ("supplier_bm_unit_id",)
BY_BOTH_UNITS = (*UNIT, *BY_SUPPLIER_UNIT)


def consented(volumes: pl.DataFrame, *, consent_required: bool) -> pl.DataFrame:
    """What a Supplier may be told of its meters (Annex S-3 5.1.7, 5.2.5; P344 BR7.3)."""
    return volumes.filter("consent") if consent_required else volumes


def secondary_sums(volumes: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Secondary BM Units' volumes and losses by class, in the unit's GSP Group (P344 BR7.2)."""
    for_units = volumes.filter(~pl.col("netso")).drop("gsp_group")
    return sum_meters(for_units.join(units, on="bm_unit_id"), BY_BOTH_UNITS)


def supplier_delivered(
    sums: pl.DataFrame, classes: pl.DataFrame, factors: pl.DataFrame
) -> pl.DataFrame:
    """Secondary BM Unit Supplier Delivered Volume (VBMUSDV, Annex S-3 6.3.6, 6.5.4).

    Each class is adjusted for GSP Group Correction (P344 BR7.4, BR7.5).
    """
    return correct_sums(sums, BY_BOTH_UNITS, classes, factors).rename(
        {"bm_unit_id": "secondary_bm_unit_id", "corrected": "delivered_mwh"}
    )


def netso_sums(volumes: pl.DataFrame) -> pl.DataFrame:
    """The NETSO's volumes and line losses by class."""
    return sum_meters(volumes.filter("netso"), BY_SUPPLIER_UNIT)


def absvd(sums: pl.DataFrame, classes: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """Supplier BM Unit Non BM ABSVD (SNBABSVD, Annex S-3 6.3.5, 6.5.5)."""
    return correct_sums(sums, BY_SUPPLIER_UNIT, classes, factors).rename(
        {"supplier_bm_unit_id": "bm_unit_id", "corrected": "absvd_mwh"}
    )
