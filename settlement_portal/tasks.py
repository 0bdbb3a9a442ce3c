"""Housekeeping. It is on the default queue, so it goes on when the runs' workers are down."""

from datetime import timedelta

from celery import shared_task
from django.conf import settings
from django.core.management import call_command
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from calculations.models.runs import Run
from registers.models.notifications import Notification
from registers.operations.notifications import notify_analysts
from registers.operations.sql import lock


def late_runs() -> QuerySet[Run]:
    """The runs that were asked for too long ago to be still unfinished."""
    cutoff = timezone.now() - timedelta(minutes=settings.LATE_RUN_MINUTES)
    return Run.objects.unfinished().filter(requested_at__lt=cutoff)


@shared_task
@transaction.atomic
def report_late_runs() -> None:
    """Tell the analysts of each late run, once."""
    lock(["late runs"])
    for run in late_runs():
        subject, link = f"{run} is late", f"/runs/{run.pk}/"
        if not Notification.objects.filter(subject=subject, link=link).exists():
            body = (
                f"It is still {run.status} after {settings.LATE_RUN_MINUTES} minutes. Ask the "
                "operator to check that a worker is running and has disk space."
            )
            notify_analysts(subject, body, link)


@shared_task
def clear_expired_sessions() -> None:
    call_command("clearsessions")
