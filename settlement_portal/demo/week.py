"""The demo's inputs: a small market's week, and a correction that comes after it is settled."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from registers.domain import calendar
from settlement_portal.demo import incidents
from settlement_portal.demo.market import parties, sharing, tables
from settlement_portal.demo.market.plan import Market
from settlement_portal.demo.trading import add_trading


@dataclass(frozen=True)
class Week:
    market: Market
    tables: dict[str, pl.DataFrame]
    corrected_day: date
    corrected_readings: pl.DataFrame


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
    )
    inputs = tables.whole(market)
    add_trading(market, inputs)
    # Even Christmas week has three working days.
    first, *_, before_last, last = filter(calendar.is_working_day, market.days)
    incidents.undeliverable_volume(inputs, last)
    incidents.demand_disconnection(inputs, last)
    incidents.silent_battery_meter(inputs, before_last)
    incidents.late_schedule(inputs, before_last)
    incidents.missing_loss_factors(inputs, before_last)
    largest_supplier = next(iter(parties.suppliers(market)))
    right_reading = incidents.slipped_decimal_point(inputs, first, largest_supplier)
    inputs["agent_appointments"] = (
        inputs["metering_systems"]
        .filter(supplier_id=largest_supplier, segment="advanced")
        .select("effective_from", meter_id="msid", party_id="supplier_id")
        .with_columns(agent_id=pl.lit(parties.DATA_SERVICE))
    )
    return Week(market, inputs, first, right_reading)
