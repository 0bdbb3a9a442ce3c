"""Comparing runs of a market that is too large for a page to wait for."""

from celery import shared_task

from calculations.comparisons import Comparison
from calculations.models.runs import Run


@shared_task
def compare(*, before_id: int, after_id: int) -> None:
    Comparison(Run.objects.get(pk=before_id), Run.objects.get(pk=after_id)).work_out()
