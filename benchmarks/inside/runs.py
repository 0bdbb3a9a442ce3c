"""Runs on a real worker."""

import os
import time
from datetime import date
from pathlib import Path

import polars as pl
from celery import signature

from benchmarks.inside import loading
from benchmarks.peers.bare import StoredFiles
from benchmarks.timing import Timing, timed
from calculations.ingest.storage import store
from calculations.lifecycle import pinning, runs
from calculations.models.runs import Run
from calculations.publication import results
from calculations.store import work_cache
from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.tables import TABLES
from registers.operations import submit
from settlement_portal.servers.services import Services

MOST_SECONDS_FOR_REPORTS = 3600


def settle(
    services: Services, day: date, repeats: int, reports: bool = False
) -> tuple[Timing, Timing]:
    """Times a new worker's first run and, apart from it, the runs that follow.

    The first also pays for any snapshot of the registers that is not there yet. No run keeps
    anything that an earlier one worked out from readings.
    """
    worker = services.start_worker("runs")
    services.wait_until_ready()

    finish = _reported if reports else published

    def one_run() -> Timing:
        work_cache.forget(store())
        return timed(lambda: finish(runs.request_run(day)), 1, pids=[worker.pid])

    return one_run(), Timing.together(one_run() for _ in range(repeats))


def refresh(services: Services, day: date, repeats: int, reading: pl.DataFrame) -> Timing:
    """Times an indicative run after each change to one reading. The last change puts it back."""
    worker = services.start_worker("runs")
    services.wait_until_ready()

    def indicative_run() -> None:
        published(runs.request_run(day, Run.Type.INDICATIVE))

    published(runs.request_run(day))
    timings = []
    for extra_kwh in reversed(range(max(repeats, 2))):
        corrected = reading.with_columns(pl.col("kwh") + extra_kwh)
        submit([Batch.of(TABLES["readings"], corrected, "correction")], Actor.operator())
        timings.append(timed(indicative_run, 1, pids=[worker.pid]))
    return Timing.together(timings)


def after_register_changes(
    services: Services, day: date, repeats: int, meters: pl.DataFrame
) -> Timing:
    """Times a run after each change to these meters' tariffs. The last change puts them back."""
    worker = services.start_worker("runs")
    services.wait_until_ready()
    published(runs.request_run(day))
    timings = []
    for number in reversed(range(max(repeats, 2))):
        changed = meters.with_columns(duos_tariff_id=pl.lit(f"T{number}")) if number else meters
        submit([Batch.of(TABLES["metering_systems"], changed, "changes")], Actor.operator())
        work_cache.forget(store())
        timings.append(timed(lambda: published(runs.request_run(day)), 1, pids=[worker.pid]))
    return Timing.together(timings)


def snapshot(_: Services, day: date) -> None:
    """Leaves the registers as yesterday's run would have: with their Parquet snapshots made."""
    pinning.pin(day)


def from_file(services: Services, day: date, file: Path) -> Timing:
    """Times loading a day's readings, running the day and making all its long reports."""
    worker = services.start_worker("runs")
    services.wait_until_ready()

    def load_and_run() -> None:
        loading.read_and_submit([file])
        _reported(runs.request_run(day))

    return timed(load_and_run, 1, pids=[os.getpid(), worker.pid])


def outcome(_: Services, day: date) -> tuple[pl.DataFrame, StoredFiles]:
    """The latest run's uncorrected MWh by BM Unit, class and period, and the files it read."""
    run = runs.latest(day)
    assert run is not None
    pins, root = results.inputs_of(run).pins, Path(store().root)
    files = StoredFiles(
        readings=[root / entry.file.path for entry in pins.readings[day]],
        meters=[root / part.meters.path for part in pins.registrations],
        profiles=[root / part.profiles.path for part in pins.registrations],
    )
    return results.read(run, "corrected_components").rename({"uncorrected_mwh": "mwh"}), files


def published(run: Run) -> None:
    if runs.wait(run).status != Run.Status.PUBLISHED:
        raise RuntimeError(f"The {run} was not published. {run.error}")


def _reported(run: Run) -> None:
    """Waits for the run, prompts its long reports as the scheduler would, and waits for those."""
    published(run)
    signature("calculations.tasks.runs.complete_reports").delay(run_id=run.pk)
    started, made = time.monotonic(), run.results.filter(table__in=results.LONG_REPORTS)
    while made.count() < len(results.LONG_REPORTS):
        waited = time.monotonic() - started
        if waited > MOST_SECONDS_FOR_REPORTS:
            raise RuntimeError(f"The long reports of the {run} were not made. See the home's logs.")
        time.sleep(min(0.5, 0.03 + waited / 200))
