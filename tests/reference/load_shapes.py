"""Load shapes, by UTC half hour (Annex S-3 3.5)."""

from datetime import UTC, date, datetime, time
from fractions import Fraction
from functools import cache

from tests.reference.market import HALF_HOUR, LONDON, Market, Row, rounded

ACTUAL = {"A", "A1", "A2", "A3"}
BACKSTOP = (Fraction(1), "B")
Shape = dict[datetime, tuple[Fraction, str]]


def alike(meter: Row, category: Row) -> bool:
    """Whether a meter has every trait of a category, leaving the GSP Group aside."""
    traits = ("segment", "connection_type", "direction")
    return all(meter[t] == category[t] for t in traits) and (
        category["domestic"] in ("", meter["domestic"])
    )


def belongs(meter: Row, category: Row) -> bool:
    return alike(meter, category) and category["gsp_group"] in ("", meter["gsp_group"])


class LoadShapes:
    """Each half hour goes by the categories and registrations of its own Settlement Day."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.first_day = min((start.date() for _, start in market.readings), default=date.max)
        self.categories = cache(self._categories)
        self.of_day = cache(self._of_day)
        self.pool = cache(self._pool)

    def _categories(self, day: date) -> dict[str, Row]:
        return {c["category_id"]: c for c in self.market.rows("load_shape_categories", day)}

    def default_for(self, meter: Row, day: date, start: datetime) -> Fraction:
        fitting = [name for name, c in self.categories(day).items() if belongs(meter, c)]
        if not fitting:
            return BACKSTOP[0]
        (category_id,) = fitting
        return self.of_day(category_id, start.date())[start][0]

    def _pool(self, category_id: str, flag: str, day: date) -> list[str]:
        """The MSIDs of a category (flag A), or of its like in all GSP Groups (flag D)."""
        category, within = self.categories(day)[category_id], belongs if flag == "A" else alike
        sharing = self.market.rows("shared_meters", day)
        shared = {r[column] for r in sharing for column in ("msid", "opposite_msid")}
        meters = self.market.rows("metering_systems", day)
        return [m["msid"] for m in meters if m["msid"] not in shared and within(m, category)]

    def _average(self, category_id: str, start: datetime) -> tuple[Fraction, str] | None:
        day = start.astimezone(LONDON).date()
        if not (category := self.categories(day).get(category_id)):
            return None
        for flag in "AD" if category["segment"] == "smart" else "A":
            readings = (
                self.market.readings.get((m, start)) for m in self.pool(category_id, flag, day)
            )
            actuals = [r.kwh for r in readings if r and r.quality in ACTUAL]
            if actuals and len(actuals) >= int(category["de_minimis"]):
                return rounded(sum(actuals) / Fraction(len(actuals)), Fraction(1, 1000)), flag
        return None

    def _of_day(self, category_id: str, day: date) -> Shape:
        starts = [datetime.combine(day, time(), UTC) + n * HALF_HOUR for n in range(48)]
        fallbacks = [BACKSTOP] * 48
        if day < self.first_day:
            return dict(zip(starts, fallbacks, strict=True))
        earlier = self.of_day(category_id, self.market.previous_like_day(day)).values()
        if all(flag != "B" for _, flag in earlier):
            fallbacks = [(kwh, "E") for kwh, _ in earlier]
        return {
            start: self._average(category_id, start) or fallback
            for start, fallback in zip(starts, fallbacks, strict=True)
        }
