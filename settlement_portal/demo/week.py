"""The demo's inputs: a small market's week, and a correction that comes after it is settled."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from calculations.engine.table_description import BY_PERIOD
from calculations.rules.timetable import WORKING_DAYS
from registers.domain import calendar
from registers.domain.tables import TABLES
from settlement_portal.demo import estimates, incidents
from settlement_portal.demo.market import network, parties, sharing, tables
from settlement_portal.demo.market.plan import Market
from settlement_portal.demo.market.standing_data import REFERENCE_DAYS
from settlement_portal.demo.trading import RESERVE_PROVIDER, add_trading


@dataclass(frozen=True)
class Week:
    market: Market
    tables: dict[str, pl.DataFrame]
    corrected_day: date
    corrected_readings: pl.DataFrame
    #: The day off on which the unmetered supplies' load shape takes the back-stop.
    back_stop_day: date


def week_before(today: date) -> Week:
    """The seven days that ended last night, with an example of every calculation."""
    market = Market(
        meters=3000,
        first_day=today - timedelta(days=7),
        last_day=today - timedelta(days=1),
        pairs=20,
        baselined_pairs=2,
        shared_meters=len(sharing.ARRANGEMENTS),
        declared_sites=3,
        gsp_groups=3,
        suppliers=6,
        trading_sites=2,
    )
    inputs = tables.whole(market)
    add_earlier_loss_factors(inputs, market)
    submit_expected_volumes(inputs, market)
    add_trading(market, inputs)
    report_ramps(inputs, RESERVE_PROVIDER)
    inputs["readings"] = estimates.as_sent(market, inputs, usually_late=0).at_first
    _start_timetable(inputs, market)
    # Even Christmas week has three working days.
    first, *_, before_last, last = filter(calendar.is_working_day, market.days)
    incidents.undeliverable_volume(inputs, last)
    incidents.demand_disconnection(inputs, last)
    incidents.silent_battery_meter(inputs, before_last)
    incidents.late_schedule(inputs, before_last)
    incidents.missing_loss_factors(inputs, before_last)
    # Flag B needs a day with no earlier one of its type to borrow from. Flag E needs one with.
    earlier = calendar.previous_day_of_same_type
    days_off = (day for day in market.days if not calendar.is_working_day(day))
    back_stop_day = next(day for day in days_off if earlier(day) < market.first_utc_day)
    for day in (back_stop_day, last):
        incidents.silent_street_lights(inputs, day)
    largest_supplier = next(iter(parties.suppliers(market)))
    right_reading = incidents.slipped_decimal_point(inputs, first, largest_supplier)
    _appoint_data_service(inputs, largest_supplier)
    return Week(market, inputs, first, right_reading, back_stop_day)


def add_earlier_loss_factors(inputs: incidents.Tables, market: Market) -> None:
    """A declared site's storage proportion looks back on days before the week."""
    table = TABLES["line_loss_factors"]
    days = (market.first_day - timedelta(days=n) for n in range(1, REFERENCE_DAYS + 1))
    earlier = (table.conform(network.line_loss_factors(market, day)) for day in days)
    inputs[table.name] = pl.concat([inputs[table.name], *earlier])


def submit_expected_volumes(inputs: incidents.Tables, market: Market) -> None:
    """One ordinary pair joins a Baselined BM Unit, so its Party says what it expects of it."""
    pairs = inputs["msid_pairs"]
    unit = pairs.filter(status="baselined")["bm_unit_id"][0]
    beside = pairs.filter(pl.col("bm_unit_id") == f"{unit[:-1]}1", use="boundary", status="active")
    pair = beside.drop_nulls("export_msid").row(-1, named=True)
    moved = pl.when(import_msid=pair["import_msid"]).then(pl.lit(unit)).otherwise("bm_unit_id")
    inputs["msid_pairs"] = pairs.with_columns(bm_unit_id=moved)

    # It expects what was metered, less what it was called on to deliver, with typical losses.
    meters = {pair["import_msid"]: -1, pair["export_msid"]: 1}
    readings = inputs["readings"].filter(pl.col("meter_id").is_in(list(meters)))
    exported = readings.with_columns(
        mwh=pl.col("kwh").cast(float) * pl.col("meter_id").replace_strict(meters) / 1000
    )
    called = inputs["delivered_volumes"].filter(import_id=pair["import_msid"])
    parts = [
        tables.by_settlement_period(market, exported),
        called.with_columns(-pl.col("mwh").cast(float)),
    ]
    expected = (
        pl.concat([part.select(*BY_PERIOD, "mwh") for part in parts], how="vertical_relaxed")
        .group_by(BY_PERIOD, maintain_order=True)
        .agg((pl.sum("mwh") * (1 + network.TYPICAL_LOSSES["L"])).round(4))
        .with_columns(party_id=pl.lit(pair["party_id"]), bm_unit_id=pl.lit(unit))
    )
    inputs["submitted_expected_volumes"] = TABLES["submitted_expected_volumes"].conform(expected)


def report_ramps(inputs: incidents.Tables, *units: str) -> None:
    """Reserve ramps into the periods on either side of a call, so a little is delivered in them."""
    table, reported = TABLES["delivered_volumes"], inputs["delivered_volumes"]
    pairs = inputs["msid_pairs"].filter(pl.col("bm_unit_id").is_in(units))
    called = reported.join(pairs.select("party_id", import_id="import_msid"), on=table.key[:2])
    ramps = pl.concat(
        called.with_columns(pl.col("settlement_period") + step, pl.col("mwh") / 25)
        for step in (-1, 1)
    )
    together = pl.concat([reported, table.conform(ramps)])
    inputs[table.name] = together.unique(table.key, keep="first", maintain_order=True)


def _start_timetable(inputs: incidents.Tables, market: Market) -> None:
    """Keeps the calendar off the days before the week, on which only a few sites have readings."""
    timetable = pl.DataFrame(
        {"name": f"{run_type.lower()}_working_days", "value": str(value), "effective_from": day}
        for run_type, usual in WORKING_DAYS.items()
        for day, value in [(market.opened, 0), (market.first_day, usual)]
    )
    inputs["parameters"] = pl.concat([inputs["parameters"], timetable])


def _appoint_data_service(inputs: incidents.Tables, supplier_id: str) -> None:
    """It reads the Supplier's advanced meters, and has confirmed all their pairs but one."""
    appointments = (
        inputs["metering_systems"]
        .filter(supplier_id=supplier_id, segment="advanced")
        .select("effective_from", meter_id="msid", party_id="supplier_id")
        .with_columns(agent_id=pl.lit(parties.DATA_SERVICE))
    )
    paired = pl.concat(inputs["msid_pairs"].select("import_msid", "export_msid").get_columns())
    told = appointments.filter(pl.col("meter_id").is_in(paired.implode()))
    inputs["agent_appointments"] = appointments
    inputs["pair_confirmations"] = told[1:].with_columns(
        msid="meter_id", answer=pl.lit("confirmed")
    )
