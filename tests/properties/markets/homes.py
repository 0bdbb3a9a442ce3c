"""Ordinary meters, with enough history and enough gaps for every load shape flag."""

from datetime import UTC, date, datetime, time

from tests.properties.markets.builder import GROUPS, Builder
from tests.properties.markets.meters import meter
from tests.reference.market import HALF_HOUR, Market

HOME = {"segment": "smart", "connection_type": "W", "domestic": True}


def add(market: Builder) -> None:
    missing = gaps_by_utc_day(market)
    meters = [(GROUPS[0], "import", HOME)] * market.randint(3, 5)
    meters += [(GROUPS[1], "import", HOME)] * market.randint(1, 3)
    meters += [
        (market.choice(GROUPS), direction, traits)
        for direction, traits in (
            ("export", HOME),
            ("import", HOME | {"domestic": False}),
            ("import", HOME | {"energised": False}),
            ("import", {"segment": "unmetered", "connection_type": "U"}),
            ("import", {"connection_type": "L"}),
            ("import", {"connection_type": "L"}),
        )
    ]
    for group, direction, traits in meters:
        msid = meter(market, group, direction, **traits)["msid"]
        for day, share in missing.items():
            starts = [datetime.combine(day, time(), UTC) + n * HALF_HOUR for n in range(48)]
            market.read(msid, starts, most=3, missing=share, estimated=share / 2)


def gaps_by_utc_day(market: Builder) -> dict[date, float]:
    """The share of readings missing on each day, and on the two like days before it."""
    missing, previous_like_day = {}, Market({}).previous_like_day
    for day in sorted({period.start.date() for period in market.periods}):
        missing[day] = market.choice([0.15, 0.5])
        missing.setdefault(like := previous_like_day(day), market.choice([0, 0.3, 1]))
        missing.setdefault(previous_like_day(like), market.choice([0, 0, 0.1]))
    return missing
