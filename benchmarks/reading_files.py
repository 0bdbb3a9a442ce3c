"""Times the file reader alone against a bare Polars read, each in a fresh process.

python -m benchmarks.reading_files FOLDER [--rows 48000000] [--format csv]

The first call writes the file into the folder, and later calls reuse it.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import polars as pl

from registers.domain.tables import TABLES
from registers.files import read


def write(path: Path, rows: int) -> None:
    """A day of readings for each meter, 2% of them estimated."""
    path.parent.mkdir(parents=True, exist_ok=True)
    n = pl.int_range(rows)
    start = pl.datetime(2026, 6, 17, time_zone="UTC") + pl.duration(minutes=n % 48 * 30)
    readings = pl.LazyFrame().select(
        meter_id=1_200_000_000_001 + n // 48 * 7,
        period_start=start,
        kwh=n.hash(1) % 3000 / 1000,
        quality=pl.when(n.hash(2) % 50 == 0).then(pl.lit("E2")).otherwise(pl.lit("A")),
    )
    typed = readings.cast(TABLES["readings"].schema)
    if path.suffix == ".csv":
        typed.sink_csv(path, datetime_format="%Y-%m-%dT%H:%M:%SZ")
    else:
        typed.sink_parquet(path)


def measure(path: Path, bare: bool) -> tuple[int, float, float]:
    """Rows, seconds and peak memory in GB."""
    started = time.perf_counter()
    if bare:
        rows = len(pl.read_csv(path) if path.suffix == ".csv" else pl.read_parquet(path))
    else:
        rows = sum(len(chunk) for chunk in read(path)[0].chunks())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # Linux counts kB
    return rows, time.perf_counter() - started, peak


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("folder", type=Path)
    arguments.add_argument("--rows", type=int, default=48_000_000)
    arguments.add_argument("--format", choices=("csv", "parquet"), default="csv")
    given = arguments.parse_args()
    path = given.folder / f"readings-{given.rows}.{given.format}"
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        if not path.exists():
            fresh.submit(write, path, given.rows).result()
        for name, bare in (("Polars", True), ("Reader", False)):
            rows, seconds, peak = fresh.submit(measure, path, bare).result()
            print(f"{path.name}, {name}: {rows:,} rows, {seconds:.1f} s, {peak:.2f} GB")


if __name__ == "__main__":
    main()
