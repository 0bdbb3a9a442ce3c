"""The map stage: one pass over the readings of a range of buckets."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from calculations.engine.inputs import LARGE_DAY, Inputs, Pins, StandIn
from calculations.rules.dated import in_force
from calculations.rules.grids import PERIOD_COLUMNS, Cells, Grid
from calculations.rules.sharing.shared_meters import sharing_msids
from calculations.rules.supplier_volumes import aggregation, data_quality, tallies
from calculations.rules.supplier_volumes.classes import assign_bm_units
from calculations.rules.supplier_volumes.subtotals import Subtotals
from calculations.rules.supplier_volumes.tallies import Tally
from calculations.store.buckets import meter_ids, meter_keys
from calculations.store.registrations import Part
from registers.domain import calendar
from registers.domain.tables import TABLES

#: The columns that name the few meters whose own readings the reduce stage needs.
NAMED_METERS = {table.name: table.named_meters for table in TABLES.values() if table.named_meters}
#: Every table that a part's summary depends on.
TABLES_READ = (*NAMED_METERS, "bm_units", "line_loss_factors")
#: Tallies are merged when they pass this many rows, which bounds a run's memory.
MERGE_ROWS = 400_000
#: Meters that name a BM Unit which is not their Supplier's: how many, the lowest, and their Wh.
MISPLACED = pl.Schema(
    {
        **dict.fromkeys(("supplier_id", "misplaced"), pl.String()),
        **dict.fromkeys(("meters", "meter", "wh"), pl.Int64()),
    }
)


@dataclass(frozen=True)
class Mapped:
    """What one pass finds."""

    #: Every registered meter but those that are shared.
    tally: Tally
    #: The readings of the named meters, by meter and quality with a column for each period.
    named: pl.DataFrame
    #: The `wh` of meters that have readings but are in no register.
    strays: pl.DataFrame
    misplaced: pl.DataFrame = field(default_factory=MISPLACED.to_frame)
    #: On the run's own day, the meters with estimates or gaps. Profiles are numbered by the part.
    poorly_read: pl.DataFrame = field(default_factory=data_quality.POORLY_READ.to_frame)

    @classmethod
    def concat(cls, parts: Sequence["Mapped"]) -> "Mapped":
        return cls(
            Tally.concat(part.tally for part in parts),
            pl.concat(part.named for part in parts),
            pl.concat(part.strays for part in parts),
            pl.concat(part.misplaced for part in parts),
        )


@dataclass(frozen=True)
class Summary:
    """All that a run needs to know of the meters that it does not settle one by one."""

    subtotals: Subtotals
    strays: pl.DataFrame
    misplaced: pl.DataFrame = field(default_factory=MISPLACED.to_frame)

    @classmethod
    def sum(cls, parts: Sequence["Summary"]) -> "Summary":
        subtotals = Subtotals.concat([part.subtotals for part in parts]).merged()
        strays = pl.concat(part.strays for part in parts)
        return cls(subtotals, strays, pl.concat(part.misplaced for part in parts))


def named_meters(inputs: Inputs, day: date | None) -> pl.Series:
    """The meters that are shared, paired, declared or disconnected on a day, or on any."""

    def work() -> pl.Series:
        tables = ((inputs.table(table, day), names) for table, names in NAMED_METERS.items())
        columns = [rows[name] for rows, names in tables for name in names]
        return pl.concat(columns).drop_nulls().unique().alias("meter_id")

    return inputs.once(("named_meters", day), work)


def map_part(inputs: Inputs, day: date, part: Part) -> Mapped:
    stand_ins = (each for each in inputs.pins.stand_ins if each.buckets.overlaps(part.buckets))
    if day == inputs.day and (stand_in := next(stand_ins, None)):
        return _stood_in(inputs, part, stand_in)
    return _aggregated(inputs, day, part)


def _stood_in(inputs: Inputs, part: Part, stand_in: StandIn) -> Mapped:
    """The same meters' aggregation in another run, or none at all (Annex S-3 10.1.2, 10.1.4).

    Only an earlier run of the same day lends pairs and declarations their readings (P344 BR5.3).
    """
    unread = _aggregated(Inputs(inputs.store, replace(inputs.pins, readings={})), inputs.day, part)
    if stand_in.pins is None:
        return replace(
            unread, tally=Tally(*(grid.filter(pl.lit(False)) for grid in unread.tally.grids))
        )
    other = Inputs(inputs.store, Pins.load(inputs.store, stand_in.pins))
    lent = Mapped.concat(
        [
            map_part(other, other.day, replace(each, buckets=each.buckets.within(part.buckets)))
            for each in other.pins.registrations
            if each.buckets.overlaps(part.buckets)
        ]
    )
    if other.day != inputs.day:
        return replace(unread, tally=lent.tally)
    named = meter_keys(named_meters(inputs, inputs.day)).implode()
    return replace(lent, named=lent.named.filter(pl.col("meter").is_in(named)))


def _aggregated(inputs: Inputs, day: date, part: Part) -> Mapped:
    meter = pl.col("meter")
    shared, named = inputs.once(("keys_apart", day), partial(_shared_and_named, inputs, day))
    dated = inputs.store.read(part.meters, ["meter", "effective_from", "effective_to", "profile"])
    current = in_force(dated, day).filter(part.buckets.holds(meter))
    meters = current.filter(~meter.is_in(shared)) if len(shared[0]) else current
    profiles = assign_bm_units(inputs.store.read(part.profiles), inputs.table("bm_units"), day)
    read, periods = inputs.readings(day, buckets=part.buckets), calendar.period_count(day)
    places = [_places(frame, meters) for frame in read]
    profile_at = np.append(meters["profile"].cast(pl.Int32).to_numpy(), np.int32(-1))
    frames = [
        frame.hstack([pl.Series("profile", profile_at[at])])
        for frame, at in zip(read, places, strict=True)
    ]

    wanted = pl.arg_where(meter.is_in(named) | (pl.col("profile") < 0))
    few = pl.concat(
        (frame[frame.select(wanted).to_series()] for frame in frames), how="diagonal"
    ).drop("profile")
    wh = pl.sum_horizontal(pl.col(PERIOD_COLUMNS).cast(pl.Int64))
    registered = np.bincount(meters["profile"].to_numpy(), minlength=len(profiles))
    mapped = Mapped(
        tallies.tally(frames, registered, profiles, periods),
        few.filter(meter.is_in(named)),
        few.filter(~meter.is_in(named)).select("meter", wh=wh).filter(pl.col("wh") > 0),
        _misplaced(current, profiles, frames),
    )
    if day != inputs.day:
        return mapped
    return replace(mapped, poorly_read=data_quality.poorly_read(meters, read, places, periods))


def _shared_and_named(inputs: Inputs, day: date) -> list[pl.Series]:
    ids = sharing_msids(inputs.table("shared_meters", day)), named_meters(inputs, day)
    return [meter_keys(each).implode() for each in ids]


def _misplaced(
    meters: pl.DataFrame, profiles: pl.DataFrame, readings: Sequence[pl.DataFrame]
) -> pl.DataFrame:
    wrong = profiles.select("profile", "supplier_id", "misplaced").drop_nulls()
    if wrong.is_empty() or (found := meters.join(wrong, on="profile")).is_empty():
        return MISPLACED.to_frame()
    wh = pl.sum_horizontal(pl.col(PERIOD_COLUMNS).cast(pl.Int64))
    read = pl.concat(
        frame.join(found, on="meter", how="semi").select("meter", wh=wh) for frame in readings
    )
    return (
        found.join(read.group_by("meter").sum(), on="meter", how="left")
        .group_by("supplier_id", "misplaced")
        .agg(meters=pl.len(), meter=pl.col("meter").min(), wh=pl.col("wh").sum())
        .cast(MISPLACED)
    )


def _places(readings: pl.DataFrame, meters: pl.DataFrame) -> Cells:
    """Each row's place in `meters`, or -1. Both are largely in order, so a search beats a join."""
    keys, wanted = meters["meter"].to_numpy(), readings["meter"].to_numpy()
    at = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, 0)[at] == wanted, at, -1)


def summarise(inputs: Inputs, mapped: Mapped) -> Summary:
    subtotals = Subtotals.of(mapped.tally, loss_rates(inputs, inputs.day))
    return Summary(subtotals, mapped.strays, mapped.misplaced)


def loss_rates(inputs: Inputs, day: date) -> Grid:
    def work() -> Grid:
        factors = inputs.table("line_loss_factors", day)
        return aggregation.loss_rates(factors, calendar.period_count(day))

    return inputs.once(("loss_rates", day), work)


def loss_rates_of(inputs: Inputs, day: date, meters: pl.DataFrame) -> Cells:
    """The rates of a few meters. Only the run's own day has use for those of every LLF id."""
    if day == inputs.day:
        rates = loss_rates(inputs, day)
    else:
        rates = aggregation.loss_rates(inputs.loss_factors(day, meters), calendar.period_count(day))
    return rates.look_up(meters, absent=0)


def whole_tally(inputs: Inputs, day: date) -> Tally:
    """A day's tally of every meter but those that are shared, from a pass over its readings."""
    first, *rest = inputs.pins.registrations
    total = map_part(inputs, day, first).tally
    for part in rest:
        tally = map_part(inputs, day, part).tally
        total = Tally.concat([total, tally])
        if len(total.wh) > max(MERGE_ROWS, 3 * len(tally.wh)):
            total = total.merged()
    return total


def tally_of_readings(inputs: Inputs, day: date) -> Tally:
    """`whole_tally` for a day's load shapes, which need neither BM Units nor what is missing.

    So where another day has few readings, only their meters are looked up in the register.
    """
    if day == inputs.day or sum(each.file.rows for each in inputs.reading_files(day)) >= LARGE_DAY:
        return whole_tally(inputs, day)
    read = inputs.readings(day)
    keys = pl.concat(frame["meter"] for frame in read).unique()
    shared = sharing_msids(inputs.table("shared_meters", day))
    ids = set(meter_ids(keys.filter(keys >= 0))).difference(shared)
    meters = in_force(inputs.registrations(ids), day).sort("meter_id")
    among = meter_keys(meters["meter_id"]).to_frame()
    frames = [frame.hstack([pl.Series("profile", _places(frame, among))]) for frame in read]
    return tallies.tally(frames, np.zeros(len(meters)), meters, calendar.period_count(day))
