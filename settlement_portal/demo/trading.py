"""Balancing data for the demo's days: an invented system around its meters.

The Virtual Lead Parties are instructed to do what their meters show them doing, and now and then
a little more. The Virtual Trading Party sells about what its meters show. Power stations, a wind
farm and a large consumer make up the rest of the system.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from itertools import count
from typing import Any, NamedTuple

import polars as pl

from calculations.engine import local
from calculations.engine.inputs import Inputs
from calculations.engine.trading.rows import parameters_on
from calculations.engine.volumes import Volumes
from calculations.rules.trading.credit import INDEBTEDNESS_DAYS
from registers.domain import calendar
from registers.domain.tables import TABLES
from settlement_portal.demo.market import network
from settlement_portal.demo.market.flexibility import SOLD
from settlement_portal.demo.market.parties import (
    LEAD_PARTIES,
    TRADER,
    secondary_unit,
    supplier_unit,
    suppliers,
)
from settlement_portal.demo.market.plan import Market


class Station(NamedTuple):
    unit: str
    name: str
    party_id: str
    mw: int
    bid_price: int
    offer_price: int


PARTIES = {"STON": "Stonechat Generation", "SWFT": "Swift Wind", "FORG": "Forge Industries"}
GAS = (
    Station("T_STON-1", "Stonechat 1", "STON", 600, 62, 96),
    Station("T_STON-2", "Stonechat 2", "STON", 400, 55, 112),
    Station("T_STON-3", "Stonechat 3", "STON", 200, 41, 135),
)
PEAKER = Station("T_STON-9", "Stonechat peaker", "STON", 0, 150, 260)
WIND = Station("T_SWFT-1", "Swift offshore", "SWFT", 500, -70, 90)
WORKS = Station("T_FORG-D", "Forge works", "FORG", -1670, 0, 0)
STATIONS = (*GAS, PEAKER, WIND, WORKS)
LOSSES = 0.018
#: This Secondary BM Unit sells Replacement Reserve, and the others use the Balancing Mechanism.
RESERVE_PROVIDER = secondary_unit(list(LEAD_PARTIES)[1], "_C")
#: This one, which the `vlp` login leads, does too until noon.
MORNING_PROVIDER = secondary_unit(next(iter(LEAD_PARTIES)), "_C")
#: Of the periods that the Virtual Trading Party sells.
ALSO_INSTRUCTED = 36, 37
#: The `vlp` login's home batteries, which have no half-hourly meters: their MWh in a period when
#: they are idle, and what they deliver when the rest of their BM Unit does in the evening.
HOMES_IDLE, HOMES_DELIVER = -0.012, 0.008


class Trading:
    """Gathers the rows of the trading tables, a period at a time."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.begin(market.first_day)

    def begin(self, day: date) -> None:
        """Each day has its own draws and acceptance numbers, and is dearer or cheaper."""
        self.day, self.period = day, 1
        self.random = random.Random(f"{self.market.seed} {day}")
        self.acceptance_numbers = count(day.toordinal() % 1000 * 1000)
        #: From about -1, when power is plentiful, to about 1, when it is scarce.
        self.tightness = 0.6 * math.sin(day.toordinal() / 3) + self.random.uniform(-0.5, 0.5)

    def price(self, usual: float) -> float:
        return round(usual * (1 + 0.3 * self.tightness), 2)

    def reserve_price(self) -> float:
        return self.price(104 if self.period > 24 else 38)

    def add(self, table: str, **cells: Any) -> None:
        """Add a row. The day, the period and the first date apply if the table has them."""
        when = {"settlement_date": self.day, "settlement_period": self.period}
        self.rows[table].append({"effective_from": self.market.opened, **when, **cells})

    def line(self, table: str, unit: str, mw: float, minutes: int = 30, **cells: Any) -> None:
        start, level = calendar.period_start(self.day, self.period), round(mw, 3)
        times = {"time_from": start, "time_to": start + timedelta(minutes=minutes)}
        self.add(table, bm_unit_id=unit, level_from=level, level_to=level, **times, **cells)

    def accept(self, unit: str, mw: float, minutes: int = 30, **flags: bool) -> None:
        issued = calendar.period_start(self.day, self.period) - timedelta(minutes=12)
        number = str(next(self.acceptance_numbers))
        self.line(
            "acceptances", unit, mw, minutes, acceptance_id=number, accepted_at=issued, **flags
        )

    def offer(self, unit: str, width: float, bid_price: float, offer_price: float) -> None:
        for pair, price in ((1, offer_price), (-1, bid_price)):
            prices: dict[str, Any] = {
                "bid_price": min(price, offer_price - 8),
                "offer_price": max(price, bid_price + 8),
            }
            self.line("bid_offer_pairs", unit, pair * width, pair=pair, **prices)

    def activate(self, unit: str, party_id: str, mw: float, price: float) -> None:
        start = calendar.period_start(self.day, self.period)
        block = {
            "auction_start": start.replace(minute=0),
            "resolution": "PT30M",
            "position": 1 + start.minute // 30,
            "direction": "up" if mw > 0 else "down",
        }
        size = round(abs(mw), 3)
        bid = {"bid_id": f"{party_id}-{self.period}", "party_id": party_id, "status": "available"}
        self.add("rr_bids", bm_unit_id=unit, maximum_mw=size, price=price - 5, **bid, **block)
        self.add("rr_activations", bm_unit_id=unit, mw=size, price=price, **block)
        if size >= 1 and unit != MORNING_PROVIDER:
            self.add("rr_need_met", mw=0.75 * size, price=price, **block)
            flow = block | {"direction": "down" if mw > 0 else "up", "interconnector_id": "LINK"}
            self.add("rr_interconnector_schedules", mw=0.25 * size, **flow)

    def contract(self, seller: str, buyer: str, mwh: float, account: str = "production") -> None:
        accounts = {"seller_account": account, "buyer_account": "consumption"}
        parties = {"contract_id": f"{seller}-{buyer}", "seller_id": seller, "buyer_id": buyer}
        self.add("energy_contracts", mwh=round(mwh, 3), **parties, **accounts)


def add_trading(market: Market, tables: dict[str, pl.DataFrame]) -> None:
    """Add the trading tables, and their Parties and BM Units, to a market's inputs."""
    trading = Trading(market)
    lead_party = dict(tables["bm_units"].select("bm_unit_id", "party_id").iter_rows())
    _standing_data(trading, tables["bm_units"])
    with_homes = secondary_unit(next(iter(LEAD_PARTIES)), network.gsp_groups(market)[-1])
    levels: dict[str, list[float]] = {station.unit: [station.mw] for station in STATIONS}
    for day, volumes in _volumes(market, tables):
        trading.begin(day)
        rate = round(trading.random.uniform(1.14, 1.16), 4)
        trading.add("exchange_rates", provider="DEMO", eur_per_gbp=rate, effective_from=day)
        for period in calendar.periods(day):
            trading.period = period
            now = {name: by_period[period] for name, by_period in volumes.items()}
            demand: dict[str, float] = defaultdict(float)
            for unit, mwh in now["demand"].items():
                # A Supplier buys for what its customers would have used with no instruction.
                demand[lead_party[unit]] += mwh + now["delivered_through"].get(unit, 0)
                levels.setdefault(unit, []).append(-2 * mwh)
            _system(trading, demand)
            _exempt_supply(trading)
            for unit, mwh in now["secondary_demand"].items():
                metered, delivered = -mwh, now["delivered_by"].get(unit, 0)
                if unit == with_homes:
                    metered, delivered = _with_homes(trading, unit, metered, delivered)
                if lead_party[unit] == TRADER:
                    _trading_unit(trading, unit, metered, delivered)
                else:
                    _secondary_unit(trading, unit, lead_party[unit], metered, delivered)
    _credit(trading, lead_party | {each.unit: each.party_id for each in STATIONS}, levels)
    for name, rows in trading.rows.items():
        added = TABLES[name].conform(pl.DataFrame(rows, infer_schema_length=None))
        tables[name] = pl.concat([tables.get(name, added.clear()), added])


_NEEDED = {
    "demand": ("bm_unit_volumes", "bm_unit_id", "allocated_demand_mwh"),
    "secondary_demand": ("secondary_bm_unit_volumes", "bm_unit_id", "demand_mwh"),
    "delivered_through": ("supplier_delivered_volumes", "supplier_bm_unit_id", "delivered_mwh"),
    "delivered_by": ("supplier_delivered_volumes", "secondary_bm_unit_id", "delivered_mwh"),
}


#: MWh by Settlement Period and BM Unit.
Sums = dict[int, dict[str, float]]


def _volumes(
    market: Market, tables: dict[str, pl.DataFrame]
) -> Iterator[tuple[date, dict[str, Sums]]]:
    """What each day's run will find, of the few volumes that the instructions follow."""
    with local.inputs_of(tables, market.first_day) as first:
        for day in market.days:
            volumes = Volumes(Inputs(first.store, replace(first.pins, day=day)))
            rows = {
                "bm_unit_volumes": volumes.suppliers.demand,
                "secondary_bm_unit_volumes": volumes.secondary_bm_unit_volumes(),
                "supplier_delivered_volumes": volumes.supplier_delivered_volumes(),
            }
            yield day, {name: _sums(rows[table], *of) for name, (table, *of) in _NEEDED.items()}


def _sums(rows: pl.DataFrame, key: str, value: str) -> Sums:
    sums: Sums = defaultdict(dict)
    totals = rows.group_by("settlement_period", key).agg(pl.col(value).sum())
    for period, name, mwh in sorted(totals.iter_rows()):
        sums[period][name] = float(mwh)
    return sums


def _standing_data(trading: Trading, units: pl.DataFrame) -> None:
    trading.add("parameters", name="compensation_price", value="80")
    for party_id, name in PARTIES.items():
        role = "trader" if party_id == WORKS.party_id else "generator"
        trading.add("parties", party_id=party_id, name=name, roles=[role])
    for station in STATIONS:
        status = "consumption" if station is WORKS else "production"
        unit = {"bm_unit_id": station.unit, "name": station.name, "party_id": station.party_id}
        trading.add("bm_units", type="transmission", production_consumption=status, **unit)
    primary = units.filter(pl.col("type") != "secondary")["bm_unit_id"].unique(maintain_order=True)
    for name in (*primary, *(station.unit for station in STATIONS)):
        factor = -0.012 if name == WIND.unit else 0
        trading.add("transmission_loss_factors", bm_unit_id=name, factor=factor)
    notified_at = calendar.day_start(trading.market.opened)
    for item in ("run_up_rate", "run_down_rate"):
        for name, rate in ((GAS[0].unit, 4), (RESERVE_PROVIDER, 0.1), (MORNING_PROVIDER, 0.1)):
            trading.add(
                "dynamic_data", bm_unit_id=name, notified_at=notified_at, item=item, value=rate
            )


def _credit(
    trading: Trading, lead_party: Mapping[str, str], levels: Mapping[str, list[float]]
) -> None:
    """An assessment of each primary BM Unit, from its MW in each period, and everybody's cover."""
    demand: dict[str, float] = dict.fromkeys(lead_party.values(), 0)
    for unit, party_id in lead_party.items():
        if unit.startswith("V_"):
            continue
        mw = levels.get(unit, [0])
        capacity, mean = max(mw, key=abs), sum(mw) / len(mw)
        factor = round(mean / capacity, 4) if capacity else 0
        trading.add(
            "credit_assessments",
            bm_unit_id=unit,
            capacity_mw=round(capacity, 3),
            load_factor=factor,
        )
        demand[party_id] -= mean
    price = float(parameters_on({}, trading.day).credit_assessment_price)
    for party_id, mean in demand.items():
        # Days that no run has settled have no contracts, so all their demand counts as a debt.
        unhedged = mean * 24 * INDEBTEDNESS_DAYS * price
        least = 1_500_000 if party_id in PARTIES else 5000
        trading.add("credit_cover", party_id=party_id, amount=max(least, round(1.5 * unhedged, -3)))


def _exempt_supply(trading: Trading) -> None:
    """A small solar farm sells to some of the largest Supplier's customers, around noon."""
    if (sun := 1 - ((trading.period - 24.5) / 6) ** 2) > 0:
        market = trading.market
        unit = supplier_unit(next(iter(suppliers(market))), network.gsp_groups(market)[0])
        trading.add("exempt_supply", bm_unit_id=unit, mwh=round(0.01 * sun, 4))


def _system(trading: Trading, supplier_demand: Mapping[str, float]) -> None:
    """One period of the power stations. The system is short at the peaks and long at night."""
    draw, period = trading.random, trading.period
    short_mw = 170 * math.sin((period - 16) * math.pi / 24) + draw.gauss(
        20 + 40 * trading.tightness, 50
    )
    market_price = round(trading.price(78) + short_mw / 12 + draw.gauss(0, 3), 2)
    scarcity = {"loss_of_load_probability": 0, "stor_window": period > 14}
    trading.add("price_adjustments", market_price=market_price, **scarcity)
    moved: dict[Station, float] = defaultdict(float)
    if 2 <= period <= 30:
        moved[WIND] = -draw.randint(30, 90)
        trading.accept(WIND.unit, WIND.mw + moved[WIND], so_flag=True)
    needed = short_mw - moved[WIND]
    for station in GAS:
        if station is GAS[0] and period in (35, 36, 37):
            moved[station] = 60
            trading.activate(station.unit, station.party_id, 60, trading.reserve_price())
        elif mw := round(max(-80, min(80, needed))):
            moved[station] = mw
            trading.accept(station.unit, station.mw + mw)
        needed -= moved[station]
    if short_mw > 150:
        moved[PEAKER] = 120 * 6 / 30
        trading.accept(PEAKER.unit, 120, minutes=6, stor_flag=True)
    for number in range(draw.randint(0, 2)):
        volume, price = draw.choice((-12, -0.05, 8, 15)), draw.randint(55, 125)
        trading.add("adjustment_actions", action_id=str(number + 1), volume=volume, price=price)

    generated = 0.0
    for station in STATIONS[:-1]:
        trading.line("physical_notifications", station.unit, station.mw)
        spread = draw.randint(-6, 6)
        offer_price = round(trading.price(station.offer_price)) + spread
        trading.offer(station.unit, 200, station.bid_price + spread, offer_price)
        mwh = round((station.mw + moved[station] * draw.choice((1, 1, 1, 0.9))) / 2, 3)
        trading.add("metered_volumes", bm_unit_id=station.unit, mwh=mwh)
        generated += mwh
    consumed = generated * (1 - LOSSES) - sum(supplier_demand.values())
    trading.add("metered_volumes", bm_unit_id=WORKS.unit, mwh=round(-consumed, 3))
    for party_id, mwh in supplier_demand.items():
        trading.contract(GAS[0].party_id, party_id, mwh * draw.gauss(1, 0.04))
    for party_id in (GAS[0].party_id, WIND.party_id):
        sold = sum(station.mw for station in STATIONS if station.party_id == party_id) / 2
        trading.contract(party_id, WORKS.party_id, sold * (1 - LOSSES / 2))


def _secondary_unit(
    trading: Trading, unit: str, party_id: str, metered: float, delivered: float
) -> None:
    """Notify what it would have done, and instruct what it did. One call in five is more."""
    if not metered:
        return
    notified = 2 * (metered - delivered)
    trading.line("physical_notifications", unit, notified)
    if abs(delivered) < 0.005:
        return
    mw = 2 * delivered * (1.25 if trading.period % 5 == 0 else 1)
    if unit == RESERVE_PROVIDER or (unit == MORNING_PROVIDER and trading.period <= 24):
        trading.activate(unit, party_id, mw, trading.reserve_price())
    else:
        trading.offer(unit, 1, bid_price=25, offer_price=trading.price(165))
        trading.accept(unit, notified + mw)


def _with_homes(
    trading: Trading, unit: str, metered: float, delivered: float
) -> tuple[float, float]:
    """Report the home batteries' volumes (P483), and give the whole BM Unit's."""
    more = HOMES_DELIVER if delivered >= 0.005 else 0
    own = round(HOMES_IDLE + more, 3)
    trading.add("reported_asset_volumes", bm_unit_id=unit, metered_mwh=own, delivered_mwh=more)
    return metered + own, delivered + more


def _trading_unit(trading: Trading, unit: str, metered: float, deviation: float) -> None:
    """Sell about what it turns down (P415). At the very peak, the NETSO buys a third of that."""
    baseline_mw = 2 * (metered - deviation)
    trading.line("physical_notifications", unit, baseline_mw)
    if trading.period not in SOLD or not trading.market.is_traded(trading.day):
        return
    instructed = deviation / 3 if trading.period in ALSO_INSTRUCTED else 0
    if instructed:
        trading.offer(unit, 1, bid_price=25, offer_price=trading.price(165))
        trading.accept(unit, baseline_mw + 2 * instructed)
    sold = (deviation - instructed) * trading.random.gauss(1, 0.08)
    trading.contract(TRADER, WORKS.party_id, sold, account="consumption")
