"""How readings are kept: files by UTC day and range of buckets, never changed once written.

A row holds one meter's day in 48 columns of Wh, with one quality and the submission that brought
it. So most meters have one row, and a day of mixed quality has a row for each, with gaps where
the others stand. A correction is a new file that restates the meter's whole day.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from calculations.store.buckets import EVERY_BUCKET, Buckets, bucket_of, cut
from calculations.store.files import Store, StoredFile
from registers.domain import calendar
from registers.domain.quantities import QUALITIES

HALF_HOURS = [f"wh_{n}" for n in range(calendar.HALF_HOURS_IN_UTC_DAY)]
QUALITY = pl.Enum(QUALITIES)
SCHEMA = pl.Schema(
    {
        "meter": pl.Int64(),
        # The id itself, for a meter whose id is not a number.
        "name": pl.String(),
        "quality": QUALITY,
        "submission_id": pl.Int64(),
        **dict.fromkeys(HALF_HOURS, pl.Int32()),
    }
)
ROWS_PER_FILE = 300_000
#: What stands for a gap in an array, which cannot hold a null.
NO_READING = -1


@dataclass(frozen=True)
class DayFile:
    """A file of one UTC day's readings. A day's files are listed oldest first."""

    file: StoredFile
    buckets: Buckets


def write(store: Store, day: date, rows: pl.DataFrame) -> DayFile:
    # With the few rows that have gaps kept last, most row groups have no nulls to decode.
    has_gaps = pl.any_horizontal(pl.col(HALF_HOURS).is_null())
    as_text = rows.sort(has_gaps, "meter", "submission_id", "quality").cast({"quality": pl.String})
    return DayFile(store.write(f"readings/{day}", as_text), Buckets.spanning(rows["meter"]))


def read(
    store: Store,
    files: Sequence[DayFile],
    columns: Sequence[str] = tuple(SCHEMA),
    *,
    buckets: Buckets = EVERY_BUCKET,
    meters: pl.Series | None = None,
) -> pl.DataFrame:
    """The standing rows of a range of buckets, or of some meters in it."""
    wanted = None if meters is None else set(bucket_of(meters).unique())
    newer: list[tuple[Buckets, pl.DataFrame]] = []
    for entry in reversed(files):
        first, last = entry.buckets
        if not buckets.overlaps(entry.buckets) or (
            wanted is not None and wanted.isdisjoint(range(first, last + 1))
        ):
            continue
        rows = store.scan(entry.file).select(columns)
        if meters is not None:
            rows = rows.filter(pl.col("meter").is_in(meters.implode()))
        if first < buckets.first or last > buckets.last:
            rows = rows.filter(buckets.holds(pl.col("meter")))
        if restated := [frame["meter"] for span, frame in newer if span.overlaps(entry.buckets)]:
            rows = rows.filter(~pl.col("meter").is_in(pl.concat(restated).implode()))
        newer.append((entry.buckets, rows.cast({"quality": QUALITY}).collect()))
    return pl.concat([frame for _, frame in newer] or [SCHEMA.to_frame().select(columns)])


def compact(store: Store, day: date, files: Sequence[DayFile]) -> Iterator[DayFile]:
    """Files that say the same as these do together, with each meter in one of them."""
    for buckets in cut(sum(entry.file.rows for entry in files), ROWS_PER_FILE):
        rows = read(store, files, buckets=buckets)
        if len(rows):
            yield write(store, day, rows)
