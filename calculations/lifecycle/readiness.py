"""What somebody should know before starting a run: the day's inputs, and what is unusual."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from django.db.models import Count, Q
from django.utils import timezone

from calculations.models.runs import Run
from calculations.models.stored_files import ReadingFile
from calculations.rules.timetable import due_dates
from registers import frames
from registers.domain import calendar
from registers.domain.date_words import in_words
from registers.domain.tables.metering import RUN_TYPES
from registers.models.series import periods_with_factors
from registers.models.submissions import Change
from registers.models.tables.metering import GspGroupTake
from registers.operations.tables import starter
from registers.operations.tables.standing_data import holidays

EARLY, OUT_OF_ORDER, REPEATED, SHORT = "Early", "Out of order", "Repeated", "Short of inputs"


class Caution(NamedTuple):
    """Something unusual about a run. Parties read it too, so it names none of them."""

    kind: str
    detail: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.detail}"


class Input(NamedTuple):
    title: str
    #: What is wanting. Empty if nothing is known to be.
    lack: str


@dataclass(frozen=True)
class Readiness:
    """A run that has not been asked for yet, against the day as it now stands."""

    day: date
    run_type: str

    @cached_property
    def timetable(self) -> dict[str, date]:
        return due_dates(self.day, frames.read("parameters"), holidays())

    @property
    def due(self) -> date | None:
        return self.timetable.get(self.run_type)

    @cached_property
    def earlier_runs(self) -> list[Run]:
        """The day's runs in the order asked for, whatever became of them."""
        of_day = Run.objects.official().filter(settlement_date=self.day)
        return list(of_day.select_related("requested_by").order_by("pk"))

    @cached_property
    def inputs(self) -> list[Input]:
        """What the day has none of. Gaps in one meter's readings take a run to find."""
        return [
            Input("Readings", "" if self._has_readings() else "No readings"),
            Input("GSP Group Takes", self._lack_of_takes()),
            Input("Line Loss Factors", self._lack_of_factors()),
        ]

    @cached_property
    def cautions(self) -> list[Caution]:
        lacks = [f"{each.lack}." for each in self.inputs if each.lack]
        return [
            *(Caution(EARLY, detail) for detail in self._early()),
            *(Caution(OUT_OF_ORDER, detail) for detail in self._out_of_order()),
            *(Caution(REPEATED, detail) for detail in self._repeated()),
            *([Caution(SHORT, " ".join(lacks))] if lacks else []),
        ]

    @property
    def has_starter_rows(self) -> bool:
        return any(rows.exists() for rows in starter.held().values())

    @property
    def noted(self) -> list[str]:
        """The cautions as a run keeps them."""
        return [str(caution) for caution in self.cautions]

    @cached_property
    def _made(self) -> set[str]:
        """The types that are published or under way."""
        return {run.run_type for run in self.earlier_runs if run.status in Run.LIVE}

    @property
    def skipped(self) -> list[str]:
        """The timetabled types between the furthest that has been made and this one."""
        reached = max(map(RUN_TYPES.index, self._made), default=-1)
        between = RUN_TYPES[reached + 1 : RUN_TYPES.index(self.run_type)]
        # Nothing is paid on an Interim Information run, so no other run builds on it.
        return [each for each in between if each in self.timetable and each != Run.Type.II]

    @property
    def further(self) -> str | None:
        """The furthest type that has been made, if it is beyond this one."""
        beyond = RUN_TYPES[RUN_TYPES.index(self.run_type) + 1 :]
        return next((each for each in reversed(beyond) if each in self._made), None)

    def _early(self) -> Iterator[str]:
        today = calendar.settlement_day(timezone.now())
        if self.day >= today:
            yield "The Settlement Day has not ended."
        if self.due and self.due > today:
            yield f"The {self.run_type} run is not due until {in_words(self.due)}."

    def _out_of_order(self) -> Iterator[str]:
        if self.further:
            yield f"It comes after the day's {self.further} run, whose results take precedence."
        if self.skipped:
            yield f"The day has had no {_either(self.skipped)} run."
        if self.due is None and self.run_type != Run.Type.DF:
            yield f"The day's timetable has no {self.run_type} run."

    def _repeated(self) -> Iterator[str]:
        if self.run_type in self._made:
            yield f"Another {self.run_type} run of the day has been made or started."

    def _has_readings(self) -> bool:
        """By the notes as well as the files: in summer, a file holds two Settlement Days."""
        noted = Change.objects.filter(
            table="readings", first_day__lte=self.day, last_day__gte=self.day
        )
        filed = ReadingFile.objects.filter(utc_date__in=list(calendar.utc_half_hours(self.day)))
        return filed.exists() and noted.exists()

    def _lack_of_factors(self) -> str:
        periods = len(periods_with_factors(self.day))
        if periods == calendar.period_count(self.day):
            return ""
        return "Periods without Line Loss Factors" if periods else "No Line Loss Factors"

    def _lack_of_takes(self) -> str:
        """A GSP Group should have a whole day's Take if it has any that day or the day before."""
        usable = RUN_TYPES[: RUN_TYPES.index(self.run_type) + 1]  # Annex S-3 8.1.2
        takes = GspGroupTake.objects.filter(
            settlement_date__range=(self.day - calendar.DAY, self.day)
        )
        of_use = Q(run_type__in=[*usable, ""]) | Q(run_type=None)
        periods = Count(
            "settlement_period", distinct=True, filter=of_use & Q(settlement_date=self.day)
        )
        found = dict(takes.order_by().values_list("gsp_group").annotate(periods=periods))
        if not any(found.values()):
            return "No GSP Group Takes"
        short = sorted(group for group, n in found.items() if n < calendar.period_count(self.day))
        return f"Periods without a Take in {', '.join(short)}" if short else ""


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
