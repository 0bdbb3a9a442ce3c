"""The range of days that a page shows, the period before it, and the links to others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone

from calculations.models.runs import Run
from calculations.pages import offered_tables
from calculations.publication import results
from calculations.publication.over_time import summaries
from calculations.publication.over_time.ranges import DayRange, Step, month_start
from calculations.publication.over_time.standing import Standing, Status, latest_settled_day
from calculations.publication.over_time.totals import Totals, Where
from registers.access import PortalRequest
from registers.actors import Actor
from registers.domain import calendar

USUAL_DAYS = 7
MOST_STRETCHES_NAMED = 3


class Compared(NamedTuple):
    """A table's totals over a range, and over the period before."""

    now: Totals
    before: Totals

    def where(self, wanted: Where) -> Compared:
        return Compared(self.now.where(wanted), self.before.where(wanted))


@dataclass
class Window:
    actor: Actor
    range: DayRange
    step: Step
    #: The latest day that is settled, if any is.
    latest: date | None
    #: What was wrong with the range that was asked for, if this is the usual one instead.
    fault: str = ""
    #: The longest range that the page can show, if it has a limit of its own.
    most_days: int | None = None
    _read: dict[str, Compared] = field(default_factory=dict)

    @classmethod
    def recent(cls, actor: Actor, days: int = USUAL_DAYS) -> Window:
        """So many days, ending with the latest that is settled."""
        latest = latest_settled_day(actor)
        usual = DayRange.ending(latest or timezone.localdate() - calendar.DAY, days)
        return cls(actor, usual, usual.usual_step, latest)

    @classmethod
    def asked_by(cls, request: PortalRequest) -> Window:
        window, asked = cls.recent(request.actor), request.GET
        first, last, step = (asked.get(name, "").strip() for name in ("from", "to", "by"))
        try:
            if bool(first) != bool(last):
                raise ValueError("Give both the first day and the last.")
            if first:
                window.range = DayRange.checked(*map(calendar.parse_day, (first, last)))
            window.step = window.range.usual_step
            if step and step not in list(Step):
                raise ValueError("Totals are by day, by week, by month or for the whole range.")
            window.step = Step(step or window.step)
        except ValueError as wrong:
            window.fault = str(wrong)
        return window

    @cached_property
    def _both(self) -> Standing:
        return Standing.of(DayRange(self.range.before.first, self.range.last), self.actor)

    @cached_property
    def standing(self) -> Standing:
        return self._both.within(self.range)

    @cached_property
    def standing_before(self) -> Standing:
        return self._both.within(self.range.before)

    def read(self, name: str) -> Compared:
        if name not in self._read:
            both = (self.standing, self.standing_before)
            self._read[name] = Compared(*(Totals.of(name, s, self.actor, self.step) for s in both))
        return self._read[name]

    def read_if_made(self, name: str) -> tuple[Compared, int]:
        """A long report from the days that have it yet, and how many of the range's do not."""
        run_ids = [run.id for run in self._both.runs.values()]
        lacking = summaries.without_report(results.RESULT_TABLES[name], run_ids)
        made = (
            Standing(each.range, {d: run for d, run in each.runs.items() if run.id not in lacking})
            for each in (self.standing, self.standing_before)
        )
        found = Compared(*(Totals.of(name, each, self.actor, self.step) for each in made))
        return found, len(self.standing.runs) - len(found.now.standing.runs)

    def url(self, name: str, **query: str) -> str:
        """The page of a table over this range."""
        asked = urlencode(_query(self.range) | query)
        return f"{reverse('over_time', args=[offered_tables.slug(name)])}?{asked}"

    def presets(self) -> list[tuple[str, dict[str, str], bool]]:
        """The name and query of each usual range, and whether it is this one."""
        day = self.latest or self.range.last
        usual = {
            "7 days": DayRange.ending(day, 7),
            "4 weeks": DayRange.ending(day, 28),
            "Month": DayRange.months(day),
            "Quarter": DayRange.months(month_start(day, -((day.month - 1) % 3)), 3),
            "12 months": DayRange.months(month_start(day, -11), 12),
        }
        fit = {name: d for name, d in usual.items() if len(d) <= (self.most_days or len(d))}
        return [(name, _query(days), days == self.range) for name, days in fit.items()]

    @property
    def earlier(self) -> dict[str, str]:
        return _query(self.range.before)

    @property
    def later(self) -> dict[str, str] | None:
        """None where no later day is settled."""
        has_more = self.latest is not None and self.latest > self.range.last
        return _query(self.range.shifted(1)) if has_more else None

    def cautions(self) -> Iterator[tuple[str, str, str]]:
        """A tag's words and colour, and the days, for those not settled and those provisional."""
        for status, words, colour in (
            (Status.PROVISIONAL, "provisional", "amber"),
            (Status.UNSETTLED, "not settled", "grey"),
        ):
            if count := self.standing.counts[status]:
                stretches = self.standing.stretches(status)
                named = ", ".join(map(str, stretches[:MOST_STRETCHES_NAMED]))
                more = " and others" * (len(stretches) > MOST_STRETCHES_NAMED)
                yield f"{count:,} day{'s' * (count != 1)} {words}", colour, named + more

    @property
    def settled_count(self) -> int:
        return self.standing.counts[Status.SETTLED] + self.standing.counts[Status.FINAL]

    def spans(self) -> list[tuple[DayRange, str]]:
        return [(days, run_words(run_type)) for days, run_type in self.standing.spans()]


def run_words(run_type: str) -> str:
    return str(Run.Type(run_type).label) if run_type else "Not settled"


def _query(days: DayRange) -> dict[str, str]:
    return {"from": str(days.first), "to": str(days.last)}
