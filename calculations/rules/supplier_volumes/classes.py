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


def names_own_unit(units: pl.DataFrame) -> pl.Expr:
    """Whether a meter's bm_unit_id is among `units`, as its Supplier's in its GSP Group."""
    own = units.filter(pl.col("type").is_in(["base", "additional"]))
    ids = own.select(pl.concat_str("bm_unit_id", "party_id", "gsp_group", separator=" "))
    named = pl.concat_str("bm_unit_id", "supplier_id", "gsp_group", separator=" ")
    return named.is_in(ids.to_series().implode())


def assign_bm_units(meters: pl.DataFrame, bm_units: pl.DataFrame, day: date) -> pl.DataFrame:
    """The Additional BM Unit notified, or else the Supplier's Base (Annex S-3 3.7.3, 5.1.1).

    A meter that names a unit which is not its Supplier's that day goes to the Base, with that unit
    as `misplaced`. Of several Base BM Units, one for each of its participant ids, that is the one
    named for it, or else the lowest. A Supplier with none gets the id that one would have, so that
    no energy is lost, with "-NONE" after it if a registered unit has that id.
    """
    units = in_force(bm_units, day)
    unit = pl.col("bm_unit_id")
    is_namesake = unit.str.slice(4, 4) == pl.col("party_id").str.slice(0, 4)
    base = (
        units.lazy()
        .filter(type="base")
        .with_columns(namesake=pl.when(is_namesake).then(unit))
        .group_by("gsp_group", supplier_id="party_id")
        .agg(base=pl.coalesce(pl.col("namesake").min(), unit.min()))
    )
    is_own = names_own_unit(units)
    usual_id = pl.format("2_{}{}000", "gsp_group", "supplier_id")
    is_taken = usual_id.is_in(units["bm_unit_id"].implode())
    free_id = pl.when(is_taken).then(usual_id + "-NONE").otherwise(usual_id)
    return (
        meters.lazy()
        .join(base, on=["gsp_group", "supplier_id"], how="left", maintain_order="left")
        .with_columns(
            misplaced=pl.when(~is_own).then(unit),
            bm_unit_id=pl.coalesce(pl.when(is_own).then(unit), "base", free_id),
        )
        .drop("base")
        .collect()
    )
