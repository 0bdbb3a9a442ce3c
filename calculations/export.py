"""Writing runs' result tables as CSV: the same bytes for the same inputs."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from calculations import periodic, results
from calculations.models.runs import Run
from registers.files import write_csv

#: A table that is sorted first by one of these can be written a day at a time.
DATE_KEYS = ("settlement_date", "period_start", "utc_date")


def export(runs: Iterable[Run], folder: Path) -> list[Path]:
    """Write a file for each result table, with the runs' rows in order of day."""
    runs = sorted(runs, key=lambda run: run.settlement_date)
    for run in runs:
        results.complete(run)
    folder.mkdir(parents=True, exist_ok=True)
    written = [_write(runs, name, folder / f"{name}.csv") for name in results.RESULT_TABLES]
    return written + periodic.export(runs[-1].settlement_date, folder)


def _write(runs: list[Run], name: str, path: Path) -> Path:
    keys = results.RESULT_TABLES[name].keys
    partial = path.with_suffix(".partial")
    try:
        with partial.open("wb") as stream:
            frames: Iterable[pl.DataFrame] = (results.read(run, name) for run in runs)
            if keys[0] not in DATE_KEYS:
                frames = [pl.concat(frames).sort(keys)]
            for number, frame in enumerate(frames):
                write_csv(frame, stream, header=number == 0)
        return partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
