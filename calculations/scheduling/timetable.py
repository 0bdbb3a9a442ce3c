"""Starts each run on its working day, and chases its missing data the working day before."""

import logging
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.models.schedule import Progress, TimetabledRun
from calculations.rules.timetable import due_dates
from calculations.scheduling import chasing
from calculations.store.files import StoreError
from registers import frames
from registers.domain import calendar
from registers.domain.tables.metering import RUN_TYPES
from registers.models.submissions import Change
from registers.operations.tables.standing_data import holidays

log = logging.getLogger(__name__)

#: No timetable reaches further back than this.
LONGEST_TIMETABLE = timedelta(days=3 * 365)


@transaction.atomic
def start_due_runs(now: datetime) -> list[Run]:
    """Start every run that is due and has not been started (Annex S-3 8.1.1).

    So after downtime the calendar catches up, once. A day with no readings at all waits for some.
    """
    today, progress = calendar.settlement_day(now), Progress.locked()
    if progress.calendar_since is None:
        progress.calendar_since = today
        progress.save()
    done = set(TimetabledRun.objects.exclude(run=None).values_list("settlement_date", "run_type"))
    started = []
    for day, run_type, due in _falling_due(_days_with_readings(), progress.calendar_since, today):
        if (day, run_type) not in done and not _is_needless(day, run_type):
            run = runs.request_run(day, run_type, reason=f"Due on {due} by the Settlement Calendar")
            TimetabledRun.objects.update_or_create(
                settlement_date=day, run_type=run_type, defaults={"run": run}
            )
            started.append(run)
    return started


def chase_coming_runs(now: datetime) -> None:
    """Ask, once, for what the next working day's runs still lack."""
    today = calendar.settlement_day(now)
    coming = today + calendar.DAY, calendar.add_working_days(today, 1, holidays())
    for day, run_type, due in _falling_due(_days_with_readings(), *coming):
        entry, _ = TimetabledRun.objects.get_or_create(settlement_date=day, run_type=run_type)
        if entry.chased_at is None and not _is_needless(day, run_type):
            try:
                requests = chasing.missing_data(day, run_type)
            except StoreError:  # one day's damaged file must not hold up the other days
                log.exception("The %s run of %s could not be chased.", run_type, day)
                continue
            with transaction.atomic():
                if TimetabledRun.objects.filter(pk=entry.pk, chased_at=None).update(chased_at=now):
                    chasing.send(requests, day, run_type, due)


def unpublished(today: date) -> list[tuple[date, str, date]]:
    """The day, type and due date of each run that the calendar owes by today.

    It owes those of every day since it first ran, even one that is still waiting for readings.
    """
    since = Progress.objects.values_list("calendar_since", flat=True).first()
    if since is None or not (days := _days_with_readings()):
        return []
    days |= set(calendar.days(max(since, min(days)), today))
    recent = Run.objects.published().filter(settlement_date__gte=today - LONGEST_TIMETABLE)
    published = set(recent.values_list("settlement_date", "run_type"))
    return [
        (day, run_type, due)
        for day, run_type, due in _falling_due(days, since, today)
        if published.isdisjoint((day, kind) for kind in RUN_TYPES[RUN_TYPES.index(run_type) :])
    ]


def _days_with_readings() -> set[date]:
    """From the notes and not the files: in summer, a UTC day's file holds two Settlement Days."""
    spans = Change.objects.filter(table="readings").values_list("first_day", "last_day").distinct()
    return {day for first, last in spans if first and last for day in calendar.days(first, last)}


def _falling_due(days: Iterable[date], first: date, last: date) -> Iterator[tuple[date, str, date]]:
    """The day, type and due date of each run of some days that is due between two dates."""
    parameters, in_force = frames.read("parameters"), holidays()
    for day in sorted(day for day in days if last - LONGEST_TIMETABLE <= day <= last):
        for run_type, due in due_dates(day, parameters, in_force).items():
            if first <= due <= last:
                yield day, run_type, due


def _is_needless(day: date, run_type: str) -> bool:
    """Whether somebody has made or started this run, or published a later kind of the day."""
    later = RUN_TYPES[RUN_TYPES.index(run_type) + 1 :]
    same = Q(run_type=run_type, status__in=Run.LIVE)
    overtaken = Q(run_type__in=later, status=Run.Status.PUBLISHED)
    return Run.objects.filter(same | overtaken, settlement_date=day).exists()
