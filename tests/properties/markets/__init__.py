"""Small, awkward markets made from a seed. Each obeys the register's rules, so `load` takes it.

A market lasts four Settlement Days, and any dated row may give way to another on any of them.
"""

from datetime import date

from tests.properties.markets import (
    declarations,
    homes,
    instructions,
    pairs,
    parties,
    shared_meters,
    standing_data,
)
from tests.properties.markets.builder import Builder
from tests.reference.market import DAY, Tables

#: The second day of each market. Seeds take them in turn.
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


def settlement_days(seed: int) -> list[date]:
    """The days for which a seed's market has everything that a run needs."""
    return [DAYS[seed % len(DAYS)] + offset * DAY for offset in (-1, 0, 1, 2)]


def random_market(seed: int, *, readings: bool = True) -> tuple[Tables, date]:
    """The input tables, as text, and one of the `settlement_days`.

    Leaving the readings out is much quicker, and changes no other table.
    """
    market = Builder(seed, settlement_days(seed), readings=readings)
    parties.add(market)
    standing_data.add(market)
    homes.add(market)
    paired, declared = shared_meters.add(market)
    pairs.add(market, paired)
    declarations.add(market, declared)
    instructions.add(market)
    standing_data.amend_bank_holidays(market)
    return market.tables, market.days[1]
