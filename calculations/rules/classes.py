"""Consumption Component Classes, and the BM Unit that a meter's energy goes to."""

from datetime import date

import polars as pl

from calculations.rules.dated import in_force, latest

#: What decides a volume's class.
CLASS_KEYS = ("segment", "direction", "connection_type", "quality")
UNCLASSIFIED = "unclassified"


def classes_on(day: date, rows: pl.DataFrame) -> pl.DataFrame:
    """The class and scaling weight for each component and CLASS_KEYS. The newest class wins."""
    return (
        latest(rows, day, "ccc_id")
        .explode("qualities")
        .rename({"qualities": "quality"})
        .unique([*CLASS_KEYS, "component"], keep="last")
        .select(*CLASS_KEYS, "component", "ccc_id", weight="scaling_weight")
    )


def classify(volumes: pl.DataFrame, classes: pl.DataFrame, component: str) -> pl.DataFrame:
    """Give each volume its ccc_id and weight (Annex S-3 3.7.3, 3.8.2, 3.11.2, 3.11.3).

    A volume that no class covers is still settled, under a class of ours that has no weight.
    """
    of_component = classes.filter(component=component).drop("component")
    stand_in = pl.format(f"{UNCLASSIFIED}-{{}}-{component}", "direction")
    return volumes.join(
        of_component, on=CLASS_KEYS, how="left", maintain_order="left"
    ).with_columns(pl.col("ccc_id").fill_null(stand_in), pl.col("weight").fill_null(0))


def assign_bm_units(meters: pl.DataFrame, bm_units: pl.DataFrame, day: date) -> pl.DataFrame:
    """The Additional BM Unit notified, or else the Supplier's Base (Annex S-3 3.7.3, 5.1.1).

    A Supplier with no Base BM Unit gets the id that one would have, so that no energy is lost. Of
    several, one for each of its participant ids, it is the one named for it, or else the lowest.
    """
    units = in_force(bm_units, day)
    unit = pl.col("bm_unit_id")
    is_namesake = unit.str.slice(4, 4) == pl.col("party_id").str.slice(0, 4)
    base = (
        units.filter(type="base")
        .with_columns(namesake=pl.when(is_namesake).then(unit))
        .group_by("gsp_group", supplier_id="party_id")
        .agg(base=pl.coalesce(pl.col("namesake").min(), unit.min()))
    )
    notified = pl.when(pl.col("bm_unit_id").is_in(units["bm_unit_id"].implode())).then("bm_unit_id")
    usual_id = pl.format("2_{}{}000", "gsp_group", "supplier_id")
    return (
        meters.join(base, on=["gsp_group", "supplier_id"], how="left", maintain_order="left")
        .with_columns(bm_unit_id=pl.coalesce(notified, "base", usual_id))
        .drop("base")
    )
