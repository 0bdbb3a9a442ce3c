"""Snapshots of the Metering System register, cut by bucket into the parts of a run."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from calculations.rules.grids import positions
from calculations.rules.supplier_volumes.tallies import PROFILE
from calculations.store.buckets import Buckets, bucket_of, cut, meter_ids, meter_keys
from calculations.store.files import Store, StoredFile
from registers.domain.identifiers import distributor_of
from registers.domain.tables import TABLES

FOLDER = "snapshots/metering_systems"
ROWS_PER_PART = 600_000
DATED = ("meter", "effective_from", "effective_to", "submission_id")


@dataclass(frozen=True)
class Part:
    """Every registration, of any date, of the meters in a range of buckets."""

    buckets: Buckets
    #: Each registration's meter, dates and the number of its profile.
    meters: StoredFile
    #: What each number stands for.
    profiles: StoredFile

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Part":
        return cls(
            Buckets(*fields["buckets"]),
            StoredFile(**fields["meters"]),
            StoredFile(**fields["profiles"]),
        )


def write(
    store: Store, chunks: Iterable[pl.DataFrame], rows_per_part: int | None = None
) -> list[Part]:
    """A snapshot of the whole register, in bounded memory."""
    nothing = TABLES["metering_systems"].empty().with_columns(submission_id=pl.lit(None, pl.Int64))
    with tempfile.TemporaryDirectory() as scratch:
        total = 0
        for number, chunk in enumerate(map(_keyed, chunks)):
            by_bucket = chunk.with_columns(bucket=bucket_of(pl.col("meter"))).sort("bucket")
            by_bucket.write_parquet(
                Path(scratch, str(number)), compression="lz4", row_group_size=2**14
            )
            total += len(chunk)
        files = sorted(Path(scratch).iterdir())
        if not total:
            return [_write_part(store, Buckets(), _keyed(nothing))]
        spilled = pl.scan_parquet(files, glob=False)
        return [
            _write_part(
                store, buckets, spilled.filter(pl.col("bucket").is_between(*buckets)).collect()
            )
            for buckets in cut(total, rows_per_part or ROWS_PER_PART)
        ]


def amend(
    store: Store, parts: Sequence[Part], msids: Iterable[str], rows: pl.DataFrame
) -> list[Part]:
    """The snapshot with these meters' registrations replaced. Other parts keep their files."""
    changed, fresh = meter_keys(msids).to_frame(), _keyed(rows)
    meter = pl.col("meter")

    def amended(part: Part) -> Part:
        if (own := changed.filter(part.buckets.holds(meter))).is_empty():
            return part
        kept = store.read(part.meters).filter(~meter.is_in(own["meter"].implode()))
        added, before = fresh.filter(part.buckets.holds(meter)), store.read(part.profiles)
        # The rows that stay are only renumbered. Spelling out their profiles takes far longer.
        used = before.join(kept.select("profile").unique(), on="profile")
        profiles = pl.concat([used.select(PROFILE), added.select(PROFILE)]).unique().sort(PROFILE)

        def numbers(rows: pl.DataFrame) -> pl.Series:
            return pl.Series("profile", positions(rows, profiles)).cast(pl.UInt32, strict=False)

        meters = [
            kept.with_columns(numbers(before).gather(kept["profile"])),
            added.select(DATED).with_columns(numbers(added)),
        ]
        return _stored(store, part.buckets, pl.concat(meters), profiles.with_row_index("profile"))

    return [amended(part) for part in parts]


def look_up(store: Store, parts: Sequence[Part], msids: Iterable[str]) -> pl.DataFrame:
    """Every registration of some meters."""
    wanted = meter_keys(msids).to_frame()
    touched = [part for part in parts if len(wanted.filter(part.buckets.holds(pl.col("meter"))))]
    rows = pl.concat(_read_part(store, part, wanted["meter"]) for part in touched or parts[:1])
    return rows.with_columns(meter_ids(rows["meter"])).drop("meter")


def _keyed(rows: pl.DataFrame) -> pl.DataFrame:
    keyed = rows.with_columns(
        meter=pl.col("msid").cast(pl.Int64), distributor=distributor_of(pl.col("msid"))
    )
    return keyed.select(*DATED, *PROFILE)


def _write_part(store: Store, buckets: Buckets, rows: pl.DataFrame) -> Part:
    profiles = rows.select(PROFILE).unique().sort(PROFILE).with_row_index("profile")
    meters = rows.join(profiles, on=PROFILE, nulls_equal=True).select(*DATED, "profile")
    return _stored(store, buckets, meters, profiles)


def _stored(store: Store, buckets: Buckets, meters: pl.DataFrame, profiles: pl.DataFrame) -> Part:
    ordered = meters.sort("meter", "effective_from")
    return Part(buckets, store.write(FOLDER, ordered), store.write(FOLDER, profiles))


def _read_part(store: Store, part: Part, meters: pl.Series | None = None) -> pl.DataFrame:
    rows = store.scan(part.meters)
    if meters is not None:
        rows = rows.filter(pl.col("meter").is_in(meters.implode()))
    return rows.join(store.scan(part.profiles), on="profile").select(*DATED, *PROFILE).collect()
