"""Asking for runs, and finding them."""

import logging
import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from typing import Any

from celery import signature
from django.contrib.auth.models import User
from django.db import InterfaceError, OperationalError, connection, transaction
from django.utils import timezone
from kombu.exceptions import OperationalError as BrokerError

from calculations.lifecycle.readiness import Readiness
from calculations.models.runs import Run
from registers.operations.previews import settled_days

log = logging.getLogger(__name__)

#: A run that has made no progress for this long is offered to the workers again.
PATIENCE = timedelta(seconds=10)


def request_run(
    day: date,
    run_type: str = "SF",
    requested_by: User | None = None,
    *,
    reason: str = "",
    **fields: Any,
) -> Run:
    """Queue a run. It takes its inputs as they stand when it starts (Annex S-3 8.2.2, 8.2.3)."""
    run = Run.objects.create(
        settlement_date=day,
        run_type=Run.Type(run_type),
        requested_by=requested_by,
        reason=reason,
        **fields,
    )
    transaction.on_commit(partial(offer, run.pk))
    return run


def offer(run_id: int, part: int | None = None) -> None:
    """Tell the workers of a run, or of one part. If they cannot be told now, `resume` will."""
    try:
        signature("calculations.tasks.runs.advance").apply_async(
            kwargs={"run_id": run_id, "part": part}, retry=False
        )
    except BrokerError:
        log.warning("The broker could not be told of run %s. It will be told again.", run_id)


def resume() -> None:
    """Offer again each run that has stalled. A step that a worker is still on is left to it.

    Progress is kept in PostgreSQL, so this is all it takes to outlive a lost worker or broker.
    """
    stalled = Run.objects.unfinished().filter(progressed_at__lt=timezone.now() - PATIENCE)
    for run_id in stalled.order_by("id").values_list("id", flat=True):
        if stalled.filter(pk=run_id).update(progressed_at=timezone.now()):
            offer(run_id)


def wait(run: Run, on_progress: Callable[[Run], None] | None = None) -> Run:
    """Return the run once it is published, has failed or is cancelled."""
    started = time.monotonic()
    while True:
        try:
            # Asking costs the workers time too, so the whole row is read only once it has moved.
            if not _is_as_it_was(run):
                run.refresh_from_db()
            if run.progressed_at < timezone.now() - PATIENCE:
                resume()
        except (OperationalError, InterfaceError):
            connection.close()  # PostgreSQL may be restarting
        if on_progress:
            on_progress(run)
        if run.is_finished:
            return run
        time.sleep(min(0.5, 0.03 + (time.monotonic() - started) / 200))


def _is_as_it_was(run: Run) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT status, progressed_at FROM {Run._meta.db_table} WHERE id = %s", [run.pk]
        )
        return cursor.fetchone() == (run.status, run.progressed_at)


def cancel(run: Run) -> bool:
    """Stop a run, unless it has already finished. Its workers stop at their next step."""
    stopped = (
        Run.objects.unfinished()
        .filter(pk=run.pk)
        .update(status=Run.Status.CANCELLED, finished_at=timezone.now())
    )
    run.refresh_from_db()
    return bool(stopped)


def retry(run: Run, requested_by: User | None = None) -> Run:
    """A new run of the same day and type, on the inputs as they now stand."""
    reason = f"In place of run {run.pk}" + (f": {run.reason}" if run.reason else "")
    cautions = [] if run.is_indicative else Readiness(run.settlement_date, run.run_type).noted
    return request_run(
        run.settlement_date, run.run_type, requested_by, reason=reason, cautions=cautions
    )


def latest(day: date, run_type: str | None = None) -> Run | None:
    """The day's latest published run of a type, or else of the furthest type that it has had."""
    runs = Run.objects.published().filter(settlement_date=day)
    return (runs.filter(run_type=run_type) if run_type else runs.official()).latest_first().first()


def days_settled() -> list[date]:
    official = Run.objects.published().exclude(run_type=Run.Type.INDICATIVE)
    return list(official.values_list("settlement_date", flat=True).distinct())


settled_days.SOURCES.append(days_settled)
