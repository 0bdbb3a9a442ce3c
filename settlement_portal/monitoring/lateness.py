"""Which runs are late, and telling the analysts."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction

from calculations.models.runs import Run
from calculations.scheduling import timetable
from registers.domain import calendar
from registers.models.notifications import Notification, Topic
from registers.operations.notifications import notify_analysts
from registers.operations.sql import lock


@dataclass(frozen=True)
class Late:
    name: str
    why: str
    link: str


def late_runs(now: datetime) -> list[Late]:
    """Runs unfinished too long after they were asked for, or unpublished after they fell due."""
    minutes = settings.LATE_RUN_MINUTES
    cutoff = now - timedelta(minutes=minutes)
    stuck = Run.objects.unfinished().filter(requested_at__lt=cutoff)
    late = [
        Late(
            str(run),
            f"It is still {run.status} after {minutes} minutes. Ask the operator to check that a "
            "worker is running and has disk space.",
            f"/runs/{run.pk}/",
        )
        for run in stuck
    ]
    named = {each.name for each in late}
    for day, run_type, due in timetable.unpublished(calendar.settlement_day(cutoff)):
        if (name := str(Run(settlement_date=day, run_type=run_type))) not in named:
            why = (
                f"It was due on {due}, and has not been published. The day's page shows whether "
                "it failed or has no readings. If neither, ask the operator to check the workers."
            )
            late.append(Late(name, why, f"/calendar/{day}/"))
    return late


@transaction.atomic
def report(now: datetime) -> None:
    """Tell the analysts of each late run, once."""
    lock(["late runs"])
    for late in late_runs(now):
        subject = f"{late.name} is late"
        if not Notification.objects.filter(subject=subject, link=late.link).exists():
            notify_analysts(subject, late.why, late.link, Topic.RUN_FAULTS)
