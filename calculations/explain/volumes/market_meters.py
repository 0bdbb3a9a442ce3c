"""The meters behind a whole-market sum. A run never lists them, so they are found on demand."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.inputs import Inputs, Pins, StandIn
from calculations.rules.dated import in_force
from calculations.rules.grids import PERIOD, PERIOD_COLUMNS
from calculations.rules.sharing.shared_meters import sharing_msids
from calculations.rules.supplier_volumes import aggregation
from calculations.rules.supplier_volumes.classes import assign_bm_units
from calculations.rules.supplier_volumes.load_shapes import CHARACTERISTICS, categorise
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS
from calculations.store import readings
from calculations.store.buckets import EVERY_BUCKET, Buckets, meter_keys
from calculations.store.registrations import Part
from registers.domain import calendar

TRAITS = (*CHARACTERISTICS, *LLF_KEYS, "energised")
COLUMNS = ("meter", "wh", "quality", *TRAITS)


class Aggregated(NamedTuple):
    """A part of the market, with the inputs and the day whose meters and readings it took."""

    inputs: Inputs
    day: date
    part: Part

    def meters(self) -> pl.DataFrame:
        meters = in_force(self.inputs.store.read(self.part.meters), self.day)
        return meters.filter(self.part.buckets.holds(pl.col("meter")))

    def profiles(self) -> pl.DataFrame:
        profiles = self.inputs.store.read(self.part.profiles)
        return assign_bm_units(profiles, self.inputs.table("bm_units"), self.day)


def aggregated(inputs: Inputs, day: date, within: Buckets = EVERY_BUCKET) -> Iterator[Aggregated]:
    """The parts behind a day's sums. Another run's may stand in for one (Annex S-3 10.1.2)."""
    for whole in inputs.pins.registrations:
        if not whole.buckets.overlaps(within):
            continue
        part = replace(whole, buckets=whole.buckets.within(within))
        stand_in = _stand_in(inputs, day, part)
        if stand_in is None:
            yield Aggregated(inputs, day, part)
        elif stand_in.pins:
            other = Inputs(inputs.store, Pins.load(inputs.store, stand_in.pins))
            yield from aggregated(other, other.day, part.buckets)


def is_stood_in_for(inputs: Inputs, day: date, meter_id: str) -> bool:
    if not inputs.pins.stand_ins:
        return False
    own = Buckets.spanning(meter_keys([meter_id]))
    return any(
        _stand_in(inputs, day, p) for p in inputs.pins.registrations if p.buckets.overlaps(own)
    )


def _stand_in(inputs: Inputs, day: date, part: Part) -> StandIn | None:
    stand_ins = inputs.pins.stand_ins if day == inputs.day else ()
    return next((each for each in stand_ins if each.buckets.overlaps(part.buckets)), None)


def misplaced(inputs: Inputs, supplier_id: str, bm_unit_id: str) -> pl.DataFrame:
    """The `wh` read all day on each of a Supplier's meters that names another's BM Unit."""
    found, wh = [], pl.sum_horizontal(pl.col(PERIOD_COLUMNS).cast(pl.Int64))
    for each in aggregated(inputs, inputs.day):
        wrong = each.profiles().filter(supplier_id=supplier_id, misplaced=bm_unit_id)
        if each.day == inputs.day and len(wrong):
            meters = each.meters().join(wrong, on="profile", how="semi")
            for read in each.inputs.readings(each.day, buckets=each.part.buckets):
                found.append(read.join(meters, on="meter", how="semi").select("meter", wh=wh))
    nothing = pl.DataFrame(schema={"meter": pl.Int64, "wh": pl.Int64})
    return pl.concat([nothing, *found]).group_by("meter").sum()


def population(
    suppliers: Suppliers, day: date, period: int, traits: Mapping[str, object]
) -> pl.DataFrame:
    """The `wh` settled for each meter with these traits. An earlier day has only its readings."""
    inputs, categories = suppliers.inputs, suppliers.shapes.categories(day)

    def chosen(meters: pl.DataFrame) -> pl.DataFrame:
        described = categorise(meters, categories).with_columns(
            duos_tariff_id=pl.coalesce("duos_tariff_id", "llf_id"),
            embedded_network_id=pl.col("embedded_network_id").fill_null(""),
        )
        return described.filter(**traits).drop("category_id")

    found = []
    for each in aggregated(inputs, day):
        shared = meter_keys(sharing_msids(each.inputs.table("shared_meters", each.day))).implode()
        meters = (
            each.meters()
            .filter(~pl.col("meter").is_in(shared))
            .join(chosen(each.profiles()).select("profile", *TRAITS), on="profile")
            .join(_read(each.inputs, each.part, each.day, period), on="meter", how="left")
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
