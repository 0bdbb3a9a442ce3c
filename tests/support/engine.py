"""Settles tables of text with the real engine, in this process, and gives text back."""

import csv
from collections.abc import Iterable
from datetime import date

import polars as pl

from calculations.engine import local, settlement
from calculations.engine.volumes import Volumes
from registers.domain.tables import TABLES, Column, Kind
from tests.reference.market import Row, Tables


def typed(column: Column) -> pl.Expr:
    cell = pl.col(column.name).cast(pl.String).replace("", None)
    if column.many:
        return cell.str.split(" ")
    readers = {
        Kind.BOOLEAN: cell == "true",
        Kind.DATE: cell.str.to_date("%Y-%m-%d"),
        Kind.INSTANT: cell.str.to_datetime("%Y-%m-%dT%H:%M:%SZ", time_zone="UTC"),
        Kind.TIME: cell.str.to_time("%H:%M"),
    }
    return readers.get(column.kind, cell)


def as_frame(table: str, rows: list[Row]) -> pl.DataFrame:
    text = pl.DataFrame(rows)
    return TABLES[table].conform(text.select(typed(TABLES[table][name]) for name in text.columns))


def as_frames(tables: Tables) -> dict[str, pl.DataFrame]:
    return {name: as_frame(name, rows) for name, rows in tables.items() if rows}


def as_rows(frame: pl.DataFrame) -> list[Row]:
    text = frame.write_csv(datetime_format="%Y-%m-%dT%H:%M:%SZ")
    return list(csv.DictReader(text.splitlines()))


def settle(tables: Tables, day: date, partitions: int = 1, *, reports: bool = False) -> Tables:
    results = local.settle(as_frames(tables), day, partitions, reports=reports)
    return {name: as_rows(frame) for name, frame in results.items()}


def work_out(names: Iterable[str], tables: Tables, day: date, run_type: str = "SF") -> Tables:
    """Just some of the result tables, which is quicker."""
    with local.inputs_of(as_frames(tables), day, run_type=run_type) as inputs:
        volumes = Volumes(inputs)
        return {
            name: as_rows(
                settlement.settle(volumes).tables[name]
                if name == "exceptions"
                else settlement.volume_table(volumes, name)
            )
            for name in names
        }
