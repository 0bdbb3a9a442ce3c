"""The tasks that make runs. They have a queue of their own."""

import logging
from datetime import timedelta

from celery import shared_task
from django.core.cache import cache
from django.db.models import Count, Q
from django.utils import timezone

from calculations.engine.allocation import load_shapes
from calculations.ingest import readings
from calculations.ingest.storage import store
from calculations.lifecycle import execution, runs, shared_periods
from calculations.models.runs import Run, RunQuerySet
from calculations.models.stored_files import ReadingFile
from calculations.publication import results
from calculations.scheduling import timetable
from calculations.store import work_cache
from calculations.store.files import StoreError
from calculations.tasks.turns import one_at_a_time
from calculations.version import code_version
from registers.operations import attempts
from registers.operations.sql import turn

log = logging.getLogger(__name__)

#: How long a run's workings are kept for refreshes, explanations and the next day's run.
KEEP_WORKINGS = timedelta(days=2)
#: How long a run whose reports could not be made is left alone.
RETRY_SECONDS = 3600


@shared_task
def advance(*, run_id: int, part: int | None = None) -> None:
    execution.advance(run_id, part)


@shared_task
def settle_periods(*, run_id: int) -> None:
    shared_periods.help_with(run_id)


@shared_task
def resume() -> None:
    attempts.delete_excused()
    runs.resume()


@shared_task
@one_at_a_time
def chase_coming_runs() -> None:
    timetable.chase_coming_runs(timezone.now())


@shared_task
def complete_reports(*, run_id: int | None = None) -> None:
    """Make published runs' long reports, or one's, so that their first readers need not wait."""
    with turn("complete_reports") as ours:
        if ours:
            _complete_reports(Run.objects.filter(pk=run_id) if run_id else Run.objects.all())


def _complete_reports(among: RunQuerySet) -> None:
    # An upgrade must not set the workers to settling every earlier day again.
    of_this_code = among.published().filter(code_version=code_version())
    official = of_this_code.exclude(run_type=Run.Type.INDICATIVE)
    made = Count("results", filter=Q(results__table__in=results.LONG_REPORTS))
    for run in official.alias(made=made).filter(made__lt=len(results.LONG_REPORTS)).order_by("-pk"):
        if cache.get(failed := f"reports-failed:{run.pk}"):
            continue
        try:
            # Each run has its own attempts, so that one cannot keep the others from theirs.
            with attempts.in_turn(f"complete_reports {run.pk}") as ours:
                if ours:
                    results.complete(run)
        except StoreError:
            log.exception("The long reports of run %s could not be made.", run.pk)
            cache.set(failed, True, RETRY_SECONDS)


@shared_task
@one_at_a_time
def tidy() -> None:
    """Merge small files of readings, and drop old workings and attempts."""
    attempts.forget_old()
    small = ReadingFile.objects.filter(retired=False, rows__lt=readings.SMALL_FILE_ROWS)
    crowded = (
        small.values("utc_date")
        .annotate(files=Count("id"))
        .filter(files__gt=readings.MOST_SMALL_FILES)
    )
    for day in crowded.values_list("utc_date", flat=True):
        readings.compact(day)

    # Load shapes' sums are tiny, and are looked back on for a year.
    work_cache.forget(store(), older_than=KEEP_WORKINGS, sparing=load_shapes.KIND)
