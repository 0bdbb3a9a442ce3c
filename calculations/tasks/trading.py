"""The credit check, which the scheduler runs every half hour."""

from celery import shared_task
from django.utils import timezone

from calculations.trading import credit
from registers.domain.calendar import settlement_day


@shared_task
def check_credit() -> None:
    credit.warn(settlement_day(timezone.now()))
