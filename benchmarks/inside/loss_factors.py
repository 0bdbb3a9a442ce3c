"""Runs in a home that holds many distributors' Line Loss Factors."""

from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.inside.runs import published
from benchmarks.timing import Timing, timed
from calculations.ingest.storage import store
from calculations.lifecycle import runs
from calculations.models.stored_files import Snapshot
from calculations.store import work_cache
from registers import files
from registers.actors import Actor
from registers.operations import submit
from settlement_portal.servers.services import Services


def load_as_each(_: Services, flow: Path, distributors: list[str]) -> None:
    """Submits a flow's factors once for each distributor."""
    [batch] = files.read(flow)
    chunks = list(batch.chunks())
    for distributor in distributors:
        own = [chunk.with_columns(distributor=pl.lit(distributor)) for chunk in chunks]
        submit([replace(batch, chunks=partial(iter, own))], Actor.operator())


def settle(services: Services, day: date, repeats: int) -> tuple[Timing, Timing]:
    """On a worker that has made one run: runs that must snapshot the factors, and runs after."""
    worker = services.start_worker("runs")
    services.wait_until_ready()

    def one_run() -> Timing:
        work_cache.forget(store())
        return timed(lambda: published(runs.request_run(day)), 1, pids=[worker.pid])

    one_run()
    firsts, others = [], []
    for _ in range(repeats):
        Snapshot.objects.filter(table="line_loss_factors").delete()
        firsts.append(one_run())
        others.append(one_run())
    return Timing.together(firsts), Timing.together(others)
