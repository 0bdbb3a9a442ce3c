"""Settles tables held in memory, by the same files and steps as a run but with no servers."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date

import polars as pl

from calculations.engine import settlement
from calculations.engine.inputs import WHOLE, Inputs, Pins
from calculations.engine.result_tables import VOLUME_TABLES
from calculations.engine.volumes import Volumes
from calculations.store import readings, registrations
from calculations.store.files import Store
from calculations.store.intake import Intake
from registers.domain.tables import TABLES


def pin(
    store: Store,
    tables: Mapping[str, pl.DataFrame],
    day: date,
    partitions: int = 1,
    run_type: str = "SF",
) -> Pins:
    """Write clean tables to a store, with the meters cut into about that many parts."""
    frames = {
        name: TABLES[name].conform(rows).with_columns(submission_id=pl.lit(0, pl.Int64))
        for name, rows in tables.items()
    }
    with closing(Intake()) as intake:
        intake.add(frames.pop("readings", TABLES["readings"].empty()))
        files = {
            utc_day: [
                readings.write(store, utc_day, taken.rows)
                for taken in intake.take(store, utc_day, [], 0)
            ]
            for utc_day in intake.days
        }
    meters = [frames.pop("metering_systems")] if "metering_systems" in frames else []
    parts = registrations.write(store, meters, -(-sum(map(len, meters)) // partitions))
    snapshots = {
        name: {WHOLE: store.write(f"snapshots/{name}", rows)} for name, rows in frames.items()
    }
    return Pins(day, run_type, "local", snapshots, parts, files, {})


@contextmanager
def inputs_of(
    tables: Mapping[str, pl.DataFrame], day: date, partitions: int = 1, run_type: str = "SF"
) -> Iterator[Inputs]:
    with tempfile.TemporaryDirectory() as folder:
        store = Store(folder, durable=False)
        yield Inputs(store, pin(store, tables, day, partitions, run_type))


def settle(
    tables: Mapping[str, pl.DataFrame], day: date, partitions: int = 1, *, reports: bool = True
) -> dict[str, pl.DataFrame]:
    """Every result table as it is exported, with or without the long reports."""
    with inputs_of(tables, day, partitions) as inputs:
        volumes = Volumes(inputs)
        outcome = settlement.settle(volumes)
        if failed := [check for check in outcome.checks if not check.passed]:
            raise ArithmeticError(f"The run failed its checks: {failed}")
        wanted = [table.name for table in VOLUME_TABLES if table.on_demand and reports]
        results = outcome.tables | {name: settlement.volume_table(volumes, name) for name in wanted}
    return {
        name: rows.select(settlement.RESULT_TABLES[name].columns) for name, rows in results.items()
    }
