"""Non-chargeable demand (Annex S-3 3.13, 12) and Non-Final Demand (Annex S-3 11.4)."""

import polars as pl

from calculations.rules.formula import Formula
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes.correction import IS_IMPORT, correct_sums, sum_meters

BY_UNIT = ("supplier_bm_unit_id",)
BY_MEASUREMENT_CLASS = ("supplier_id", "supplier_bm_unit_id", "measurement_class")

CHARGEABLE_IMPORT = Formula("import_mwh - non_chargeable_mwh")


def lost_meters(declared: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """The declared Import MSIDs that are registered to another Supplier than the declaring one."""
    return _lost(declared, meters).collect()


def _lost(declared: pl.DataFrame, meters: pl.DataFrame) -> pl.LazyFrame:
    registrants = meters.lazy().filter(IS_IMPORT).select("meter_id", registrant="supplier_id")
    rows = declared.lazy().join(registrants, on="meter_id")
    return rows.filter(pl.col("registrant") != pl.col("supplier_id")).drop("registrant")


def still_held(declared: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """Leave out each Import MSID that the declaring Supplier has lost (Annex S-3 11.4.3, BSCP602).

    An EMR AMSID Declaration ends altogether when it loses one.
    """
    lost = lost_meters(declared, meters)
    if lost.is_empty():
        return declared
    return declared.join(lost, on=["declaration_id", "meter_id"], how="anti").join(
        lost.filter(type="amsid"), on="declaration_id", how="anti"
    )


def non_chargeable_consumption(volumes: pl.DataFrame, proportions: pl.DataFrame) -> pl.DataFrame:
    """The non-chargeable `mwh` of each declared Import MSID (NCMC).

    Under an EMR MSID Declaration it is all the import (Annex S-3 3.13.1). Under an EMR AMSID
    Declaration it is the site's non-chargeable proportion of it (Annex S-3 3.13.2).
    """
    on = ["declaration_id", PERIOD]
    proportion = pl.when(type="msid").then(1).otherwise("non_chargeable_proportion")
    return (
        volumes.filter(IS_IMPORT, role="boundary")
        .join(proportions.select(*on, "non_chargeable_proportion"), on=on, how="left")
        .with_columns(non_chargeable_proportion=proportion)
        .with_columns(mwh=pl.col("mwh") * pl.col("non_chargeable_proportion"))
    )


def declaration_volumes(volumes: pl.DataFrame, consumption: pl.DataFrame) -> pl.DataFrame:
    """Each declaration's metered import, and how much of it is and is not chargeable."""
    on = ["declaration_id", "supplier_id", PERIOD]
    imported = volumes.filter(IS_IMPORT, role="boundary").group_by(on).agg(import_mwh=pl.sum("mwh"))
    saved = consumption.group_by(on).agg(non_chargeable_mwh=pl.sum("mwh"))
    return imported.join(saved, on=on).with_columns(chargeable_mwh=CHARGEABLE_IMPORT.column())


def non_chargeable_sums(consumption: pl.DataFrame) -> pl.DataFrame:
    """That consumption and its line losses, by BM Unit and class (Annex S-3 3.13.3, 3.13.4)."""
    return sum_meters(consumption, BY_UNIT)


def non_chargeable_demand(
    sums: pl.DataFrame, classes: pl.DataFrame, factors: pl.DataFrame
) -> pl.DataFrame:
    """Period BM Unit Non Chargeable Demand (NCBMUD, Annex S-3 3.13.5, 3.13.6, 12.5.1)."""
    return correct_sums(sums, BY_UNIT, classes, factors).rename(
        {"supplier_bm_unit_id": "bm_unit_id", "corrected": "non_chargeable_mwh"}
    )


def measurement_class(domestic: pl.Expr, connection_type: pl.Expr) -> pl.Expr:
    """The NETSO's Measurement Class Grouping. C includes E (Annex S-3 11.4.8)."""
    return (
        pl.when(connection_type == "U")
        .then(pl.lit("D"))
        .when(domestic)
        .then(pl.lit("F"))
        .when(connection_type == "W")
        .then(pl.lit("G"))
        .otherwise(pl.lit("C"))
    )


def storage_consumption(volumes: pl.DataFrame) -> pl.DataFrame:
    """Declared meters' import, with its measurement class (Annex S-3 5.1.1F, 11.4.3, 11.4.4)."""
    return volumes.filter(IS_IMPORT).with_columns(
        measurement_class=measurement_class(pl.col("domestic"), pl.col("connection_type"))
    )


def storage_sums(volumes: pl.DataFrame) -> pl.DataFrame:
    """That import and its line losses, by BM Unit and class (Annex S-3 11.4.5)."""
    return sum_meters(storage_consumption(volumes), BY_MEASUREMENT_CLASS)


def gross_storage_demand(
    sums: pl.DataFrame, classes: pl.DataFrame, factors: pl.DataFrame
) -> pl.DataFrame:
    """Period BM Unit Gross Storage Demand (SDBMU, Annex S-3 11.4.7, 11.4.8)."""
    return correct_sums(sums, BY_MEASUREMENT_CLASS, classes, factors).rename(
        {"supplier_bm_unit_id": "bm_unit_id", "corrected": "demand_mwh"}
    )
