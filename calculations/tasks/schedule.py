"""The tasks that make runs happen by themselves."""

from celery import shared_task
from django.utils import timezone

from calculations import refreshing, timetable


@shared_task
def start_due_runs() -> None:
    timetable.start_due_runs(timezone.now())


@shared_task
def refresh() -> None:
    refreshing.refresh(timezone.now())
