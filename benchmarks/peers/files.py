"""The peers' inputs, stored as someone who cared for their speed would store them."""

from datetime import date
from pathlib import Path

import polars as pl

from registers.domain import calendar

TABLES = [
    "metering_systems",
    "shared_meters",
    "bm_units",
    "consumption_component_classes",
    "load_shape_categories",
    "line_loss_factors",
    "parameters",
]
MSID_COLUMNS = ["meter_id", "msid", "primary_msid", "opposite_msid"]


def prepare(market: Path, day: date, folder: Path) -> None:
    """A Parquet file per table, with whole-number MSIDs, binary fractions and one day's readings.

    The day must be in winter, when a Settlement Day is one UTC day.
    """
    folder.mkdir(parents=True, exist_ok=True)
    tables = {name: pl.scan_parquet(market / f"{name}-*.parquet") for name in TABLES}
    first, last = calendar.day_start(day), calendar.day_start(day + calendar.DAY)
    tables["readings"] = (
        pl.scan_parquet(market / "readings-*.parquet")
        .filter(pl.col("period_start").is_between(first, last, closed="left"))
        .filter(~pl.col("meter_id").str.starts_with("SUB"))
        .with_columns(pl.col("quality").cast(pl.Categorical))
    )
    for name, rows in tables.items():
        rows.with_columns(
            pl.selectors.decimal().cast(pl.Float64),
            pl.selectors.by_name(MSID_COLUMNS, require_all=False).cast(pl.Int64),
        ).sink_parquet(folder / f"{name}.parquet")
