"""The task that makes the monthly and quarterly reports."""

from celery import shared_task
from django.utils import timezone

from calculations.reports import periodic_reports
from calculations.tasks.turns import one_at_a_time
from registers.domain.calendar import settlement_day


@shared_task
@one_at_a_time
def make_due_reports() -> None:
    periodic_reports.make_due(settlement_day(timezone.now()))
