"""What can be measured. Each function yields named timings for a workspace's market."""

import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path

import polars as pl

from benchmarks import totals
from benchmarks.loss_factors import loss_factors
from benchmarks.timing import Timing, environment, isolated, timed
from benchmarks.whole_commands import country, settle, trading
from benchmarks.workspace import DAY, Workspace

Timings = Iterator[tuple[str, Timing]]

ON_THE_DAY = pl.col("period_start").dt.date() == DAY
BULK_IMPORT_ROWS = 20_000
"""django-import-export takes the same time over each row, and far too long over a million."""


def run(workspace: Workspace, repeats: int) -> Timings:
    """A run, from the request to published results on a running worker."""
    first, later = isolated("benchmarks.inside.runs:settle", DAY, repeats, in_home=workspace.home)
    yield "first run on a new worker", first
    yield "run", later


def peers(workspace: Workspace, repeats: int) -> Timings:
    """A run beside pandas, DuckDB and two bare Polars scripts, with the totals checked."""
    yield from run(workspace, repeats)
    ours, stored = isolated("benchmarks.inside.runs:outcome", DAY, in_home=workspace.home)
    for name, module in [("pandas", "with_pandas"), ("DuckDB", "with_duckdb")]:
        timing, theirs = _program(f"{module}:aggregate", repeats, workspace.peer_files, DAY)
        totals.check(ours, pl.DataFrame(theirs), workspace.market, name)
        yield name, timing
    yield "bare join and sum", _program("bare:join_and_sum", repeats, stored)[0]
    yield "bare scan", _program("bare:scan", repeats, stored)[0]


def refresh(workspace: Workspace, repeats: int) -> Timings:
    """An indicative run after one ordinary meter's reading is corrected, beside the full run."""
    yield from run(workspace, repeats)
    reading = pl.read_parquet(max(workspace.market.glob("readings-*"))).tail(1)
    again = "benchmarks.inside.runs:refresh"
    yield "refresh", isolated(again, DAY, repeats, reading, in_home=workspace.home)


def reports(workspace: Workspace, repeats: int) -> Timings:
    """A run with all its long reports, beside the run alone. Each has a worker of its own."""
    yield from run(workspace, repeats)
    settle = "benchmarks.inside.runs:settle"
    yield "run and reports", isolated(settle, DAY, repeats, True, in_home=workspace.home)[1]


def changes(workspace: Workspace, repeats: int) -> Timings:
    """A run after 1% of the register has changed, beside a run after none has."""
    yield from run(workspace, repeats)
    meters = pl.scan_parquet(workspace.market / "metering_systems-*.parquet").gather_every(100)
    changed = "benchmarks.inside.runs:after_register_changes"
    timing = isolated(changed, DAY, repeats, meters.collect(), in_home=workspace.home)
    yield "run after 1% changed", timing


def files(workspace: Workspace, repeats: int) -> Timings:
    """From a CSV file of readings to the last report, beside DuckDB storing and aggregating it."""
    every = pl.scan_parquet(workspace.market / "readings-*.parquet")
    registers = [p for p in workspace.market.iterdir() if not p.name.startswith("readings")]
    with workspace.scratch() as scratch:
        csv, earlier = scratch / "readings.csv", scratch / "readings-earlier.parquet"
        _save(every.filter(ON_THE_DAY).with_columns(pl.col("kwh").cast(pl.Float64)), csv)
        _save(every.filter(~ON_THE_DAY), earlier)
        before, home, timings = scratch / "before", scratch / "home", []
        _load([*registers, earlier], before)
        isolated("benchmarks.inside.runs:snapshot", DAY, in_home=before)
        for _ in range(repeats):  # each in a home that lacks the day's readings
            shutil.rmtree(home, ignore_errors=True)
            shutil.copytree(before, home, symlinks=True)
            timings.append(isolated("benchmarks.inside.runs:from_file", DAY, csv, in_home=home))
        yield "CSV to the last report", Timing.together(timings)
        ours, _ = isolated("benchmarks.inside.runs:outcome", DAY, in_home=home)
        peer = "with_duckdb:store_and_aggregate"
        timing, theirs = _program(peer, repeats, workspace.peer_files, DAY, csv)
        totals.check(ours, pl.DataFrame(theirs), workspace.market, "DuckDB")
        yield "DuckDB from CSV", timing


def command(workspace: Workspace, repeats: int) -> Timings:
    """The whole `run` command, starting its own servers, beside pandas' join and sum alone."""
    manage = Path(__file__).parents[1] / "manage.py"
    arguments = [sys.executable, str(manage), "run", "--date", str(DAY)]
    variables = environment(workspace.home)

    def run_command() -> None:
        subprocess.run(arguments, env=variables, check=True, capture_output=True)

    yield "run command", timed(run_command, repeats, pids=[])
    timing, _ = _program("with_pandas:join_and_sum", repeats, workspace.peer_files, DAY)
    yield "pandas join and sum", timing


def readings(workspace: Workspace, repeats: int) -> Timings:
    """Loading a day's readings from one CSV and one Parquet file, beside a bare read of each."""
    day_of_readings = (
        pl.scan_parquet(workspace.market / "readings-*.parquet")
        .filter(ON_THE_DAY)
        .with_columns(pl.col("kwh").cast(pl.Float64))
    )
    registers = [p for p in workspace.market.iterdir() if not p.name.startswith("readings")]
    with workspace.scratch() as scratch:
        _load(registers, scratch / "home")
        later = timedelta()
        for kind in ("CSV", "Parquet"):
            file = scratch / f"readings.{kind.lower()}"
            loads = []
            for _ in range(repeats):
                later += timedelta(days=1)  # loading the same day again would change nothing
                _save(day_of_readings.with_columns(pl.col("period_start") + later), file)
                loads.append(_load([file], scratch / "home"))
            yield f"load readings from {kind}", Timing.together(loads)
            yield f"bare read of {kind}", _program("bare:read", repeats, file)[0]
            file.unlink()


def register(workspace: Workspace, repeats: int) -> Timings:
    """Loading the Metering Systems from CSV, beside django-import-export's bulk mode."""
    meters = pl.scan_parquet(workspace.market / "metering_systems-*.parquet")
    standing = ["parties", "bm_units", "consumption_component_classes", "load_shape_categories"]
    sample = meters.tail(BULK_IMPORT_ROWS).collect()
    loads, imports = [], []
    for _ in range(repeats):
        with workspace.scratch() as scratch:
            home, file = scratch / "home", scratch / "metering_systems.csv"
            _load([workspace.market / f"{table}-0001.parquet" for table in standing], home)
            imports += isolated(
                "benchmarks.inside.loading:bulk_import", sample, 1, in_home=home
            ).seconds
            _save(meters, file)
            loads.append(_load([file], home))
    yield "load register", Timing.together(loads)
    scale = workspace.meters / sample.height
    yield "bulk import, scaled up", Timing([seconds * scale for seconds in imports])


def pages(workspace: Workspace, repeats: int) -> Timings:
    """A list, a search and a meter's page, in this market and in the demo."""
    visit = "benchmarks.inside.pages:visit"
    yield from isolated(visit, 5 * repeats, in_home=workspace.home).items()
    with workspace.scratch() as home:
        isolated("benchmarks.inside.pages:load_demo", in_home=home)
        for name, timing in isolated(visit, 5 * repeats, in_home=home).items():
            yield f"{name} in the demo", timing


def ranges(workspace: Workspace, repeats: int) -> Timings:
    """Pages of results over 365 days, beside the same pages over 7."""
    visit = "benchmarks.inside.ranges:visit"
    yield from isolated(visit, 5 * repeats, in_home=workspace.home).items()


MEASUREMENTS: dict[str, Callable[[Workspace, int], Timings]] = {
    measure.__name__: measure
    for measure in (
        *(peers, run, reports, refresh, changes, files, command, readings, register, pages, ranges),
        *(trading, settle, country, loss_factors),
    )
}


def _program(function: str, repeats: int, *arguments: object) -> tuple[Timing, object]:
    return isolated(
        "benchmarks.timing:program", f"benchmarks.peers.{function}", repeats, *arguments
    )


def _load(paths: list[Path], home: Path) -> Timing:
    return isolated("benchmarks.inside.loading:load", paths, in_home=home)


def _save(rows: pl.LazyFrame, file: Path) -> None:
    if file.suffix == ".csv":
        rows.sink_csv(file, datetime_format="%Y-%m-%dT%H:%M:%SZ")
    else:
        rows.sink_parquet(file)
