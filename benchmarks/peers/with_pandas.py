"""The aggregation in pandas.

The readings are joined once, to a whole number that stands for everything the sums are keyed by.
Load shapes, defaults and losses then work on those sums, as they do in a run.
"""

from datetime import date
from pathlib import Path

import pandas as pd

ACTUAL = ["A", "A1", "A2", "A3"]
KIND = ["segment", "connection_type", "direction"]
CELL = [
    *KIND, "bm_unit_id", "gsp_group", "domestic", "energised", "shared", "distributor", "llf_id",
]  # fmt: skip
PERIOD = "settlement_period"
PERIODS = pd.DataFrame({PERIOD: range(1, 49)})


def aggregate(folder: Path, day: date) -> pd.DataFrame:
    """MWh by BM Unit, Consumption Component Class and Settlement Period."""
    meters = _meters(folder, day)
    by_cell = meters.groupby(CELL)
    meters["cell"] = by_cell.ngroup().astype("int32")
    cells = _categorised(folder, by_cell.size().reset_index(name="meters"))
    received = (
        _readings(folder, day)
        .merge(meters[["meter_id", "cell"]], on="meter_id")
        .groupby(["cell", PERIOD, "quality"], sort=False)["kwh"]
        .agg(["sum", "size"])
        .reset_index()
        .rename(columns={"sum": "kwh", "size": "readings"})
    )
    defaults = _defaults(folder, cells, received)
    return _by_class(folder, cells, pd.concat([received.drop(columns="readings"), defaults]))


def join_and_sum(folder: Path, day: date) -> pd.DataFrame:
    """Only the heart of it: kWh by BM Unit, direction, quality and Settlement Period."""
    meters = _meters(folder, day)
    meters["cell"] = meters.groupby(["bm_unit_id", "direction"]).ngroup().astype("int32")
    return (
        _readings(folder, day)
        .merge(meters[["meter_id", "cell"]], on="meter_id")
        .groupby(["cell", PERIOD, "quality"], sort=False)["kwh"]
        .sum()
        .reset_index()
    )


def _readings(folder: Path, day: date) -> pd.DataFrame:
    readings = pd.read_parquet(folder / "readings.parquet")
    since_midnight = readings.pop("period_start") - pd.Timestamp(day, tz="UTC")
    readings[PERIOD] = (since_midnight // pd.Timedelta(minutes=30) + 1).astype("int8")
    return readings


def _meters(folder: Path, day: date) -> pd.DataFrame:
    """The meters registered that day. A shared meter stays whole, under its Primary MSID."""
    in_force = [("effective_from", "<=", day)]
    meters = pd.read_parquet(
        folder / "metering_systems.parquet",
        filters=in_force,
        to_pandas_kwargs={"date_as_object": False},
    )
    meters = meters[~(meters["effective_to"] < pd.Timestamp(day))]
    sharing = pd.read_parquet(folder / "shared_meters.parquet")
    secondary = sharing.loc[sharing["msid"] != sharing["primary_msid"], "msid"]
    meters = meters[~meters["msid"].isin([*secondary, *sharing["opposite_msid"].dropna()])]
    base_units = pd.read_parquet(folder / "bm_units.parquet").query("type == 'base'")
    base_units = base_units.rename(columns={"party_id": "supplier_id", "bm_unit_id": "base_unit"})
    meters = meters.merge(base_units[["supplier_id", "gsp_group", "base_unit"]])
    return meters.assign(
        meter_id=meters["msid"],
        bm_unit_id=meters["bm_unit_id"].fillna(meters["base_unit"]),
        distributor=meters["msid"] // 10**11,
        shared=meters["msid"].isin(sharing["msid"]),
    )


def _categorised(folder: Path, cells: pd.DataFrame) -> pd.DataFrame:
    """Gives each cell its load shape category, and the family that stands in for a thin one."""
    categories = pd.read_parquet(folder / "load_shape_categories.parquet")
    categories["category"] = categories.index
    categories["family"] = categories.groupby([*KIND, "domestic"], dropna=False).ngroup()
    matches = cells.reset_index(names="cell").merge(categories, on=KIND, suffixes=("", "_wanted"))
    for trait in ("gsp_group", "domestic"):
        wanted = matches[f"{trait}_wanted"]
        matches = matches[wanted.isna() | (wanted == matches[trait])]
    return matches[["cell", *CELL, "meters", "category", "family", "de_minimis"]]


def _load_shapes(cells: pd.DataFrame, received: pd.DataFrame) -> pd.DataFrame:
    """The mean actual reading of the category, else of its family, else 1 kWh."""
    actual = received[received["quality"].isin(ACTUAL)]
    actual = actual.merge(cells.loc[~cells["shared"], ["cell", "category"]])
    sums = actual.groupby(["category", PERIOD])[["kwh", "readings"]].sum().reset_index()
    shapes = cells[["category", "family", "de_minimis"]].drop_duplicates()
    shapes = shapes.merge(PERIODS, how="cross").merge(sums, how="left").fillna(0)
    family = shapes.groupby(["family", PERIOD])[["kwh", "readings"]].transform("sum")

    def mean(sums: pd.DataFrame) -> pd.Series:
        wh, count = (sums["kwh"] * 1000).round(), sums["readings"]
        return ((2 * wh + count) // (2 * count) / 1000).where(count >= shapes["de_minimis"])

    shapes["shape"] = mean(shapes).fillna(mean(family)).fillna(1)
    return shapes[["category", PERIOD, "shape"]]


def _defaults(folder: Path, cells: pd.DataFrame, received: pd.DataFrame) -> pd.DataFrame:
    """Each energised import meter with no reading takes the load shape."""
    parameters = pd.read_parquet(folder / "parameters.parquet").set_index("name")["value"]
    due = cells.loc[cells["energised"] & (cells["direction"] == "import")]
    counts = received.groupby(["cell", PERIOD], sort=False)["readings"].sum().reset_index()
    gaps = due[["cell", "category", "meters"]].merge(PERIODS, how="cross").merge(counts, how="left")
    gaps["missing"] = gaps["meters"] - gaps["readings"].fillna(0)
    gaps = gaps[gaps["missing"] > 0].merge(_load_shapes(cells, received))
    return gaps[["cell", PERIOD]].assign(
        quality=parameters["default_import_quality"], kwh=gaps["missing"] * gaps["shape"]
    )


def _by_class(folder: Path, cells: pd.DataFrame, volumes: pd.DataFrame) -> pd.DataFrame:
    factors = pd.read_parquet(folder / "line_loss_factors.parquet").astype({"distributor": int})
    classes = pd.read_parquet(folder / "consumption_component_classes.parquet")
    classes = classes.explode("qualities").rename(columns={"qualities": "quality"})
    cells = cells.assign(unit=cells.groupby(["bm_unit_id", *KIND]).ngroup())
    factors = cells[["cell", "unit", "distributor", "llf_id"]].merge(
        factors[["distributor", "llf_id", PERIOD, "factor"]]
    )
    volumes = volumes.merge(factors[["cell", PERIOD, "unit", "factor"]])
    volumes["consumption"] = volumes["kwh"] / 1000
    volumes["losses"] = volumes["consumption"] * (volumes["factor"] - 1)
    return (
        volumes.groupby(["unit", PERIOD, "quality"], sort=False)[["consumption", "losses"]]
        .sum()
        .melt(var_name="component", value_name="mwh", ignore_index=False)
        .reset_index()
        .merge(cells[["unit", "bm_unit_id", *KIND]].drop_duplicates())
        .merge(classes[[*KIND, "component", "quality", "ccc_id"]])
        .groupby(["bm_unit_id", "ccc_id", PERIOD])["mwh"]
        .sum()
        .round(6)
        .reset_index()
    )
