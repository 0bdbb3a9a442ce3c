"""Load shapes, by UTC half hour (Annex S-3 3.5)."""

from datetime import UTC, date, datetime, time
from fractions import Fraction
from functools import cache

import holidays

from tests.reference.market import DAY, HALF_HOUR, LONDON, Market, Row, rounded

ACTUAL = {"A", "A1", "A2", "A3"}
BANK_HOLIDAYS = holidays.country_holidays("GB", subdiv="ENG")
Shape = dict[datetime, tuple[Fraction, str]]


def day_type(day: date) -> str:
    if day.weekday() == 6 or day in BANK_HOLIDAYS:
        return "sunday"
    return "saturday" if day.weekday() == 5 else "working"


def previous_like_day(day: date) -> date:
    return next(d for n in range(1, 30) if day_type(d := day - n * DAY) == day_type(day))


def alike(meter: Row, category: Row) -> bool:
    """Whether a meter has every trait of a category, leaving the GSP Group aside."""
    traits = ("segment", "connection_type", "direction")
    return all(meter[t] == category[t] for t in traits) and (
        category["domestic"] in ("", meter["domestic"])
    )


def belongs(meter: Row, category: Row) -> bool:
    return alike(meter, category) and category["gsp_group"] in ("", meter["gsp_group"])


class LoadShapes:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.first_day = min((start.date() for _, start in market.readings), default=date.max)
        self.of_day = cache(self._of_day)
        self.actuals = cache(self._actuals)

    def categories(self, day: date) -> dict[str, Row]:
        return {c["category_id"]: c for c in self.market.rows("load_shape_categories", day)}

    def default_for(self, meter: Row, day: date, start: datetime) -> Fraction:
        (category_id,) = (name for name, c in self.categories(day).items() if belongs(meter, c))
        return self.of_day(category_id, start.date())[start][0]

    def _actuals(self, start: datetime) -> list[tuple[Row, Fraction]]:
        day = start.astimezone(LONDON).date()
        sharing = self.market.rows("shared_meters", day)
        shared = {r[column] for r in sharing for column in ("msid", "opposite_msid")}
        return [
            (meter, reading.kwh)
            for meter in self.market.rows("metering_systems", day)
            if meter["msid"] not in shared
            and (reading := self.market.readings.get((meter["msid"], start)))
            and reading.quality in ACTUAL
        ]

    def _average(self, category: Row, start: datetime) -> tuple[Fraction, str] | None:
        pools = {"A": belongs, "D": alike} if category["segment"] == "smart" else {"A": belongs}
        for flag, within in pools.items():
            pool = [kwh for meter, kwh in self.actuals(start) if within(meter, category)]
            if pool and len(pool) >= int(category["de_minimis"]):
                return rounded(sum(pool) / Fraction(len(pool)), Fraction(1, 1000)), flag
        return None

    def _of_day(self, category_id: str, day: date) -> Shape:
        starts = [datetime.combine(day, time(), UTC) + n * HALF_HOUR for n in range(48)]
        backstop = [(Fraction(1), "B")] * 48
        category = self.categories(day).get(category_id)
        if category is None or day < self.first_day:
            return dict(zip(starts, backstop, strict=True))
        earlier = self.of_day(category_id, previous_like_day(day)).values()
        if all(flag != "B" for _, flag in earlier):
            backstop = [(kwh, "E") for kwh, _ in earlier]
        return {
            start: self._average(category, start) or fallback
            for start, fallback in zip(starts, backstop, strict=True)
        }
