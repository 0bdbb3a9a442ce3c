"""Comparisons and what-ifs of a market that is too large for a page to wait for.

An indicative result may be superseded before its turn comes, and then there is nothing to do.
"""

from celery import shared_task

from calculations.analysis.comparisons import Comparison, Trial
from calculations.models.runs import Run
from calculations.tasks.turns import one_at_a_time


@shared_task
@one_at_a_time
def compare(*, before_id: int, after_id: int) -> None:
    runs = Run.objects.in_bulk([before_id, after_id])
    if before_id in runs and after_id in runs:
        Comparison(runs[before_id], runs[after_id]).work_out()


@shared_task
@one_at_a_time
def try_parameter(*, run_id: int, name: str, value: str) -> None:
    if run := Run.objects.filter(pk=run_id).first():
        Trial(run, name, value).work_out()
