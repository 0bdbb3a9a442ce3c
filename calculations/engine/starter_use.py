"""Which of the starter set's rows a run settles by, so that it can be marked illustrative."""

import polars as pl

from calculations.engine.inputs import Inputs
from calculations.engine.volumes import Volumes
from calculations.rules.dated import latest
from calculations.rules.supplier_volumes.classes import CLASS_KEYS
from calculations.rules.supplier_volumes.load_shapes import CHARACTERISTICS, categorise
from registers.domain.tables import TABLES

CLASSES, CATEGORIES = "consumption_component_classes", "load_shape_categories"


def used(volumes: Volumes) -> list[str]:
    """In words. A row that fits nothing on the day, or that another outranks, is not used."""
    inputs, suppliers = volumes.inputs, volumes.suppliers
    if not inputs.pins.starter_submissions:
        return []
    kinds = pl.concat([suppliers.wh.keys.select(CLASS_KEYS), volumes.kinds_of_named_meters()])
    classes = suppliers.classes.join(kinds, on=CLASS_KEYS, how="semi")
    meters = pl.concat(
        grid.keys.select(CHARACTERISTICS) for grid in suppliers.subtotals.tally.grids
    )
    categories = categorise(meters.unique(), suppliers.shapes.categories(inputs.day))
    parameters = _from_the_set(inputs, "parameters", _parameters_read(inputs, kinds))
    return [
        *(
            TABLES[table].title
            for table, rows in ((CLASSES, classes), (CATEGORIES, categories))
            if _from_the_set(inputs, table, rows)
        ),
        *(f"the parameter {name}" for name in parameters),
    ]


def _parameters_read(inputs: Inputs, kinds: pl.DataFrame) -> pl.DataFrame:
    default = inputs.parameters.default_quality(pl.col("direction"))
    directions = kinds.filter(pl.col("quality") == default)["direction"].unique()
    names = [f"default_{direction}_quality" for direction in directions]
    if "amsid" in inputs.table("emr_declarations", inputs.day)["type"]:
        names += ["ncsp_default", "ncsp_reference_days"]
    return pl.DataFrame({"name": names}, {"name": pl.String})


def _from_the_set(inputs: Inputs, table: str, wanted: pl.DataFrame) -> list[str]:
    """The ids of those rows whose version on the day is the starter set's."""
    key = TABLES[table].key[0]
    rows = latest(inputs.table(table), inputs.day, key).join(wanted, on=key, how="semi")
    return sorted(rows.filter(pl.col("submission_id").is_in(inputs.pins.starter_submissions))[key])
