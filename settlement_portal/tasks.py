"""Housekeeping. It is on the default queue, so it goes on when the runs' workers are down."""

import logging

from celery import shared_task
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from calculations import sweeping
from settlement_portal import lateness

logger = logging.getLogger(__name__)


@shared_task
def report_late_runs() -> None:
    lateness.report(timezone.now())


@shared_task
def sweep_store() -> None:
    """Sweep, unless another worker is already at it."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(hashtextextended('sweep', 0))")
        if not cursor.fetchone()[0]:
            return
        try:
            done = sweeping.sweep(timezone.now())
        finally:
            cursor.execute("SELECT pg_advisory_unlock(hashtextextended('sweep', 0))")
    logger.info("Swept the store: %s", dict(done))


@shared_task
def clear_expired_sessions() -> None:
    call_command("clearsessions")
