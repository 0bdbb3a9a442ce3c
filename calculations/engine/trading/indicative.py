"""What can be published before anything is metered (P344 BR27, BR28)."""

from collections import defaultdict
from datetime import date
from fractions import Fraction

import polars as pl

from calculations.engine.trading import figures, rows
from calculations.engine.trading.day import TradingDay
from calculations.engine.trading.frames import Sheet, table_of
from calculations.engine.trading.rows import Tables
from calculations.rules.trading.period import settle_period
from calculations.rules.trading.profiles import Time, instant_of
from registers.domain import calendar
from registers.domain.quantities import MWH_PLACES, round_half_away
from registers.domain.tables import TABLES

#: All that the indicative figures read. Each is public.
INDICATIVE_INPUTS = (
    "acceptances",
    "adjustment_actions",
    "bid_offer_pairs",
    "dynamic_data",
    "parameters",
    "physical_notifications",
    "price_adjustments",
    "rr_activations",
    "rr_interconnector_schedules",
    "rr_need_met",
    "transmission_loss_factors",
)
BY_PERIOD = ("system_prices", "price_actions", "accepted_volumes", "rr_quarter_hours")


def indicative(day: date, tables: Tables) -> dict[str, pl.DataFrame]:
    """Accepted volumes (P344 BR28.1), prices and cashflows (P344 BR28.2), from the data so far.

    They come from the same rules as a run's. With no metered volumes there are no losses to
    share, so each loss multiplier is 1 plus the BM Unit's loss factor. A BM Unit need not be
    registered, and a period for which nothing has arrived is left out.
    """
    instructed = {
        unit for n in ("acceptances", "rr_activations") for unit in tables[n]["bm_unit_id"]
    }
    units = pl.DataFrame({"bm_unit_id": sorted(instructed)}).with_columns(
        type=pl.lit("transmission"), party_id=pl.lit(""), effective_from=day
    )
    inputs = TradingDay(day, {**tables, "bm_units": TABLES["bm_units"].conform(units)}, {})
    sheets = {name: Sheet(name) for name in BY_PERIOD}
    for number in calendar.periods(day):
        period = inputs.period(number)
        settled = settle_period(period)
        if settled.pricing.actions or inputs.lookup("price_adjustments", settlement_period=number):
            for name, sheet in sheets.items():
                made = figures.PERIOD_FIGURES[name](period, settled)
                sheet.add(made, settlement_date=day, settlement_period=number)
    found = {name: each.published().drop("party_id", strict=False) for name, each in sheets.items()}
    return found | {"rr_schedules": table_of("rr_schedules", day, figures.rr_schedules(inputs))}


def bid_totals(bids: pl.DataFrame, activations: pl.DataFrame) -> pl.DataFrame:
    """The MWh offered, unavailable and activated in each quarter hour (P344 BR27.2)."""
    sources = {
        "offered_mwh": (bids, "maximum_mw"),
        "unavailable_mwh": (bids.filter(pl.col("status") != "available"), "maximum_mw"),
        "activated_mwh": (activations, "mw"),
    }
    totals: dict[tuple[Time, str], dict[str, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for name, (frame, quantity) in sources.items():
        for row in frame.iter_rows(named=True):
            for block in rows.activations([row], quantity):
                totals[block.start, row["direction"]][name] += abs(block.volume)
    schema = {
        "quarter_start": pl.Datetime("us", "UTC"),
        "direction": pl.String(),
        **dict.fromkeys(sources, pl.Decimal(38, MWH_PLACES)),
    }
    lines = [
        (instant_of(start), direction, *(round_half_away(sums[n], MWH_PLACES) for n in sources))
        for (start, direction), sums in sorted(totals.items())
    ]
    return pl.DataFrame(lines, schema, orient="row")
