"""What pages ask for when the market is too large for them to work it out themselves."""

from datetime import date

from celery import shared_task

from calculations.models.runs import Run
from calculations.publication import long_work, results
from calculations.reports import periodic_reports
from calculations.reports.statements import public
from calculations.tasks.turns import one_at_a_time


@shared_task
@one_at_a_time
def make_report(*, run_id: int, name: str) -> None:
    if run := Run.objects.filter(pk=run_id).first():
        if name == periodic_reports.ENERGY_VOLUMES:
            periodic_reports.energy_volumes(run)
        else:
            results.complete(run, name)


@shared_task
@one_at_a_time
def work_out_public_day(*, day: str) -> None:
    try:
        public.worked_out("system_prices", date.fromisoformat(day))
    finally:
        long_work.free(public.SLOT)


@shared_task
@one_at_a_time
def answer_request(*, key: str) -> None:
    from calculations.pages import by_a_worker  # a worker loads the pages only if it must

    by_a_worker.work_out(key)
