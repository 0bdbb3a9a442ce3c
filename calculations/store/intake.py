"""Takes in readings of any number and in any order, in bounded memory.

They are sorted into a scratch file as they come, then read back a day and a range of buckets at a
time, laid out as the store keeps them, and compared with what it already holds.
"""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from calculations.store import readings
from calculations.store.buckets import BUCKETS, Buckets, bucket_of, cut, meter_keys
from calculations.store.files import Store
from calculations.store.readings import HALF_HOURS, NO_READING, QUALITY, DayFile
from registers.domain import calendar
from registers.domain.quantities import KWH_PLACES, QUALITIES

Array = np.ndarray[Any, Any]
RECORD = np.dtype([("meter", "i8"), ("wh", "i4"), ("half_hour", "u1"), ("quality", "u1")])
PER_DAY = calendar.HALF_HOURS_IN_UTC_DAY
EPOCH = date(1970, 1, 1)
READINGS_AT_ONCE = readings.ROWS_PER_FILE * PER_DAY


class Conflict(Exception):
    """Some meters were given two different readings for one half hour."""

    def __init__(self, cells: pl.DataFrame) -> None:
        #: The `meter` and `period_start` of the first few.
        self.cells = cells


@dataclass(frozen=True)
class Taken:
    """What one day and range of buckets came to."""

    day: date
    submission_id: int
    #: The meter-days that changed, restated whole. Empty if none did.
    rows: pl.DataFrame
    added: int
    changed: int
    unchanged: int

    @property
    def settlement_days(self) -> tuple[date, date]:
        """The first and last Settlement Days whose readings changed."""
        new = self.rows.filter(submission_id=self.submission_id)
        midnight = datetime(self.day.year, self.day.month, self.day.day, tzinfo=UTC)
        days = [
            calendar.settlement_day(midnight + n * calendar.HALF_HOUR)
            for n, name in enumerate(HALF_HOURS)
            if new[name].null_count() < len(new)
        ]
        return days[0], days[-1]


class Intake:
    def __init__(self) -> None:
        self.scratch = tempfile.TemporaryFile()  # noqa: SIM115
        #: For each chunk: its distinct (day, bucket) places in order, and where each starts.
        self.index: list[tuple[Array, Array]] = []
        self.records = 0
        self.per_day: dict[int, int] = {}
        self.names: dict[int, str] = {}

    def close(self) -> None:
        self.scratch.close()

    def add(self, chunk: pl.DataFrame) -> None:
        """Take rows of the readings table."""
        if chunk.is_empty():
            return
        runs = chunk["meter_id"].rle().struct.unnest()
        keys = meter_keys(runs["value"])
        self.names.update(zip(keys.filter(keys < 0), runs["value"].filter(keys < 0), strict=True))
        lengths = runs["len"].to_numpy()
        half_hours = (chunk["period_start"].dt.epoch("s") // 1800).cast(pl.Int32)
        days = (half_hours // PER_DAY).to_numpy()
        records = np.empty(len(chunk), RECORD)
        records["meter"] = np.repeat(keys.to_numpy(), lengths)
        records["wh"] = (
            chunk["kwh"].cast(pl.Decimal(18, KWH_PLACES)).to_physical().cast(pl.Int32).to_numpy()
        )
        records["half_hour"] = half_hours.to_numpy() - days * PER_DAY
        records["quality"] = chunk["quality"].cast(QUALITY).to_physical().to_numpy()

        places = days * BUCKETS + np.repeat(bucket_of(keys.to_numpy()).astype("i4"), lengths)
        lowest = int(places.min())
        places -= lowest
        counts = np.bincount(places)
        # NumPy sorts 16-bit numbers in linear time.
        order = np.argsort(places.astype("u2") if len(counts) <= 2**16 else places, kind="stable")
        self.scratch.seek(0, 2)
        self.scratch.write(records.view(f"V{RECORD.itemsize}").take(order).data)
        used = np.flatnonzero(counts)
        self.index.append(
            (used + lowest, self.records + np.concatenate([[0], np.cumsum(counts[used])]))
        )
        self.records += len(chunk)
        by_day = np.bincount((used + lowest) // BUCKETS - lowest // BUCKETS, counts[used])
        for offset in np.flatnonzero(by_day):
            day = lowest // BUCKETS + int(offset)
            self.per_day[day] = self.per_day.get(day, 0) + int(by_day[offset])

    @property
    def days(self) -> list[date]:
        return [EPOCH + timedelta(days=day) for day in sorted(self.per_day)]

    def take(
        self, store: Store, day: date, held: Sequence[DayFile], submission_id: int
    ) -> Iterator[Taken]:
        """A UTC day's readings, set against the files that the store holds for it."""
        number = (day - EPOCH).days
        for buckets in cut(self.per_day[number], READINGS_AT_ONCE):
            records = self._records(number, buckets)
            if not len(records):
                continue
            meters, wh, quality = _lay_out(records, day)
            del records
            old = readings.read(store, held, buckets=buckets, meters=pl.Series(meters))
            given = int((wh != NO_READING).sum())
            old, changed = _set_against(old, meters, wh, quality)
            new = _rows(meters, wh, quality).with_columns(
                name=pl.col("meter").replace_strict(
                    self.names, default=None, return_dtype=pl.String
                ),
                submission_id=pl.lit(submission_id, pl.Int64),
            )
            kept = old.filter(pl.col("meter").is_in(new["meter"].implode()))
            differing = int((wh != NO_READING).sum())
            rows = pl.concat([kept, new.select(old.columns)])
            yield Taken(day, submission_id, rows, differing - changed, changed, given - differing)

    def _records(self, day: int, buckets: Buckets) -> Array:
        span = (day * BUCKETS + buckets.first, day * BUCKETS + buckets.last + 1)
        ranges = [starts[np.searchsorted(places, span)] for places, starts in self.index]
        records = np.empty(sum(end - start for start, end in ranges), RECORD)
        filled = 0
        for start, end in ranges:
            self.scratch.seek(int(start) * RECORD.itemsize)
            self.scratch.readinto(records[filled : filled + end - start].view("u1").data)
            filled += end - start
        return records


def _lay_out(records: Array, day: date) -> tuple[Array, Array, Array]:
    """The distinct meters in order, and their Wh and qualities by meter and half hour."""
    keys = records["meter"]
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    meters, of_run = np.unique(keys[starts], return_inverse=True)
    cells = np.repeat(of_run * PER_DAY, np.diff(starts, append=len(keys))) + records["half_hour"]
    wh = np.full(len(meters) * PER_DAY, NO_READING, "i4")
    quality = np.zeros(len(meters) * PER_DAY, "u1")
    wh[cells], quality[cells] = records["wh"], records["quality"]
    if np.count_nonzero(wh != NO_READING) < len(records):
        clashes = records[(wh[cells] != records["wh"]) | (quality[cells] != records["quality"])][
            :100
        ]
        if len(clashes):
            midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
            starts_at = [midnight + int(n) * calendar.HALF_HOUR for n in clashes["half_hour"]]
            raise Conflict(
                pl.DataFrame({"meter": clashes["meter"].copy(), "period_start": starts_at})
            )
    return meters, wh.reshape(-1, PER_DAY), quality.reshape(-1, PER_DAY)


def _set_against(
    old: pl.DataFrame, meters: Array, wh: Array, quality: Array
) -> tuple[pl.DataFrame, int]:
    """Blank in `wh` what is already held, and in `old` what is now replaced. Count the latter."""
    if old.is_empty():
        return old, 0
    at = np.searchsorted(meters, old["meter"].to_numpy())
    old_wh = old.select(pl.col(HALF_HOURS).fill_null(NO_READING)).to_numpy(order="c")
    both = (old_wh != NO_READING) & (wh[at] != NO_READING)
    same = (
        both
        & (old_wh == wh[at])
        & (old["quality"].to_physical().to_numpy()[:, None] == quality[at])
    )
    replaced = both & ~same
    rows, half_hours = np.nonzero(same)
    wh[at[rows], half_hours] = NO_READING
    left = old.with_columns(
        pl.when(~pl.Series(replaced[:, n].copy())).then(name).alias(name)
        for n, name in enumerate(HALF_HOURS)
    )
    return left.filter(pl.any_horizontal(pl.col(HALF_HOURS).is_not_null())), int(replaced.sum())


def _rows(meters: Array, wh: Array, quality: Array) -> pl.DataFrame:
    """A row for each meter and quality."""
    frames = []
    present = wh != NO_READING
    for code in np.flatnonzero(np.bincount(quality.ravel(), minlength=1)):
        cells = present & (quality == code)
        rows = np.flatnonzero(cells.any(axis=1))
        values = pl.from_numpy(
            np.where(cells[rows], wh[rows], NO_READING), HALF_HOURS, orient="row"
        )
        frames.append(
            values.select(
                pl.when(pl.col(name) != NO_READING).then(name) for name in HALF_HOURS
            ).with_columns(meter=meters[rows], quality=pl.lit(QUALITIES[code], QUALITY))
        )
    return pl.concat(frames)
