"""A range of Settlement Days: its steps, and the period before it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from registers.domain import calendar
from registers.domain.date_words import in_words

#: Five years. A day's last reconciliation comes well within that.
MOST_DAYS = 1827
#: Longer ranges are shown by month.
MOST_DAYS_BY_DAY = 92


class Step(StrEnum):
    """What each row of totals covers. Weeks start on Monday."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    RANGE = "range"


def month_start(day: date, later: int = 0) -> date:
    """The first day of a day's month, or of one so many months later."""
    year, month = divmod(day.year * 12 + day.month - 1 + later, 12)
    return date(year, month + 1, 1)


@dataclass(frozen=True)
class DayRange:
    first: date
    last: date

    @classmethod
    def checked(cls, first: date, last: date) -> DayRange:
        """A range that somebody asked for. The ValueError says what to put right."""
        if last < first:
            raise ValueError(f"The last day, {last}, is before the first, {first}.")
        if len(asked := cls(first, last)) > MOST_DAYS:
            raise ValueError(f"That is {len(asked):,} days. Ask for at most {MOST_DAYS:,} at once.")
        return asked

    @classmethod
    def ending(cls, last: date, days: int) -> DayRange:
        return cls(last - timedelta(days - 1), last)

    @classmethod
    def months(cls, day: date, count: int = 1) -> DayRange:
        """Whole calendar months, starting with a day's."""
        return cls(month_start(day), month_start(day, count) - calendar.DAY)

    def __len__(self) -> int:
        return (self.last - self.first).days + 1

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __str__(self) -> str:
        first, last = self.first, self.last
        if first == last:
            return in_words(first)
        if self.whole_months == 1:
            return f"{first:%B %Y}"
        if first.year != last.year:
            return f"{in_words(first)} to {in_words(last)}"
        return f"{first.day}{f' {first:%b}' * (first.month != last.month)} to {in_words(last)}"

    @property
    def days(self) -> list[date]:
        return calendar.days(self.first, self.last)

    @property
    def whole_months(self) -> int:
        """How many calendar months it is, or 0 if it starts or ends within one."""
        end = self.last + calendar.DAY
        if self.first.day != 1 or end.day != 1:
            return 0
        return (end.year - self.first.year) * 12 + end.month - self.first.month

    def shifted(self, times: int) -> DayRange:
        """Moved by its own length: in months if it is whole months, and otherwise in days."""
        if months := self.whole_months:
            return DayRange.months(month_start(self.first, times * months), months)
        return DayRange(*(day + timedelta(times * len(self)) for day in (self.first, self.last)))

    @property
    def before(self) -> DayRange:
        return self.shifted(-1)

    @property
    def usual_step(self) -> Step:
        return Step.DAY if len(self) <= MOST_DAYS_BY_DAY else Step.MONTH

    def cut(self, step: Step) -> list[DayRange]:
        """Its days, weeks or months. The first and last may be parts of one."""
        pieces, first = [], self.first
        while first <= self.last:
            following = {
                Step.DAY: first + calendar.DAY,
                Step.WEEK: first + timedelta(7 - first.weekday()),
                Step.MONTH: month_start(first, 1),
                Step.RANGE: self.last + calendar.DAY,
            }[step]
            pieces.append(DayRange(first, min(following - calendar.DAY, self.last)))
            first = following
        return pieces
