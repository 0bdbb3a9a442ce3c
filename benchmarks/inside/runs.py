"""Runs on a real worker."""

from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.peers.bare import StoredFiles
from benchmarks.timing import Timing, timed
from calculations.ingest.storage import store
from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.publication import results
from calculations.store import work_cache
from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.tables import TABLES
from registers.operations import submit
from settlement_portal.servers.services import Services


def settle(services: Services, day: date, repeats: int) -> tuple[Timing, Timing]:
    """Times a new worker's first run and, apart from it, the runs that follow.

    The first also pays for any snapshot of the registers that is not there yet. No run keeps
    anything that an earlier one worked out from readings.
    """
    worker = services.start_worker("runs")
    services.wait_until_ready()

    def one_run() -> Timing:
        work_cache.forget(store())
        return timed(lambda: _published(runs.request_run(day)), 1, pids=[worker.pid])

    return one_run(), Timing.together(one_run() for _ in range(repeats))


def refresh(services: Services, day: date, repeats: int, reading: pl.DataFrame) -> Timing:
    """Times an indicative run after each change to one reading. The last change puts it back."""
    worker = services.start_worker("runs")
    services.wait_until_ready()

    def indicative_run() -> None:
        _published(runs.request_run(day, Run.Type.INDICATIVE))

    _published(runs.request_run(day))
    timings = []
    for extra_kwh in reversed(range(max(repeats, 2))):
        corrected = reading.with_columns(pl.col("kwh") + extra_kwh)
        submit([Batch.of(TABLES["readings"], corrected, "correction")], Actor.operator())
        timings.append(timed(indicative_run, 1, pids=[worker.pid]))
    return Timing.together(timings)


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


def _published(run: Run) -> None:
    if runs.wait(run).status != Run.Status.PUBLISHED:
        raise RuntimeError(f"The {run} was not published. {run.error}")
