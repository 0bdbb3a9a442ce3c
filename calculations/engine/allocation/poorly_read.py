"""The meters with the most estimated and defaulted energy, among those that the map stage noted."""

import numpy as np
import polars as pl

from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.caches import mapped_parts
from calculations.rules.exact import as_mwh
from calculations.rules.grids import Grid, positions
from calculations.rules.supplier_volumes import data_quality
from calculations.rules.supplier_volumes.load_shapes import CHARACTERISTICS
from calculations.store.buckets import meter_ids
from calculations.store.registrations import Part
from registers.domain import calendar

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
    profiles = market.inputs.store.read(part.profiles)
    kinds = profiles.select(CHARACTERISTICS).unique()
    one_each = np.ones((calendar.period_count(market.day), len(kinds)), np.int64)
    (defaults,) = market.defaults(Grid(kinds, one_each))

    poor = mapped_parts.poorly_read(market.inputs, part)
    profile = poor["profile"].to_numpy()
    unread = poor["unread"].to_numpy() * profiles["energised"].to_numpy()[profile]
    wh = data_quality.defaulted_wh(unread, positions(profiles, kinds)[profile], defaults.cells)
    named = poor.with_columns(profiles["supplier_id"][profile], pl.Series("defaulted", wh))
    return data_quality.least_actual(named.select(NONE.names()))
