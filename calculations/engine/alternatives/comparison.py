"""What moved between two settlements of a day, and why.

The inputs are changed from the one run's to the other's a cause at a time, and the day is settled
after each. A cause is credited with what moved at its step, so the causes sum to the difference.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import polars as pl

from calculations.engine import settlement
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.alternatives.variants import Supposed, WithFactors
from calculations.engine.inputs import Inputs, Pins
from calculations.engine.table_description import Figure
from calculations.engine.trading import stage
from calculations.engine.trading.day import VOLUME_RESULTS
from calculations.engine.trading.result_tables import CHARGES, NET
from calculations.engine.volumes import Volumes
from calculations.rules.dated import in_force
from calculations.rules.exact import as_kwh
from calculations.rules.grids import PERIOD, PERIOD_COLUMNS
from calculations.rules.supplier_volumes.classes import assign_bm_units
from calculations.store.files import Store
from calculations.store.registrations import Part
from registers.domain.quantities import MWH_PLACES
from registers.domain.tables import TABLES


class Measure(NamedTuple):
    """A published figure that is compared, period by period."""

    table: str
    figure: Figure
    #: The key that tells one period's figures apart, and the column that it is in the table.
    subject: str | None = "bm_unit_id"
    unit_column: str = "bm_unit_id"

    @classmethod
    def of(cls, table: str, column: str, title: str = "", **more: Any) -> "Measure":
        figure = next(f for f in settlement.RESULT_TABLES[table].figures if f.name == column)
        return cls(table, replace(figure, title=title or figure.title), **more)


PRICE = "system_price"
MEASURES = {
    "allocated_demand": Measure.of("bm_unit_volumes", "allocated_demand_mwh"),
    "non_chargeable": Measure.of("bm_unit_volumes", "non_chargeable_mwh"),
    "absvd": Measure.of("bm_unit_volumes", "absvd_mwh"),
    "secondary_demand": Measure.of(
        "secondary_bm_unit_volumes", "demand_mwh", "Secondary BM Unit demand"
    ),
    "delivered": Measure.of(
        "supplier_delivered_volumes",
        "delivered_mwh",
        "Delivered volume",
        unit_column="secondary_bm_unit_id",
    ),
    **{
        charge.name.removesuffix("_gbp"): Measure("trading_charges", charge, "party_id")
        for charge in (NET, *CHARGES)
    },
    PRICE: Measure.of("system_prices", PRICE, subject=None),
    # Chargeable demand is this, and two of the measures above.
    "exempt_supply": Measure.of("chargeable_demand", "exempt_mwh"),
}
MEASURED_TABLES = sorted({measure.table for measure in MEASURES.values()})
#: What names one figure. Its `party_id` is the Party that may see it. The price is anyone's.
KEYS = ["measure", "party_id", "bm_unit_id", PERIOD]
VALUE = pl.Decimal(38, MWH_PLACES)


def _with_their_tables(*causes: str) -> dict[str, tuple[str, ...]]:
    return {cause: tuple(t.name for t in TABLES.values() if t.cause == cause) for cause in causes}


#: The causes in the order that they are changed. Who holds a meter changes before its readings do,
#: so that no Party is shown a correction to a meter that it has lost.
VOLUME_CAUSES = _with_their_tables(
    *("Registrations", "Schedules", "Declarations", "Readings", "Delivered volumes"),
    *("Disconnections", "Loss factors", "Parameters"),
)
KNOCK_ON, TAKE, METHOD = "GSP Group Correction", "The Take", "Method"
#: These follow the Take. None of them changes which meters are read, or what they read.
TRADING_CAUSES = _with_their_tables("Metered volumes", "Balancing actions", "Contracts")
CAUSES = (*VOLUME_CAUSES, KNOCK_ON, TAKE, *TRADING_CAUSES, METHOD)

READINGS_KEPT = 50
"""For each BM Unit, how many of its changed readings are listed."""


def figures(table_of: Callable[[str], pl.DataFrame]) -> pl.DataFrame:
    """Each measure's `value` by KEYS, from result tables as they are stored."""
    tables, nobody = {name: table_of(name) for name in MEASURED_TABLES}, pl.lit(None, pl.String)
    frames = (
        tables[measure.table].select(
            PERIOD,
            measure=pl.lit(name),
            party_id=next(iter(settlement.RESULT_TABLES[measure.table].owners), nobody),
            bm_unit_id=measure.unit_column if measure.subject == "bm_unit_id" else nobody,
            value=pl.col(measure.figure.name).cast(VALUE),
        )
        for name, measure in MEASURES.items()
    )
    return pl.concat(frames).group_by(KEYS).agg(pl.sum("value"))


def figures_of(suppliers: Suppliers) -> pl.DataFrame:
    """The figures that a run would publish."""
    volumes = Volumes(suppliers.inputs, suppliers)
    tables = {name: settlement.volume_table(volumes, name) for name in VOLUME_RESULTS}
    tables |= stage.settle(volumes.inputs, tables, MEASURED_TABLES).tables
    return figures(tables.__getitem__)


def difference(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Every figure with its `before`, `after` and `change`. No row counts as zero."""
    return (
        before.rename({"value": "before"})
        .join(
            after.rename({"value": "after"}), on=KEYS, how="full", coalesce=True, nulls_equal=True
        )
        .with_columns(pl.col("before", "after").fill_null(0))
        .with_columns(change=pl.col("after") - pl.col("before"))
        .sort(KEYS)
    )


def waterfall(
    store: Store, before: Pins, after: Pins, published: tuple[pl.DataFrame, pl.DataFrame]
) -> pl.DataFrame:
    """The `change` that each `cause` made to each figure, leaving out zeros.

    Whatever the inputs do not account for, such as a change of code between the runs, is METHOD's.
    """
    stages = [("", published[0]), *_stages(store, before, after), (METHOD, published[1])]
    steps = (
        difference(earlier, later).with_columns(cause=pl.lit(cause))
        for (_, earlier), (cause, later) in pairwise(stages)
    )
    return (
        pl.concat(steps)
        .group_by(*KEYS, "cause")
        .agg(pl.sum("change"))
        .filter(pl.col("change") != 0)
        .sort(*KEYS, "cause")
    )


def _stages(store: Store, pins: Pins, after: Pins) -> Iterator[tuple[str, pl.DataFrame]]:
    """The figures after each cause. The first run's correction factors hold until the knock-on."""
    market = Suppliers(Supposed(store, pins))
    yield METHOD, figures_of(market)
    held, corrected = market.factors, market
    for cause, tables in VOLUME_CAUSES.items():
        if (changed := _with_tables(pins, after, tables)) != pins:
            pins = changed
            market = WithFactors(Supposed(store, pins), held)
            yield cause, figures_of(market)
    if market is not corrected:
        yield KNOCK_ON, figures_of(_corrected(market, pins))
    pins = replace(_with_tables(pins, after, ("gsp_group_takes",)), run_type=after.run_type)
    if not _takes(retaken := _corrected(market, pins)).equals(_takes(corrected)):
        yield TAKE, figures_of(retaken)
    for cause, tables in TRADING_CAUSES.items():
        if (changed := _with_tables(pins, after, tables)) != pins:
            pins = changed
            yield cause, figures_of(_corrected(market, pins))


def _takes(market: Suppliers) -> pl.DataFrame:
    return market.takes.select("gsp_group", PERIOD, "mwh").sort("gsp_group", PERIOD)


def _corrected(market: Suppliers, pins: Pins) -> Suppliers:
    """The same market corrected to the Take in these pins, without reading its meters again."""
    again = Suppliers(Supposed(market.inputs.store, pins))
    again.summary, again.named_readings = market.summary, market.named_readings
    return again


def _with_tables(pins: Pins, other: Pins, names: tuple[str, ...]) -> Pins:
    tables = {name: files for name, files in pins.tables.items() if name not in names}
    pins = replace(pins, tables=tables | {n: other.tables[n] for n in names if n in other.tables})
    if "readings" in names:
        pins = replace(pins, readings=other.readings)
    if "bank_holidays" in names:
        pins = replace(pins, bank_holidays=other.bank_holidays)
    if "metering_systems" in names:
        versions = other.registration_versions
        pins = replace(pins, registrations=other.registrations, registration_versions=versions)
    return pins


def changed_readings(before: Inputs, after: Inputs) -> pl.DataFrame:
    """The day's readings that differ, each with a Party and BM Unit that its meter now counts for.

    Each BM Unit keeps its largest few. A reading that only one run had is null in the other.
    """
    day = after.day
    portfolios = Volumes(after).flexibility.portfolios.select("meter_id", "party_id", "bm_unit_id")
    found = [_NO_READINGS]
    for part in after.pins.registrations:
        if before.reading_files(day, part.buckets) == after.reading_files(day, part.buckets):
            continue
        changed = _changed_in(part, before, after)
        meters = in_force(after.registrations(changed["meter_id"].unique()), day)
        supplied = assign_bm_units(meters, after.table("bm_units"), day).select(
            "meter_id", party_id="supplier_id", bm_unit_id="bm_unit_id"
        )
        holders = pl.concat([supplied, portfolios])
        found.append(_largest(changed.join(holders, on="meter_id").select(_NO_READINGS.columns)))
    return _largest(pl.concat(found, how="vertical_relaxed"))


_NO_READINGS = pl.DataFrame(
    schema={
        **dict.fromkeys(["party_id", "bm_unit_id", "meter_id"], pl.String),
        PERIOD: pl.Int32,
        **dict.fromkeys(["before_kwh", "after_kwh", "change_kwh"], pl.Decimal(38, 3)),
    }
)


def _changed_in(part: Part, before: Inputs, after: Inputs) -> pl.DataFrame:
    def by_meter(inputs: Inputs) -> pl.DataFrame:
        frames = inputs.readings(inputs.day, buckets=part.buckets)
        return pl.concat(frames, how="diagonal").group_by("meter").agg(pl.col(PERIOD_COLUMNS).max())

    earlier = by_meter(before)
    both = earlier.join(by_meter(after), on="meter", how="full", coalesce=True, suffix="_after")
    periods = (
        both.select("meter", pl.lit(int(n), pl.Int32).alias(PERIOD), was=n, now=f"{n}_after")
        .filter(pl.col("was").ne_missing(pl.col("now")))
        for n in earlier.drop("meter").columns
    )  # fmt: skip
    kwh = {
        "before_kwh": pl.col("was"),
        "after_kwh": pl.col("now"),
        "change_kwh": pl.col("now").fill_null(0) - pl.col("was").fill_null(0),
    }
    return pl.concat(periods).select(
        PERIOD,
        meter_id=pl.col("meter").cast(pl.String).str.zfill(13),
        **{name: as_kwh(wh).cast(pl.Decimal(38, 3)) for name, wh in kwh.items()},
    )


def _largest(readings: pl.DataFrame) -> pl.DataFrame:
    ordered = readings.sort(-pl.col("change_kwh").abs(), "meter_id", PERIOD, "bm_unit_id")
    return ordered.filter(pl.int_range(pl.len()).over("party_id", "bm_unit_id") < READINGS_KEPT)
