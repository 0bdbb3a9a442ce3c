"""Making and reading the reports that span many days (Annex S-3 3.15 and 7)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import IO, Any

import polars as pl
from django.db.models import QuerySet

from calculations import results, snapshots
from calculations.engine import periodic
from calculations.engine.inputs import Inputs
from calculations.engine.periodic import ANNUAL_CONSUMPTION, PERIODIC_TABLES, QUARTERLY_VOLUMES
from calculations.models.files import ReadingFile
from calculations.models.periodic import PeriodicReport
from calculations.models.runs import Run
from calculations.rules import annual_consumption, quarterly_report
from calculations.rules.dated import latest
from calculations.rules.quarterly_report import Quarter
from calculations.storage import store
from calculations.store.buckets import Buckets
from registers.actors import Actor
from registers.domain.identifiers import distributor_of
from registers.files import write_csv


def make_annual_consumption(day: date) -> PeriodicReport:
    """Calculate every Metering System's Annual Consumption as of a day."""
    inputs = snapshots.current_inputs(day)
    before = PeriodicReport.objects.standing(ANNUAL_CONSUMPTION.name).filter(date__lt=day).first()

    def earlier(buckets: Buckets) -> pl.DataFrame:
        files = [file for held, file in before.parts if held.overlaps(buckets)] if before else []
        return pl.concat([annual_consumption.SCHEMA.to_frame(), *map(inputs.store.read, files)])

    return _keep(ANNUAL_CONSUMPTION.name, day, inputs, periodic.annual_consumption(inputs, earlier))


def make_quarterly_volumes(quarter: Quarter) -> PeriodicReport:
    """Sum the latest run of each of the quarter's days that has one."""
    runs = list(_latest_runs().filter(settlement_date__range=(quarter.first_day, quarter.last_day)))
    inputs = snapshots.current_inputs(quarter.last_day)
    rows = periodic.quarterly_volumes(inputs, quarter, [_energy_volumes(run) for run in runs])
    run_ids = [run.pk for run in runs]
    return _keep(QUARTERLY_VOLUMES.name, quarter.first_day, inputs, [(Buckets(), rows)], run_ids)


def make_due(today: date) -> None:
    """Make this month's Annual Consumption, and the report of each quarter that has a new run.

    (Annex S-3 3.15.1)
    """
    annual = PeriodicReport.objects.filter(table=ANNUAL_CONSUMPTION.name)
    readings = ReadingFile.objects.filter(utc_date__range=annual_consumption.year_before(today))
    if readings.exists() and not annual.filter(date__range=(today.replace(day=1), today)).exists():
        make_annual_consumption(today)

    quarterly = PeriodicReport.objects.standing(QUARTERLY_VOLUMES.name)
    summed = {run_id for report in quarterly for run_id in report.run_ids}
    runs = _latest_runs().values_list("id", "settlement_date")
    for quarter in sorted({Quarter.of(day) for run_id, day in runs if run_id not in summed}):
        make_quarterly_volumes(quarter)


def _latest_runs() -> QuerySet[Run]:
    official = Run.objects.published().exclude(run_type=Run.Type.INDICATIVE)
    return official.order_by("settlement_date", "-id").distinct("settlement_date")


def _energy_volumes(run: Run) -> pl.DataFrame:
    rows = results.inputs_of(run).table("consumption_component_classes")
    classes = latest(rows, run.settlement_date, "ccc_id")
    return quarterly_report.energy_volumes(results.scan(run, "corrected_components"), classes)


def _keep(
    table: str,
    day: date,
    inputs: Inputs,
    parts: Iterable[tuple[Buckets, pl.DataFrame]],
    run_ids: Sequence[int] = (),
) -> PeriodicReport:
    files = [
        {"buckets": buckets, "file": inputs.store.write(f"results/{table}", rows).as_json()}
        for buckets, rows in parts
    ]
    pins = inputs.pins.save(inputs.store).as_json()
    return PeriodicReport.objects.create(
        table=table, date=day, pins=pins, run_ids=list(run_ids), files=files
    )


def visible(
    report: PeriodicReport, actor: Actor, *conditions: pl.Expr, limit: int | None = None
) -> pl.DataFrame:
    """The first rows, in order, that the actor may see and that meet the conditions."""
    table = PERIODIC_TABLES[report.table]
    wanted = (results.may_see(table, actor), *conditions)
    parts = (
        store().scan(file).filter(*wanted).slice(0, limit).collect() for _, file in report.parts
    )
    return pl.concat(parts).sort(table.keys).slice(0, limit).select(table.columns)


def write(report: PeriodicReport, actor: Actor, stream: IO[Any]) -> None:
    """Write all that the actor may see as CSV."""
    for number, conditions in enumerate(_slices(report)):
        write_csv(visible(report, actor, *conditions), stream, header=number == 0)


def _slices(report: PeriodicReport) -> Iterator[list[pl.Expr]]:
    """A report of many parts is too big to sort at once, so it goes a distributor at a time."""
    if len(report.parts) == 1:
        yield []
        return
    distributor = distributor_of(pl.col("msid"))
    found = (store().scan(file).select(distributor.unique()).collect() for _, file in report.parts)
    for each in sorted(set(pl.concat(found).to_series())) or [""]:
        yield [distributor == each]


def export(day: date, folder: Path) -> list[Path]:
    """Write the Annual Consumption in force on a day and its quarter's report, where they exist."""
    standing = PeriodicReport.objects.standing
    reports = (
        standing(ANNUAL_CONSUMPTION.name).filter(date__lte=day).first(),
        standing(QUARTERLY_VOLUMES.name).filter(date=Quarter.of(day).first_day).first(),
    )
    paths = {folder / f"{report.table}.csv": report for report in reports if report}
    for path, report in paths.items():
        with path.open("wb") as stream:
            write(report, Actor.operator(), stream)
    return list(paths)
