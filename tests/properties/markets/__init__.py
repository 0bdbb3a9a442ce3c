"""Small, awkward markets made from a seed. Each obeys the register's rules, so `load` takes it."""

from datetime import date

from tests.properties.markets import homes, shared_meters, sites, standing_data
from tests.properties.markets.builder import Builder
from tests.reference.market import Tables

DAYS = (
    date(2026, 3, 29),  # 46 periods
    date(2026, 10, 25),  # 50 periods
    date(2026, 6, 17),  # summer time, so two UTC days
    date(2026, 1, 14),  # winter time
    date(2026, 3, 30),  # the day after a short day, and it starts on a UTC Sunday
    date(2026, 10, 26),  # the day after a long day
    date(2026, 4, 7),  # the working day after Easter, and it starts on a bank holiday
    date(2026, 5, 25),  # a bank holiday, which takes after Sunday
    date(2025, 12, 28),  # a Sunday, which takes after Boxing Day
    date(2026, 8, 1),  # a Saturday
)


def random_market(seed: int) -> tuple[Tables, date]:
    """The input tables, as text, and the Settlement Day to settle. Seeds take the days in turn."""
    market = Builder(seed, DAYS[seed % len(DAYS)])
    standing_data.add(market)
    homes.add(market)
    shares = shared_meters.add(market)
    sites.add(market, shares)
    return market.tables, market.day
