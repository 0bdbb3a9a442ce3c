"""What can be published before anything is metered (P344 BR27, BR28)."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from functools import cached_property

import polars as pl

from calculations.engine.trading import figures, rows
from calculations.engine.trading.day import TradingDay
from calculations.engine.trading.output_rows import Sheet, table_of
from calculations.engine.trading.rows import Tables
from calculations.rules.dated import in_force
from calculations.rules.trading.bm_units.levels import Time, instant_of
from calculations.rules.trading.exact import ZERO
from calculations.rules.trading.market import Unit
from calculations.rules.trading.period import Period, settle_period
from registers.domain import calendar
from registers.domain.quantities import MWH_PLACES, round_half_away
from registers.domain.tables import TABLES

#: All that the indicative figures read. No Party's volumes or contracts are among them.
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
    "bm_units",
    "trading_units",
)
BY_PERIOD = (
    "system_prices",
    "price_actions",
    "accepted_volumes",
    "rr_quarter_hours",
    "rr_standard_products",
)


class _InstructedUnits(TradingDay):
    """A day on which the other BM Units only lend their loss factors to Secondary ones."""

    exact = staticmethod(rows.quickly_exact)

    @cached_property
    def units(self) -> dict[str, Unit]:
        told, units = _instructed(self.tables), self.rows("bm_units")
        return {row["bm_unit_id"]: self._unit(row) for row in units if row["bm_unit_id"] in told}

    def _metered(self, number: int) -> dict[str, Fraction]:
        return dict.fromkeys(self.units, ZERO)


def _instructed(tables: Tables) -> set[str]:
    return {
        unit for n in ("acceptances", "rr_activations") for unit in tables[n]["bm_unit_id"].unique()
    }


def _bm_units(day: date, tables: Tables) -> pl.DataFrame:
    """The day's BM Units, with a row for any that was instructed and is not registered."""
    table = TABLES["bm_units"]
    registered = in_force(table.conform(tables.get("bm_units", table.empty())), day)
    others = sorted(_instructed(tables) - set(registered["bm_unit_id"]))
    unregistered = pl.DataFrame({"bm_unit_id": others}, {"bm_unit_id": pl.String}).with_columns(
        type=pl.lit("transmission"), party_id=pl.lit(""), effective_from=day
    )
    return pl.concat([registered, table.conform(unregistered)])


def _has_data(period: Period) -> bool:
    """Reserve that nets to zero leaves the price stack empty, but is still paid for."""
    is_called = any(position.instructed.was_called for position in period.positions)
    return is_called or any((period.adjustment_actions, period.need_met, period.interconnectors))


def indicative(day: date, tables: Tables) -> dict[str, pl.DataFrame]:
    """Accepted volumes (P344 BR28.1), prices and cashflows (P344 BR28.2), from the data so far.

    They come from the same rules as a run's. With no metered volumes there are no losses to
    share, so each loss multiplier is 1 plus the BM Unit's loss factor. A BM Unit need not be
    registered, and a period for which nothing has arrived is left out.
    """
    inputs = _InstructedUnits(day, {**tables, "bm_units": _bm_units(day, tables)}, {})
    sheets = {name: Sheet(name) for name in BY_PERIOD}
    for number in calendar.periods(day):
        period = inputs.period(number)
        if _has_data(period) or inputs.lookup("price_adjustments", settlement_period=number):
            settled = settle_period(period)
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
