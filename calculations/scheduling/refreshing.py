"""Keeps an indicative result for each settled day that has changed since its last run.

Published runs never change: the next one picks a correction up (P344 BR3.3).
"""

from datetime import datetime, timedelta
from functools import cache

from django.db import transaction

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.models.schedule import Progress, StaleDay
from calculations.scheduling.affected_days import Effects
from registers import frames
from registers.models.submissions import Change

#: A burst of changes is over after this long, and is not waited out for longer than that.
QUIET = timedelta(seconds=10)
LONGEST_WAIT = timedelta(minutes=5)
#: So that runs of the Code's never queue behind a year of refreshes.
MOST_AT_ONCE = 4


@transaction.atomic
def refresh(now: datetime) -> list[Run]:
    """Note the days that new changes affect, and start some of their indicative runs."""
    progress = Progress.locked()
    changes = list(
        Change.objects.filter(id__gt=progress.refreshed_to)
        .select_related("submission")
        .order_by("id")
    )
    if changes:
        first, last = (changes[n].submission.submitted_at for n in (0, -1))
        # They were timed by another machine, whose clock may be ahead of ours.
        if abs(now - last) < QUIET and abs(now - first) < LONGEST_WAIT:
            return []
        _note_stale_days(changes)
        progress.refreshed_to = changes[-1].id
        progress.save()

    busy = Run.objects.unfinished().filter(run_type=Run.Type.INDICATIVE).count()
    started = []
    # A run that is still going may or may not have the change, so its day waits for it.
    waiting = StaleDay.objects.exclude(
        settlement_date__in=Run.objects.unfinished().values("settlement_date")
    )
    for stale in waiting.order_by("-settlement_date")[: max(0, MOST_AT_ONCE - busy)]:
        published = (
            Run.objects.published().not_outranked().filter(settlement_date=stale.settlement_date)
        )
        if published.exists() and not published.filter(change_id__gte=stale.change_id).exists():
            started.append(runs.request_run(stale.settlement_date, Run.Type.INDICATIVE))
        stale.delete()
    return started


def pending(run: Run) -> list[Change]:
    """The changes to a day's inputs that a published run did not have."""
    later = Change.objects.filter(id__gt=run.change_id).select_related("submission").order_by("id")
    return Effects(run, frames.read("parameters")).of(later)


def _note_stale_days(changes: list[Change]) -> None:
    read = cache(frames.read)
    live = Run.objects.filter(status__in=Run.LIVE).not_outranked()
    for run in live.order_by("settlement_date", "-id").distinct("settlement_date"):
        unseen = (change for change in changes if change.id > (run.change_id or 0))
        if affecting := Effects(run, read("parameters"), read).of(unseen):
            StaleDay.objects.update_or_create(
                settlement_date=run.settlement_date, defaults={"change_id": affecting[-1].id}
            )
