"""Making and reading the reports that span many days (Annex S-3 3.15 and 7)."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from django.db.models import QuerySet

from calculations.engine import periodic_reports
from calculations.engine.inputs import Inputs
from calculations.engine.periodic_reports import (
    ANNUAL_CONSUMPTION,
    PERIODIC_TABLES,
    QUARTERLY_VOLUMES,
)
from calculations.engine.table_description import ResultTable
from calculations.ingest.storage import store
from calculations.lifecycle import pinning
from calculations.models.periodic_reports import PeriodicReport
from calculations.models.runs import Run
from calculations.models.stored_files import ReadingFile
from calculations.publication import results
from calculations.rules import annual_consumption
from calculations.rules.quarterly_report import Quarter
from calculations.store.buckets import Buckets, meter_keys
from calculations.store.files import StoredFile
from registers.actors import Actor
from registers.domain.identifiers import MSID_PATTERN

#: What a run keeps of its own for the quarterly report. It is not a result table.
ENERGY_VOLUMES = "quarterly_energy_volumes"


def make_annual_consumption(day: date) -> PeriodicReport:
    """Calculate every Metering System's Annual Consumption as of a day."""
    inputs = pinning.current_inputs(day)
    before = PeriodicReport.objects.standing(ANNUAL_CONSUMPTION.name).filter(date__lt=day).first()

    def earlier(buckets: Buckets) -> pl.DataFrame:
        files = [file for held, file in before.parts if held.overlaps(buckets)] if before else []
        return pl.concat([annual_consumption.SCHEMA.to_frame(), *map(inputs.store.read, files)])

    return _keep(
        ANNUAL_CONSUMPTION.name, day, inputs, periodic_reports.annual_consumption(inputs, earlier)
    )


def make_quarterly_volumes(quarter: Quarter) -> PeriodicReport:
    """Sum the latest run of each of the quarter's days that has one."""
    runs = list(_latest_runs().filter(settlement_date__range=(quarter.first_day, quarter.last_day)))
    inputs = pinning.current_inputs(quarter.last_day)
    rows = periodic_reports.quarterly_volumes(
        inputs, quarter, [energy_volumes(run) for run in runs]
    )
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
    latest = Run.objects.latest_of_each_day().values("pk")
    return Run.objects.filter(pk__in=latest).order_by("settlement_date")


def energy_volumes(run: Run) -> pl.DataFrame:
    file = results.kept(
        run, ENERGY_VOLUMES, lambda: periodic_reports.energy_volumes(results.inputs_of(run))
    )
    return store().read(file)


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


def _scan(file: StoredFile, table: ResultTable) -> pl.LazyFrame:
    """A column that was introduced after the report was made is empty."""
    rows = store().scan(file)
    held = rows.collect_schema()
    return rows.with_columns(
        pl.lit(None, pl.String).alias(c) for c in table.columns if c not in held
    )


def rows_seen(report: PeriodicReport, actor: Actor, msid: str = "") -> pl.LazyFrame:
    """The rows that the actor may see, or just that of one Metering System."""
    table, parts = PERIODIC_TABLES[report.table], report.parts
    if re.fullmatch(MSID_PATTERN, msid):
        own = Buckets.spanning(meter_keys([msid]))
        parts = [(buckets, file) for buckets, file in parts if buckets.overlaps(own)]
    rows = pl.concat(_scan(file, table) for _, file in parts).filter(results.may_see(table, actor))
    return rows.filter(msid=msid) if msid else rows


def first_rows(report: PeriodicReport, actor: Actor, count: int, msid: str = "") -> pl.DataFrame:
    """So many of the rows that the actor may see, or of those whose MSID starts with some digits.

    They come a part of the market at a time, and no part is read that is not needed.
    """
    table, parts = PERIODIC_TABLES[report.table], report.parts
    wanted = [results.may_see(table, actor)]
    if msid:
        wanted.append(pl.col("msid").str.starts_with(msid))
    if re.fullmatch(MSID_PATTERN, msid):
        own = Buckets.spanning(meter_keys([msid]))
        parts = [(buckets, file) for buckets, file in parts if buckets.overlaps(own)]
    found = []
    for _, file in parts:
        found.append(_scan(file, table).filter(wanted).head(count).select(table.columns).collect())
        if not (count := count - len(found[-1])):
            break
    return pl.concat(found)


def batches(report: PeriodicReport, actor: Actor) -> Iterator[pl.DataFrame]:
    """Every row that the actor may see, in order, with about one part's worth in memory at once.

    Each part is in order, and is a fair sample of the market. So the first part says where to cut
    them all. The pieces wait on disk, and those of each cut are then sorted together.
    """
    table, files = PERIODIC_TABLES[report.table], [file for _, file in report.parts]
    sample = store().read(files[0], table.keys[:1]).to_series()
    cuts = sample.gather(
        [len(sample) * n // len(files) for n in range(1, len(files)) if len(sample)]
    )
    with TemporaryDirectory() as folder:
        for number, file in enumerate(files):
            seen = _scan(file, table).filter(results.may_see(table, actor))
            rows = seen.select(table.columns).collect()
            ends = [0, *rows[cuts.name].search_sorted(cuts), len(rows)]
            for cut, (start, end) in enumerate(pairwise(ends)):
                rows[start:end].write_parquet(Path(folder, f"{cut}-{number}"), compression="lz4")
        for cut in range(len(cuts) + 1):
            pieces = [Path(folder, f"{cut}-{number}") for number in range(len(files))]
            yield pl.read_parquet(pieces, glob=False).sort(table.keys)


def covering(day: date) -> list[PeriodicReport]:
    """The Annual Consumption in force on a day and its quarter's report, where they exist."""
    standing = PeriodicReport.objects.standing
    reports = (
        standing(ANNUAL_CONSUMPTION.name).filter(date__lte=day).first(),
        standing(QUARTERLY_VOLUMES.name).filter(date=Quarter.of(day).first_day).first(),
    )
    return [report for report in reports if report]
