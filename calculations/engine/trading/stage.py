"""Settle a day's periods one after another, and gather their figures into tables."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import polars as pl

from calculations.engine.inputs import Inputs
from calculations.engine.trading import chargeable_demand, figures, findings
from calculations.engine.trading.day import TradingDay
from calculations.engine.trading.output_rows import Sheet, table_of
from calculations.engine.trading.result_tables import BY_NAME, CHARGEABLE_DEMAND
from calculations.engine.trading.rows import Tables
from calculations.engine.trading.whole_market.market_day import MarketDay
from calculations.rules.checks import Check
from calculations.rules.dated import modifications_on
from calculations.rules.flexibility.wholesale import IS_ACTIVE
from calculations.rules.trading.charges import Charges
from calculations.rules.trading.period import settle_period
from registers.domain import calendar
from registers.domain.findings import Finding
from registers.domain.modifications import OF_TABLES
from registers.domain.quantities import round_half_away
from registers.domain.tables import trading

#: A day is traded if one of these has a row for it, or a wholesale notification stands.
BALANCING_DATA = (
    "acceptances",
    "adjustment_actions",
    "energy_contracts",
    "metered_volumes",
    "physical_notifications",
    "price_adjustments",
    "rr_activations",
    "rr_need_met",
)
INPUT_TABLES = (
    "parties",
    "party_roles",
    "bm_units",
    "parameters",
    *(getattr(trading, name).name for name in trading.__all__),
)


@dataclass(frozen=True)
class Traded:
    #: Every trading result table, as it is published.
    tables: dict[str, pl.DataFrame]
    checks: list[Check]
    findings: list[Finding]


def settle_day(inputs: TradingDay, wanted: Collection[str] = BY_NAME) -> Traded:
    """Every period's figures, and each Party's statement (P344 BR11.2, P344 BR17.2).

    In each period with any credited energy, all Trading Charges and the System Operator Cashflow
    must net to exactly zero (P344 BR18.4). Of the tables by period, only those wanted are made.
    """
    day = inputs.day
    sheets = {name: Sheet(name) for name in figures.PERIOD_FIGURES if name in wanted}
    charges: dict[str, list[Charges]] = defaultdict(list)
    causes = [(0, cause) for cause in findings.day_causes(inputs)]
    nets, net_compensation, losses = {}, {}, {}
    for number in calendar.periods(day):
        period = inputs.period(number)
        settled = settle_period(period)
        for name, sheet in sheets.items():
            rows = figures.PERIOD_FIGURES[name](period, settled)
            sheet.add(rows, settlement_date=day, settlement_period=number)
        for party_id, amounts in settled.parties.items():
            charges[party_id].append(amounts)
        causes += [(number, cause) for cause in findings.period_causes(inputs, number, settled)]
        if settled.returns_residual:
            nets[number] = settled.system.net_credit
        if settled.compensation.price and any(map(any, settled.compensation.volumes.values())):
            net_compensation[number] = settled.system.net_compensation
        losses[number] = settled.losses

    quiet = {}
    if isinstance(inputs, MarketDay) and "bm_unit_charges" in sheets:
        quiet["bm_unit_charges"] = inputs.quiet.charges(losses)
    tables = {name: sheet.published(quiet.get(name)) for name, sheet in sheets.items()}
    tables["rr_schedules"] = table_of("rr_schedules", day, figures.rr_schedules(inputs))
    statements = (
        {"party_id": party_id, **figures.statement(Charges.summing(amounts))}
        for party_id, amounts in charges.items()
    )
    tables["daily_trading_charges"] = table_of("daily_trading_charges", day, statements)
    if CHARGEABLE_DEMAND.name in wanted:
        tables[CHARGEABLE_DEMAND.name] = chargeable_demand.published(inputs, losses)
    checks = [_zero("Trading Charges and the System Operator Cashflow net to zero", nets)]
    if net_compensation:
        checks.append(_zero("The three compensation cashflows net to zero", net_compensation))
    return Traded(tables, checks, findings.merged(inputs, causes))


def _zero(name: str, nets: Mapping[int, Fraction]) -> Check:
    wrong = [f"period {number}: £{round_half_away(net, 6)}" for number, net in nets.items() if net]
    return Check(name, len(nets), len(wrong), wrong[0] if wrong else "")


def trading_day(inputs: Inputs, volumes: Tables) -> TradingDay:
    """A run's pinned inputs and published volumes, with each BM Unit by itself, to explain."""
    return TradingDay(inputs.day, {name: inputs.table(name) for name in INPUT_TABLES}, volumes)


def is_traded(inputs: Inputs) -> bool:
    pinned = inputs.pins.tables
    if any(len(inputs.table(name, inputs.day)) for name in BALANCING_DATA if name in pinned):
        return True
    notified = inputs.table("wholesale_notifications", inputs.day).filter(IS_ACTIVE)
    return len(notified) > 0 and "P415" in modifications_on(inputs.day, inputs.table("parameters"))


def untraded_day(inputs: Inputs, volumes: Tables) -> TradingDay:
    """The little that a day with no balancing data reads."""
    names = ("parameters", "bm_units", *OF_TABLES)
    return TradingDay(inputs.day, {name: inputs.table(name) for name in names}, volumes)


def settle(inputs: Inputs, volumes: Tables, wanted: Collection[str] = BY_NAME) -> Traded:
    """The trading stage. A day with no balancing data has only its chargeable demand."""
    if is_traded(inputs):
        tables = {name: inputs.table(name) for name in INPUT_TABLES}
        return settle_day(MarketDay(inputs.day, tables, volumes), wanted)
    day, tables = untraded_day(inputs, volumes), {name: _empty(name) for name in BY_NAME}
    if CHARGEABLE_DEMAND.name in wanted:
        tables[CHARGEABLE_DEMAND.name] = chargeable_demand.published(day)
    causes = [(0, cause) for cause in findings.of_any_day(day)]
    return Traded(tables, [], findings.merged(day, causes))


@cache
def _empty(name: str) -> pl.DataFrame:
    return Sheet(name).frame()
