"""The tasks that make runs. They have a queue of their own."""

from datetime import timedelta

from celery import shared_task
from django.db.models import Count, Q
from django.utils import timezone

from calculations import readings, results, runs, steps, timetable
from calculations.engine import shapes
from calculations.models.files import ReadingFile
from calculations.models.runs import Run
from calculations.storage import store
from calculations.store import workings

#: How long a run's workings are kept for refreshes, explanations and the next day's run.
KEEP_WORKINGS = timedelta(days=2)


@shared_task
def advance(*, run_id: int, part: int | None = None) -> None:
    steps.advance(run_id, part)


@shared_task
def resume() -> None:
    runs.resume()


@shared_task
def chase_coming_runs() -> None:
    timetable.chase_coming_runs(timezone.now())


@shared_task
def complete_reports() -> None:
    """Make published runs' long reports, so that their first readers need not wait."""
    official = Run.objects.published().exclude(run_type=Run.Type.INDICATIVE)
    made = Count("results", filter=Q(results__table__in=results.LONG_REPORTS))
    for run in official.alias(made=made).filter(made__lt=len(results.LONG_REPORTS)):
        results.complete(run)


@shared_task
def tidy() -> None:
    """Merge small files of readings, and drop old workings."""
    small = ReadingFile.objects.filter(retired=False, rows__lt=readings.SMALL_FILE_ROWS)
    crowded = (
        small.values("utc_date")
        .annotate(files=Count("id"))
        .filter(files__gt=readings.MOST_SMALL_FILES)
    )
    for day in crowded.values_list("utc_date", flat=True):
        readings.compact(day)

    # Load shapes' sums are tiny, and are looked back on for a year.
    workings.forget(store(), older_than=KEEP_WORKINGS, sparing=shapes.KIND)
