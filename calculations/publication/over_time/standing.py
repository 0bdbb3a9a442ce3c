"""Which run stands for each day of a range, and so how far each day is settled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import polars as pl

from calculations.models.runs import Run
from calculations.publication.over_time.ranges import DayRange
from registers.actors import Actor


class Status(StrEnum):
    UNSETTLED = "unsettled"
    #: It has had only the Interim Information run, on which no money moves.
    PROVISIONAL = "provisional"
    #: A reconciliation may still change it.
    SETTLED = "settled"
    FINAL = "final"


_STATUS_OF_TYPE = {"II": Status.PROVISIONAL, "RF": Status.FINAL, "DF": Status.FINAL}


class DayRun(NamedTuple):
    """What a range needs to know of a run. A year's whole rows would cost more than their sums."""

    id: int
    day: date
    run_type: str
    code_version: str
    warnings: list[str]

    @property
    def status(self) -> Status:
        return _STATUS_OF_TYPE.get(self.run_type, Status.SETTLED)


RUN_FIELDS = ("id", "settlement_date", "run_type", "code_version", "warnings")


@dataclass(frozen=True)
class Standing:
    """One run for a day at most, so no rerun is counted twice. An indicative run never stands."""

    range: DayRange
    runs: Mapping[date, DayRun]

    @classmethod
    def of(cls, days: DayRange, actor: Actor) -> Standing:
        runs = Run.objects.visible_to(actor).filter(settlement_date__range=(days.first, days.last))
        found = map(DayRun._make, runs.latest_of_each_day().values_list(*RUN_FIELDS))
        return cls(days, {run.day: run for run in found})

    def within(self, days: DayRange) -> Standing:
        return Standing(days, {day: self.runs[day] for day in days.days if day in self.runs})

    def status(self, day: date) -> Status:
        return self.runs[day].status if day in self.runs else Status.UNSETTLED

    @cached_property
    def counts(self) -> Counter[Status]:
        counts = Counter(run.status for run in self.runs.values())
        counts[Status.UNSETTLED] = len(self.range) - len(self.runs)
        return counts

    @property
    def is_whole(self) -> bool:
        return len(self.runs) == len(self.range)

    @property
    def illustrative_days(self) -> int:
        """How many days' runs rest on the starter set."""
        return sum(
            any(each.startswith(Run.ILLUSTRATIVE) for each in run.warnings)
            for run in self.runs.values()
        )

    def spans(self) -> Iterator[tuple[DayRange, str]]:
        """Each stretch of days whose runs are of one type. The type is empty if they have none."""
        types = {day: run.run_type for day, run in self.runs.items()}
        for run_type, stretch in groupby(self.range.days, lambda day: types.get(day, "")):
            days = list(stretch)
            yield DayRange(days[0], days[-1]), run_type

    def stretches(self, status: Status) -> list[DayRange]:
        groups = groupby(self.range.days, self.status) if self.counts[status] else ()
        found = (list(days) for each, days in groups if each == status)
        return [DayRange(days[0], days[-1]) for days in found]

    def as_rows(self) -> pl.DataFrame:
        """A row for every day, whether it is settled or not."""
        rows = [
            (day, self.status(day).value, *((run.run_type, run.id) if run else (None, None)))
            for day in self.range.days
            for run in [self.runs.get(day)]
        ]
        text = dict.fromkeys(("status", "run_type"), pl.String)
        return pl.DataFrame(
            rows, {"settlement_date": pl.Date, **text, "run": pl.Int64}, orient="row"
        )


def latest_settled_day(actor: Actor) -> date | None:
    runs = Run.objects.visible_to(actor).published().official()
    return runs.order_by("-settlement_date").values_list("settlement_date", flat=True).first()
