"""Comparing runs of a market that is too large for a page to wait for."""

from celery import shared_task

from calculations.comparisons import Comparison
from calculations.models.runs import Run


@shared_task
def compare(*, before_id: int, after_id: int) -> None:
    runs = Run.objects.in_bulk([before_id, after_id])
    if before_id in runs and after_id in runs:  # an indicative result may have been superseded
        Comparison(runs[before_id], runs[after_id]).work_out()
