"""Starts each run on its working day, and chases its missing data the working day before."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.db import transaction

from calculations import chasing, runs
from calculations.models.files import ReadingFile
from calculations.models.runs import Run
from calculations.models.schedule import Progress, TimetabledRun
from calculations.rules.timetable import due_dates
from registers import frames
from registers.domain import calendar
from registers.domain.tables.metering import RUN_TYPES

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
    for day, run_type, due in _falling_due(progress.calendar_since, today):
        if (day, run_type) not in done and not _overtaken(day, run_type):
            run = runs.request_run(day, run_type, reason=f"Due on {due} by the Settlement Calendar")
            TimetabledRun.objects.update_or_create(
                settlement_date=day, run_type=run_type, defaults={"run": run}
            )
            started.append(run)
    return started


def chase_coming_runs(now: datetime) -> None:
    """Ask, once, for what the next working day's runs still lack."""
    today = calendar.settlement_day(now)
    for day, run_type, due in _falling_due(
        today + calendar.DAY, calendar.add_working_days(today, 1)
    ):
        entry, _ = TimetabledRun.objects.get_or_create(settlement_date=day, run_type=run_type)
        if entry.chased_at is None and not _overtaken(day, run_type):
            requests = chasing.missing_data(day, run_type)
            with transaction.atomic():
                if TimetabledRun.objects.filter(pk=entry.pk, chased_at=None).update(chased_at=now):
                    chasing.send(requests, day, run_type, due)


def _falling_due(first: date, last: date) -> Iterator[tuple[date, str, date]]:
    """The day, type and due date of each run due between two dates, for days that have readings."""
    parameters = frames.read("parameters")
    files = ReadingFile.objects.filter(utc_date__range=(first - LONGEST_TIMETABLE, last))
    for day in files.order_by("utc_date").values_list("utc_date", flat=True).distinct():
        for run_type, due in due_dates(day, parameters).items():
            if first <= due <= last:
                yield day, run_type, due


def _overtaken(day: date, run_type: str) -> bool:
    """Whether somebody has already published a later kind of run of the day."""
    later = RUN_TYPES[RUN_TYPES.index(run_type) + 1 :]
    return Run.objects.published().filter(settlement_date=day, run_type__in=later).exists()
