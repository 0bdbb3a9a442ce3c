"""Settlement Days, Settlement Periods and working days.

A Settlement Day runs on the London clock and has 46, 48 or 50 periods. Readings and load shapes
are kept by UTC half hour, so a summer day draws on two UTC days.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from enum import Enum
from functools import cache, cached_property, lru_cache
from zoneinfo import ZoneInfo

from registers.domain.ranges import as_ranges

LONDON = ZoneInfo("Europe/London")
DAY = timedelta(days=1)
HALF_HOUR = timedelta(minutes=30)
HALF_HOUR_MICROSECONDS = HALF_HOUR // timedelta(microseconds=1)
HALF_HOURS_IN_UTC_DAY = 48
GATE_CLOSURE_LEAD = timedelta(hours=1)


class DayType(Enum):
    """The kinds of day whose load shapes stand in for one another (Annex S-3 3.5.5)."""

    WORKING_DAY = "working day"
    SATURDAY = "Saturday"
    SUNDAY_OR_HOLIDAY = "Sunday or bank holiday"


@cache
def day_start(day: date) -> datetime:
    """The UTC instant at which a Settlement Day begins."""
    return datetime.combine(day, time(), LONDON).astimezone(UTC)


def period_count(day: date) -> int:
    """46 on the spring clock change, 50 on the autumn one, else 48."""
    return (day_start(day + DAY) - day_start(day)) // HALF_HOUR


def periods(day: date) -> range:
    return range(1, period_count(day) + 1)


def period_start(day: date, period: int) -> datetime:
    """The UTC instant at which a Settlement Period begins."""
    if period not in periods(day):
        raise ValueError(f"{day} has periods 1 to {period_count(day)}, not {period}.")
    return day_start(day) + (period - 1) * HALF_HOUR


def settlement_day(instant: datetime) -> date:
    return instant.astimezone(LONDON).date()


def period_of(instant: datetime) -> tuple[date, int]:
    """The Settlement Day and Settlement Period that an instant falls in."""
    day = settlement_day(instant)
    return day, (instant.astimezone(UTC) - day_start(day)) // HALF_HOUR + 1


@lru_cache(maxsize=1024)
def gate_closure(day: date, period: int) -> datetime:
    """One hour before the period starts. Something submitted at this very instant is in time."""
    return period_start(day, period) - GATE_CLOSURE_LEAD


def utc_half_hours(day: date) -> dict[date, dict[int, int]]:
    """For each UTC day that a Settlement Day draws on: half hour (from 0) to Settlement Period."""
    found: dict[date, dict[int, int]] = {}
    for period in periods(day):
        start = period_start(day, period)
        found.setdefault(start.date(), {})[start.hour * 2 + start.minute // 30] = period
    return found


def days(first: date, last: date) -> list[date]:
    """Every day from first to last, both included."""
    return [first + n * DAY for n in range((last - first).days + 1)]


@cache
def bank_holidays(year: int) -> frozenset[date]:
    """The bank holidays of England and Wales, by which the Code counts working days."""
    return frozenset(named_bank_holidays(year))


def named_bank_holidays(year: int) -> dict[date, str]:
    """The same in order, each with its name."""
    import holidays  # slow to import, and most commands never need it

    return dict(sorted(holidays.country_holidays("GB", subdiv="ENG", years=year).items()))


@dataclass(frozen=True)
class Holidays:
    """The bank holidays in force: the published ones, with those that an operator has changed."""

    added: frozenset[date] = frozenset()
    cancelled: frozenset[date] = frozenset()
    #: The published holidays as a run pinned them. Years with none here take today's list.
    pinned: frozenset[date] = frozenset()

    @classmethod
    def of(
        cls, rows: Iterable[tuple[date, bool | None]], pinned: Iterable[date] = ()
    ) -> "Holidays":
        """From the day and `cancelled` of each row of bank_holidays."""
        changes = dict(rows)
        cancelled = frozenset(day for day in changes if changes[day])
        return cls(frozenset(changes) - cancelled, cancelled, frozenset(pinned))

    @cached_property
    def _pinned_years(self) -> set[int]:
        return {day.year for day in self.pinned}

    def __contains__(self, day: date) -> bool:
        published = self.pinned if day.year in self._pinned_years else bank_holidays(day.year)
        return day in self.added or (day in published and day not in self.cancelled)


PUBLISHED = Holidays()


def day_type(day: date, holidays: Holidays = PUBLISHED) -> DayType:
    if day.isoweekday() == 7 or day in holidays:
        return DayType.SUNDAY_OR_HOLIDAY
    return DayType.SATURDAY if day.isoweekday() == 6 else DayType.WORKING_DAY


def is_working_day(day: date, holidays: Holidays = PUBLISHED) -> bool:
    return day_type(day, holidays) is DayType.WORKING_DAY


def previous_day_of_same_type(day: date, holidays: Holidays = PUBLISHED) -> date:
    earlier, wanted = day - DAY, day_type(day, holidays)
    while day_type(earlier, holidays) is not wanted:
        earlier -= DAY
    return earlier


def add_working_days(day: date, count: int, holidays: Holidays = PUBLISHED) -> date:
    """The day that is `count` working days after `day`, or before it if count is negative."""
    step = DAY if count > 0 else -DAY
    for _ in range(abs(count)):
        day += step
        while not is_working_day(day, holidays):
            day += step
    return day


def describe_periods(numbers: Iterable[int]) -> str:
    """Periods merged into ranges, such as "1-4 9 11-12"."""
    return " ".join(as_ranges(numbers))


def list_periods(numbers: Iterable[int]) -> str:
    """The same for a page: "1-4, 9, 11-12"."""
    return ", ".join(as_ranges(numbers))


def parse_day(text: str) -> date:
    """A Settlement Day from a command or an address. The ValueError says what to put right."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date. Write it like 2026-06-17.") from None
    if not 1900 <= day.year < 2200:
        raise ValueError(f"Check the year of {day}.")
    return day
