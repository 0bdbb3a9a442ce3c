"""The credit check, which the scheduler runs every half hour."""

from celery import shared_task
from django.utils import timezone

from calculations.reports.statements import credit
from calculations.tasks.turns import one_at_a_time
from registers.domain.calendar import settlement_day


@shared_task
@one_at_a_time
def check_credit() -> None:
    credit.warn(settlement_day(timezone.now()))
