"""The task that makes the monthly and quarterly reports. Making one twice does no harm."""

from celery import shared_task
from django.utils import timezone

from calculations import periodic
from registers.domain.calendar import settlement_day


@shared_task
def make_due_reports() -> None:
    periodic.make_due(settlement_day(timezone.now()))
