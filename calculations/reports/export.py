"""Writing results as CSV, a batch at a time: the same bytes for the same inputs."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from calculations.models.runs import Run
from calculations.publication import results
from calculations.publication.over_time import measures
from calculations.publication.over_time.ranges import Step
from calculations.publication.over_time.standing import Standing
from calculations.publication.over_time.totals import Totals
from calculations.reports import periodic_reports
from calculations.store.files import ROW_GROUP
from registers.actors import Actor
from registers.files import write_batches

BATCH_ROWS = 2 * ROW_GROUP
#: A table that is sorted first by one of these can be written a day at a time.
DATE_KEYS = ("settlement_date", "period_start", "utc_date")


def export(runs: Iterable[Run], folder: Path) -> list[Path]:
    """Write a file for each result table, with the runs' rows in order of day.

    The monthly and quarterly reports that cover the last day go with them, where they exist.
    """
    runs = sorted(runs, key=lambda run: run.settlement_date)
    for run in runs:
        results.complete(run)
    tables = {name: _over_days(runs, name) for name in results.RESULT_TABLES}
    for report in periodic_reports.covering(runs[-1].settlement_date):
        tables[report.table] = periodic_reports.batches(report, Actor.operator())
    folder.mkdir(parents=True, exist_ok=True)
    return [_save(rows, folder / f"{name}.csv") for name, rows in tables.items()]


def export_totals(standing: Standing, step: Step, folder: Path) -> list[Path]:
    """Write a file for each result table, with each subject's totals in each step of a range."""
    for run in Run.objects.filter(pk__in=[run.id for run in standing.runs.values()]):
        results.complete(run)
    folder.mkdir(parents=True, exist_ok=True)
    files = []
    for name, table in results.RESULT_TABLES.items():
        rows = Totals.of(name, standing, Actor.operator(), step).listed(*measures.subjects(table))
        files.append(_save([rows], folder / f"{name}_by_{step}.csv"))
    return files


def export_days(standing: Standing, folder: Path) -> Path:
    """Write which run stands for each day of a range, and which days have none."""
    return _save([standing.as_rows()], folder / "days.csv")


def batches(run: Run, name: str, actor: Actor, *conditions: pl.Expr) -> Iterator[pl.DataFrame]:
    """The rows of `results.visible`, in at least one batch."""
    table, stored = results.RESULT_TABLES[name], results.scan(run, name)
    wanted = (results.may_see(table, actor), *conditions)
    for start in range(0, stored.select(pl.len()).collect().item() or 1, BATCH_ROWS):
        yield stored.slice(start, BATCH_ROWS).filter(wanted).select(table.columns).collect()


def _over_days(runs: list[Run], name: str) -> Iterator[pl.DataFrame]:
    keys = results.RESULT_TABLES[name].keys
    rows = (batch for run in runs for batch in batches(run, name, Actor.operator()))
    yield from rows if keys[0] in DATE_KEYS else [pl.concat(rows).sort(keys, maintain_order=True)]


def _save(rows: Iterable[pl.DataFrame], path: Path) -> Path:
    """The file appears whole or not at all."""
    partial = path.with_suffix(".partial")
    try:
        with partial.open("wb") as stream:
            write_batches(rows, stream)
        return partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
