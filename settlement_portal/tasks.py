"""Housekeeping. It is on the default queue, so it goes on when the runs' workers are down."""

import logging

from celery import shared_task
from django.core.management import call_command
from django.utils import timezone

from calculations.ingest import sweeping
from calculations.tasks.turns import one_at_a_time
from settlement_portal.monitoring import lateness

logger = logging.getLogger(__name__)


@shared_task
def report_late_runs() -> None:
    lateness.report(timezone.now())


@shared_task
@one_at_a_time
def sweep_store() -> None:
    logger.info("Swept the store: %s", dict(sweeping.sweep(timezone.now())))


@shared_task
def clear_expired_sessions() -> None:
    call_command("clearsessions")
