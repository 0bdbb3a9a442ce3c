"""Validating what was saved. The tasks work from the Change notes, and are safe to run twice."""

from typing import Any

from celery import shared_task
from django.db import transaction
from django.dispatch import receiver
from django.utils import timezone

from registers.domain.calendar import settlement_day
from registers.models.submissions import Change, Submission
from registers.operations import attempts
from registers.operations.review import validation
from registers.operations.sql import lock
from registers.signals import changed


@shared_task
def validate_changes() -> None:
    """Check the registers if anything that matters has changed, such as a meter's Supplier."""
    with attempts.in_turn("validate_changes", wait=True) as ours:
        if ours:
            _validate_changes()


@transaction.atomic
def _validate_changes() -> None:
    lock([validation.SCOPE])
    notes = dict(Change.objects.filter(validated=False).values_list("id", "table"))
    if any(map(validation.is_checked, set(notes.values()))):
        validation.validate()
    Change.objects.filter(id__in=notes).update(validated=True)


@shared_task
@transaction.atomic
def validate_everything() -> None:
    """The regular check, which also makes the monthly report on declarations."""
    lock([validation.SCOPE])
    validation.validate()
    validation.report_month(settlement_day(timezone.now()))


@receiver(changed)
def _validate_soon(submission: Submission, **_: Any) -> None:
    # With the broker away this fails at once, and the scheduler's next round finds the notes.
    if any(map(validation.is_checked, submission.tables)):
        validate_changes.apply_async(retry=False)
