"""The meters with the most estimated and defaulted energy. It takes a pass over the readings."""

import numpy as np
import polars as pl

from calculations.engine.allocation.suppliers import Suppliers
from calculations.rules.dated import in_force
from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD_COLUMNS, Grid, positions
from calculations.rules.sharing.shared_meters import sharing_msids
from calculations.rules.supplier_volumes import data_quality
from calculations.rules.supplier_volumes.load_shapes import CHARACTERISTICS
from calculations.store.buckets import meter_ids, meter_keys
from calculations.store.registrations import Part
from registers.domain import calendar
from registers.domain.quantities import ACTUAL_QUALITIES

NONE = pl.Schema(
    {"supplier_id": pl.String(), **dict.fromkeys(("meter", "estimated", "defaulted"), pl.Int64())}
)


def meters(market: Suppliers) -> pl.DataFrame:
    """Shared meters are left out, and so is any part that another run's sums stood in for."""
    pins = market.inputs.pins
    found = (
        _of_part(market, part)
        for part in pins.registrations
        if not any(each.buckets.overlaps(part.buckets) for each in pins.stand_ins)
    )
    worst = data_quality.least_actual(pl.concat([NONE.to_frame(), *found]))
    return worst.with_columns(
        meter_ids(worst["meter"]).alias("msid"),
        as_mwh(pl.col("estimated", "defaulted")).name.suffix("_mwh"),
    )


def _of_part(market: Suppliers, part: Part) -> pl.DataFrame:
    inputs, day, meter = market.inputs, market.day, pl.col("meter")
    shared = meter_keys(sharing_msids(inputs.table("shared_meters", day))).implode()
    dated = inputs.store.read(part.meters, ["meter", "effective_from", "effective_to", "profile"])
    current = in_force(dated, day).filter(part.buckets.holds(meter), ~meter.is_in(shared))
    frames = list(inputs.readings(day, buckets=part.buckets))

    cells = pl.col(PERIOD_COLUMNS)
    is_estimate = ~pl.col("quality").cast(pl.String).is_in(ACTUAL_QUALITIES)
    sums = pl.concat(
        frame.select(
            "meter",
            estimated=pl.sum_horizontal(cells.cast(pl.Int64)) * is_estimate,
            readings=pl.sum_horizontal(cells.is_not_null()),
        )
        for frame in frames
    )
    poor = (
        current.join(sums.group_by("meter").sum(), on="meter", how="left")
        .with_columns(pl.col("estimated", "readings").fill_null(0))
        .filter((pl.col("estimated") > 0) | (pl.col("readings") < calendar.period_count(day)))
        .join(inputs.store.read(part.profiles), on="profile")
    )
    (defaulted,) = market.defaults(_missing(poor, frames, calendar.period_count(day)))
    wh = pl.Series("defaulted", defaulted.cells.sum(axis=0), pl.Int64)
    return data_quality.least_actual(poor.select("supplier_id", "meter", "estimated", wh))


def _missing(meters: pl.DataFrame, readings: list[pl.DataFrame], periods: int) -> Grid:
    """1 in each period for which an energised meter has no reading."""
    cells = np.tile(meters["energised"].to_numpy().astype(np.int64), (periods, 1))
    for frame in readings:
        own = frame.join(meters, on="meter", how="semi")
        at = positions(own, meters.select("meter"))
        for column in own.select(PERIOD_COLUMNS):
            cells[int(column.name) - 1, at[column.is_not_null().to_numpy()]] = 0
    return Grid(meters.select(*dict.fromkeys([*CHARACTERISTICS, "direction"])), cells)
