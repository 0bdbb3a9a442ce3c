"""The meters behind a whole-market sum. A run never lists them, so they are found on demand."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from calculations.engine.inputs import Inputs
from calculations.engine.suppliers import Suppliers
from calculations.rules import aggregation
from calculations.rules.classes import assign_bm_units
from calculations.rules.dated import in_force
from calculations.rules.grids import PERIOD
from calculations.rules.load_shapes import CHARACTERISTICS, categorise
from calculations.rules.shared_meters import sharing_msids
from calculations.rules.subtotals import LLF_KEYS
from calculations.store import readings
from calculations.store.buckets import meter_keys
from calculations.store.registrations import Part
from registers.domain import calendar

TRAITS = (*CHARACTERISTICS, *LLF_KEYS, "energised")
COLUMNS = ("meter", "wh", "quality", *TRAITS)


def population(
    suppliers: Suppliers, day: date, period: int, traits: Mapping[str, object]
) -> pl.DataFrame:
    """The `wh` settled for each meter with these traits. An earlier day has only its readings."""
    inputs, categories = suppliers.inputs, suppliers.shapes.categories(day)
    shared = meter_keys(sharing_msids(inputs.table("shared_meters", day))).implode()

    def chosen(meters: pl.DataFrame) -> pl.DataFrame:
        described = categorise(meters, categories).with_columns(
            duos_tariff_id=pl.coalesce("duos_tariff_id", "llf_id"),
            embedded_network_id=pl.col("embedded_network_id").fill_null(""),
        )
        return described.filter(**traits).drop("category_id")

    found = []
    for part in inputs.pins.registrations:
        profiles = assign_bm_units(inputs.store.read(part.profiles), inputs.table("bm_units"), day)
        meters = (
            in_force(inputs.store.read(part.meters), day)
            .filter(~pl.col("meter").is_in(shared))
            .join(chosen(profiles).select("profile", *TRAITS), on="profile")
            .join(_read(inputs, part, day, period), on="meter", how="left")
        )
        found.append(meters.drop_nulls("wh").select(*COLUMNS, share=False, defaulted=False))
        if day == inputs.day:
            missing = meters.filter("energised", pl.col("wh").is_null())
            defaults = aggregation.default_readings(
                missing.with_columns(pl.lit(period, pl.Int32).alias(PERIOD)),
                categories,
                suppliers.day_shapes,
            )
            quality = inputs.parameters.default_quality(pl.col("direction"))
            found.append(
                defaults.with_columns(quality=quality).select(*COLUMNS, share=False, defaulted=True)
            )
    if day == inputs.day:
        shares = suppliers.meters.shares.filter(pl.col(PERIOD) == period)
        shares = shares.join(chosen(suppliers.meters.standing.drop_nulls("domestic")), "meter_id")
        found.append(
            shares.with_columns(meter_keys(shares["meter_id"])).select(
                *COLUMNS, share=True, defaulted=False
            )
        )
    return pl.concat(found, how="vertical_relaxed")


def _read(inputs: Inputs, part: Part, day: date, period: int) -> pl.DataFrame:
    start = calendar.period_start(day, period)
    column = readings.HALF_HOURS[start.hour * 2 + start.minute // 30]
    files = inputs.pins.readings.get(start.date(), ())
    rows = readings.read(inputs.store, files, ["meter", "quality", column], buckets=part.buckets)
    return rows.drop_nulls(column).select(
        "meter", pl.col("quality").cast(pl.String), wh=pl.col(column).cast(pl.Int64)
    )
