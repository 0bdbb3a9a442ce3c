"""The tasks that make the summaries behind results over time."""

from celery import shared_task

from calculations.models.runs import Run
from calculations.publication.over_time import summaries
from calculations.tasks.turns import one_at_a_time

#: After an upgrade there may be years of runs. They take turns with the runs that are due.
TURN_SECONDS = 20


@shared_task
@one_at_a_time
def catch_up() -> None:
    summaries.catch_up(TURN_SECONDS)


@shared_task
@one_at_a_time
def make_summaries(*, name: str, first: str, last: str) -> None:
    standing = Run.objects.filter(settlement_date__range=(first, last)).latest_of_each_day()
    summaries.make(name, list(standing.values_list("pk", flat=True)))
