"""Settle a day's periods one after another, and gather their figures into tables."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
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
from calculations.engine.trading.whole_market.settled_periods import ALL_CHARGES, SettledPeriods
from calculations.rules.checks import Check
from calculations.rules.dated import modifications_on
from calculations.rules.flexibility.wholesale import IS_ACTIVE
from calculations.rules.trading.charges import Charges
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


#: Has a day's periods settled in parts, and gives those in order.
Sharing = Callable[[TradingDay], Sequence[SettledPeriods]]


def settle_day(inputs: TradingDay, wanted: Collection[str] = BY_NAME) -> Traded:
    """Every period's figures. Of the tables by period, only those wanted are made."""
    return gather(inputs, [SettledPeriods.of(inputs, calendar.periods(inputs.day), wanted)])


def gather(inputs: TradingDay, parts: Sequence[SettledPeriods]) -> Traded:
    """A day from its periods, with each Party's statement (P344 BR11.2, P344 BR17.2)."""
    day = inputs.day
    tables = {
        name: pl.concat([part.tables[name] for part in parts], rechunk=True)
        for name in parts[0].tables
    }
    tables["rr_schedules"] = table_of("rr_schedules", day, figures.rr_schedules(inputs))
    charges: dict[str, list[Charges]] = defaultdict(list)
    for part in parts:
        for party_id, amounts in part.charges.items():
            charges[party_id].append(amounts)
    statements = (
        {"party_id": party_id, **figures.statement(Charges.summing(amounts))}
        for party_id, amounts in charges.items()
    )
    tables["daily_trading_charges"] = table_of("daily_trading_charges", day, statements)
    nets: dict[str, dict[int, Fraction]] = {ALL_CHARGES: {}}
    for check, number, net in (each for part in parts for each in part.nets):
        nets.setdefault(check, {})[number] = net
    causes = [(0, cause) for cause in findings.day_causes(inputs)]
    causes += [each for part in parts for each in part.causes]
    return Traded(tables, [*map(_zero, nets, nets.values())], findings.merged(inputs, causes))


def _zero(name: str, nets: Mapping[int, Fraction]) -> Check:
    wrong = [f"period {number}: £{round_half_away(net, 6)}" for number, net in nets.items() if net]
    return Check(name, len(nets), len(wrong), wrong[0] if wrong else "")


def market_day(inputs: Inputs, volumes: Tables) -> MarketDay:
    """A run's pinned inputs and published volumes, ready to settle."""
    return MarketDay(inputs.day, {name: inputs.table(name) for name in INPUT_TABLES}, volumes)


def trading_day(inputs: Inputs, volumes: Tables) -> TradingDay:
    """The same with each BM Unit by itself, to explain. The figures are the same."""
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


def settle(
    inputs: Inputs,
    volumes: Tables,
    wanted: Collection[str] = BY_NAME,
    sharing: Sharing | None = None,
) -> Traded:
    """The trading stage. A day with no balancing data has only its chargeable demand."""
    if is_traded(inputs):
        market = market_day(inputs, volumes)
        return gather(market, sharing(market)) if sharing else settle_day(market, wanted)
    day, tables = untraded_day(inputs, volumes), {name: _empty(name) for name in BY_NAME}
    if CHARGEABLE_DEMAND.name in wanted:
        tables[CHARGEABLE_DEMAND.name] = chargeable_demand.published(day)
    causes = [(0, cause) for cause in findings.of_any_day(day)]
    return Traded(tables, [], findings.merged(day, causes))


@cache
def _empty(name: str) -> pl.DataFrame:
    return Sheet(name).frame()
