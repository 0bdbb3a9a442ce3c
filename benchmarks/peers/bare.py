"""The least that Polars could do with our own files. These are limits, not peers."""

from pathlib import Path
from typing import NamedTuple

import polars as pl

HALF_HOURS = pl.col("^wh_.*$")


class StoredFiles(NamedTuple):
    """The files that a run pinned: its day's readings, and each part of the register's snapshot."""

    readings: list[Path]
    meters: list[Path]
    profiles: list[Path]


def join_and_sum(files: StoredFiles) -> pl.DataFrame:
    """Wh by BM Unit, direction and quality: no counts, defaults, classes or losses."""
    keys = ["supplier_id", "gsp_group", "bm_unit_id", "direction"]
    meters = pl.concat(
        pl.scan_parquet(meters).join(pl.scan_parquet(profiles), on="profile").select("meter", *keys)
        for meters, profiles in zip(files.meters, files.profiles, strict=True)
    )
    return (
        pl.scan_parquet(files.readings)
        .join(meters, on="meter")
        .group_by(*keys, "quality")
        .agg(HALF_HOURS.cast(pl.Int64).sum())
        .collect(engine="streaming")
    )


def scan(files: StoredFiles) -> pl.DataFrame:
    """Touches every reading once."""
    return pl.scan_parquet(files.readings).select(HALF_HOURS.sum()).collect(engine="streaming")


def read(file: Path) -> None:
    """Reads a user's file of readings into memory. A CSV file's instants are left as text."""
    if file.suffix == ".csv":
        pl.read_csv(file, schema_overrides={"meter_id": pl.String})
    else:
        pl.read_parquet(file)


def parse_flow(file: Path) -> None:
    """Splits an unzipped flow's records into their type and two fields, all left as text."""
    schema = dict.fromkeys(("type", "first", "second"), pl.String)
    pl.read_csv(
        file,
        separator="|",
        has_header=False,
        schema=schema,
        truncate_ragged_lines=True,
        extra_columns="ignore",
    )
