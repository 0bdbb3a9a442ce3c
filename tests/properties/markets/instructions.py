"""Acceptances, RR activations and expected volumes for the BM Units that hold pairs."""

from datetime import date, timedelta

from tests.properties.markets.builder import Builder
from tests.reference.market import HALF_HOUR, LONDON, periods

MINUTE = timedelta(minutes=1)
BLOCKS_IN_HOUR = {"PT15M": 4, "PT30M": 2, "PT60M": 1}


def add(market: Builder) -> None:
    for unit in sorted({pair["bm_unit_id"] for pair in market.tables["msid_pairs"]} - {""}):
        for day in market.days:
            for number in range(market.choice([0, 1, 1, 2])):
                acceptance(market, unit, day, f"{day:%m%d}{number}")
            if market.chance(0.3):
                rr_activation(market, unit, day)
            if market.chance(0.5):
                expected_volumes(market, "submitted_expected_volumes", unit, "settlement_date", day)
            if market.chance(0.2):
                expected_volumes(market, "default_expected_volumes", unit, "effective_from", day)


def acceptance(market: Builder, unit: str, day: date, name: str) -> None:
    """Some start so early that the in-day window is yesterday's, and some run past midnight."""
    period = market.choice(market.choice([periods(day), periods(day)[:9], periods(day)[-30:]]))
    start = period.start + market.choice([0, 0, 7, 29]) * MINUTE
    accepted_at, level = start - market.randint(2, 25) * MINUTE, market.number(-1, 1, 1)
    for _ in range(market.randint(1, 3)):
        end = start + market.choice([1, 23, 30, 60, 90]) * MINUTE
        market.add(
            "acceptances",
            bm_unit_id=unit,
            settlement_date=start.astimezone(LONDON).date(),
            acceptance_id=name,
            accepted_at=accepted_at,
            time_from=start,
            level_from=level,
            time_to=end,
            level_to=(level := market.number(-1, 1, 1)),
        )
        start = end


def rr_activation(market: Builder, unit: str, day: date) -> None:
    resolution = market.choice(list(BLOCKS_IN_HOUR))
    market.add(
        "rr_activations",
        bm_unit_id=unit,
        settlement_date=day,
        auction_start=periods(day)[0].start + 2 * market.randrange(23) * HALF_HOUR,
        resolution=resolution,
        position=market.randint(1, BLOCKS_IN_HOUR[resolution]),
        direction=market.choice(["up", "down"]),
        mw=market.number(0.1, 2, 1),
        price=market.number(10, 150, 2),
    )


def expected_volumes(market: Builder, table: str, unit: str, column: str, day: date) -> None:
    (leader,) = market.units(day, bm_unit_id=unit)
    for period in market.sample(periods(day), market.choice([10, 40])):
        market.add(
            table,
            party_id=leader["party_id"],
            bm_unit_id=unit,
            **{column: day},
            settlement_period=period.number,
            mwh=market.number(-0.5, 0.5, 4),
        )
