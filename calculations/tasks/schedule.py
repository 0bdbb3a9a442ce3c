"""The tasks that make runs happen by themselves."""

from celery import shared_task
from django.utils import timezone

from calculations.scheduling import digests, refreshing, timetable
from calculations.tasks.turns import one_at_a_time


@shared_task
def start_due_runs() -> None:
    timetable.start_due_runs(timezone.now())


@shared_task
def refresh() -> None:
    refreshing.refresh(timezone.now())


@shared_task
@one_at_a_time
def send_digests() -> None:
    digests.send_due(timezone.now())
