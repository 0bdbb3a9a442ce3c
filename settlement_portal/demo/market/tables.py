"""A whole market as input tables, a part at a time, so that any size fits in memory."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from registers.domain import calendar
from registers.domain.tables import TABLES
from settlement_portal.demo.market import network, parties, standing_data
from settlement_portal.demo.market.declarations import add_declared_sites
from settlement_portal.demo.market.demand_profiles import HALF_HOURS, Day, Floats
from settlement_portal.demo.market.flexibility import add_pairs, add_trading_sites
from settlement_portal.demo.market.plan import Market
from settlement_portal.demo.market.population import BLOCK_SIZE, Block
from settlement_portal.demo.market.sharing import add_shared_meters
from settlement_portal.demo.market.sites import Sites

Part = tuple[str, pl.DataFrame]
"""A table's name and some of its rows."""


def generate(market: Market) -> Iterator[Part]:
    """Every input table of the market. The large ones come in several parts."""
    for name, rows in _parts(market):
        yield name, TABLES[name].conform(rows)


def whole(market: Market) -> dict[str, pl.DataFrame]:
    """Every input table at once, for a market that fits in memory."""
    parts = defaultdict(list)
    for name, rows in generate(market):
        parts[name].append(rows)
    return {name: pl.concat(frames) for name, frames in parts.items()}


def write(parts: Iterable[Part], folder: Path) -> None:
    """Saves the parts as Parquet files that `load` accepts, such as `readings-0001.parquet`."""
    folder.mkdir(parents=True, exist_ok=True)
    written: Counter[str] = Counter()
    for name, rows in parts:
        written[name] += 1
        rows.write_parquet(folder / f"{name}-{written[name]:04}.parquet")


def _parts(market: Market) -> Iterator[Part]:
    yield "parties", parties.parties(market)
    yield "bm_units", parties.bm_units(market)
    yield "parameters", standing_data.parameters(market)
    yield "consumption_component_classes", standing_data.consumption_component_classes(market)
    yield "load_shape_categories", standing_data.load_shape_categories(market)
    factors = [network.line_loss_factors(market, day) for day in market.days]
    yield "line_loss_factors", pl.concat(factors)

    sites = Sites(market)
    add_pairs(sites)
    add_shared_meters(sites)
    add_declared_sites(sites)
    add_trading_sites(sites)
    ordinary_meters = market.meters - len(sites.rows["metering_systems"])
    if ordinary_meters < 0:
        raise ValueError(f"{market.meters} meters are too few for this market's special sites.")
    yield from sites.tables().items()

    demand: dict[date, Floats] = defaultdict(lambda: np.zeros((market.gsp_groups, HALF_HOURS)))
    yield from _site_parts(market, sites, demand)
    serials = range(sites.serials_used, sites.serials_used + ordinary_meters)
    days = [Day.of(market, day) for day in calendar.days(market.first_utc_day, market.last_day)]
    for start in range(0, ordinary_meters, BLOCK_SIZE):
        block = Block(market, serials[start : start + BLOCK_SIZE])
        yield "metering_systems", block.metering_systems()
        for day in days:
            kwh = block.energy(day)
            demand[day.utc_date] += block.demand(kwh)
            yield "readings", block.readings(day, kwh)
    yield "gsp_group_takes", _takes(market, days, demand)


def _site_parts(market: Market, sites: Sites, demand: dict[date, Floats]) -> Iterator[Part]:
    history = timedelta(days=max(site.history for site in sites.sites))
    delivered = []
    for utc_day in calendar.days(market.first_utc_day - history, market.last_day):
        day = Day.of(market, utc_day)
        flows = sites.flows(day)
        readings, drawn = sites.readings(day, flows)
        demand[utc_day] += drawn
        yield "readings", readings
        if utc_day >= market.first_day:
            delivered.append(sites.delivered(day, flows))
    yield "delivered_volumes", by_settlement_period(market, pl.concat(delivered))


def _takes(market: Market, days: list[Day], demand: dict[date, Floats]) -> pl.DataFrame:
    """What the meters drew, and a little more that no meter saw, for the correction to spread."""
    takes = []
    for day in days:
        random = market.random("takes", day.utc_date.toordinal())
        for gsp_group, kwh in zip(network.gsp_groups(market), demand[day.utc_date], strict=True):
            unseen = 0.01 + 0.015 * day.bump(18, 4) + random.normal(0, 0.002, HALF_HOURS)
            mwh = ((kwh + unseen * abs(kwh)) / 1000).round(4)
            takes.append(
                pl.DataFrame({"gsp_group": gsp_group, "period_start": day.starts, "mwh": mwh})
            )
    return by_settlement_period(market, pl.concat(takes))


def by_settlement_period(market: Market, rows: pl.DataFrame) -> pl.DataFrame:
    """Keeps the rows whose UTC half hour is in one of the market's days, and says which."""
    periods = pl.DataFrame(
        {
            "period_start": calendar.period_start(day, period),
            "settlement_date": day,
            "settlement_period": period,
        }
        for day in market.days
        for period in calendar.periods(day)
    )
    return rows.join(periods, on="period_start", maintain_order="left").drop("period_start")
