"""Making runs and waiting for them, for `run` and `settle`."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial

import redis

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.publication import exception_totals, results
from registers.models.tables.trading import Acceptance
from settlement_portal.errors import CannotProceed
from settlement_portal.management.base import Command
from settlement_portal.monitoring import broker

QUEUE = "runs"
WORKER_DEATHS_BORNE = 3
#: A command that settles by itself starts more workers for a day with more instructed BM Units.
INSTRUCTED_UNITS, MOST_WORKERS = 100, 4


class Settler:
    """Settles days on the workers that are running, or else on one of its own."""

    def __init__(self, command: Command, *, in_process: bool = False) -> None:
        """`in_process` does without a worker, for runs that are over before one could start."""
        self.command = command
        self.in_process = in_process
        self.services = command.services
        self.deaths = 0
        self.looked_at = time.monotonic()
        try:
            self._have_a_worker()
        except redis.RedisError as error:
            raise CannotProceed(f"Redis does not answer: {error} Check REDIS_URL.") from error

    def settle(
        self, day: date, run_type: str, reason: str = "", cautions: Sequence[str] = ()
    ) -> Run:
        """A published run of the day. One that we stop waiting for is cancelled."""
        self._have_help(day)
        run = runs.request_run(day, run_type, reason=reason, cautions=list(cautions))
        try:
            with self.command.status(f"Settling {day}") as show:
                if self.in_process:
                    self._advance(run)
                runs.wait(run, partial(self._on_progress, show))
        except (KeyboardInterrupt, CannotProceed):
            runs.cancel(run)
            raise
        if run.status != Run.Status.PUBLISHED:
            outcome = f"failed: {run.error}" if run.error else f"was {run.status}."
            raise CannotProceed(f"The {run} {outcome}")
        for warning in run.warnings:
            self.command.say(f"{day}: {warning}")
        return run

    def count_exceptions(self, run: Run) -> None:
        """For the operator alone: unlike the run's warnings, these are every Party's business."""
        totals = exception_totals.by_kind(results.scan(run, "exceptions"))
        if count := sum(each.exceptions for each in totals):
            self.command.say(f"{run.settlement_date}: {count:,} exception{'s' * (count != 1)}:")
        for kind, exceptions, mwh in totals:
            stake = "volume not estimated" if mwh is None else f"{mwh:,f} MWh at stake"
            self.command.say(f"  {exceptions:,} {kind}, {stake}")

    def _advance(self, run: Run) -> None:
        """Does the first part. If that is not all, a worker takes up the rest."""
        from calculations.lifecycle import execution  # only a worker needs it otherwise

        execution.advance(run.pk)
        run.refresh_from_db()
        self.in_process = run.is_finished

    def _on_progress(self, show: Callable[[str], None], run: Run) -> None:
        done, steps = run.progress
        show(f"Settling {run.settlement_date}: {done} of {steps} steps done")
        if time.monotonic() - self.looked_at < 1:
            return
        self.looked_at = time.monotonic()
        self.deaths += len(self.services.revive())
        if self.deaths > WORKER_DEATHS_BORNE:
            raise CannotProceed(
                "The worker keeps dying. If it is short of memory, set "
                f"SETTLEMENT_PORTAL_RUN_THREADS=1. Its log is in {self.services.home.logs}."
            )
        with suppress(redis.RedisError):
            self._have_a_worker()

    def _have_help(self, day: date) -> None:
        """A large trading day goes faster on a worker for each core."""
        if len(self.services.processes) != 1:
            return
        instructed = Acceptance.objects.on(day).values("bm_unit_id").distinct()
        if instructed[: INSTRUCTED_UNITS + 1].count() > INSTRUCTED_UNITS:
            for number in range(2, min(os.cpu_count() or 1, MOST_WORKERS) + 1):
                self.services.start_worker(QUEUE, temporary=True, number=number)

    def _have_a_worker(self) -> None:
        if not self.in_process and not self.services.processes and not broker.workers(QUEUE):
            self.services.start_worker(QUEUE, temporary=True)
