"""Takes in readings of any number and in any order, in bounded memory.

They are sorted into a scratch file as they come, then read back a day and a range of buckets at a
time, laid out as the store keeps them, and compared with what it already holds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from calculations.store import readings
from calculations.store.buckets import Buckets, cut, meter_ids, meter_keys
from calculations.store.files import Store
from calculations.store.readings import HALF_HOURS, NO_READING, QUALITY, DayFile
from calculations.store.spill import Array, Spells, Spill, spread
from registers.domain import calendar
from registers.domain.identifiers import msid_numbers
from registers.domain.quantities import QUALITIES

PER_DAY = calendar.HALF_HOURS_IN_UTC_DAY
EPOCH = date(1970, 1, 1)
READINGS_IN_A_FILE = readings.ROWS_PER_FILE * PER_DAY
#: Few enough to be laid out within the processor's cache.
READINGS_AT_ONCE = 400_000
MOST_CONFLICTS = 100


class Conflict(Exception):
    """Some meters were given two different readings for one half hour."""

    def __init__(self, cells: pl.DataFrame) -> None:
        #: The `meter` and `period_start` of the first few.
        self.cells = cells


class Overwritten(NamedTuple):
    """A stored reading and the one that replaces it, each as Wh and a quality."""

    meter_id: str
    period_start: datetime
    old: tuple[int, str]
    new: tuple[int, str]


@dataclass(frozen=True)
class Taken:
    """What one day and range of buckets came to."""

    day: date
    #: The meter-days that changed, restated whole. Empty if none did.
    rows: pl.DataFrame
    #: The half hours of the day in which any reading was added or changed.
    half_hours: list[int]
    added: int
    changed: int
    unchanged: int
    #: The first few of those that changed, if any were asked for.
    sample: Sequence[Overwritten] = ()

    @property
    def settlement_days(self) -> tuple[date, date]:
        """The first and last Settlement Days whose readings changed."""
        first, last = (_start(self.day, self.half_hours[n]) for n in (0, -1))
        return calendar.settlement_day(first), calendar.settlement_day(last)


class _Rows(NamedTuple):
    """A row for each meter and quality. `wh` has a column for each, and a line per half hour."""

    meters: Array
    qualities: Array
    wh: Array


class Intake:
    def __init__(self) -> None:
        self._spill = Spill()
        self._names: dict[int, str] = {}
        #: Whether any reading taken so far was given more than once.
        self.found_repeats = False

    def close(self) -> None:
        self._spill.close()

    def add(self, chunk: pl.DataFrame) -> None:
        """Take rows that have the readings table's types."""
        if chunk.is_empty():
            return
        ids = chunk["meter_id"]
        microseconds = chunk["period_start"].dt.epoch("us").to_numpy()
        since_epoch = (microseconds // calendar.HALF_HOUR_MICROSECONDS).astype("i4")
        days = since_epoch // PER_DAY
        half_hours = (since_epoch - days * PER_DAY).astype("u1")
        qualities = _quality_codes(chunk["quality"])
        wh = chunk["kwh"].to_physical().cast(pl.Int32).to_numpy()

        is_first = half_hours == 0
        is_first[0] = True
        is_first[1:] |= (np.diff(since_epoch) != 1) | (qualities[1:] != qualities[:-1])
        is_first[1:] |= (ids[1:] != ids[:-1]).to_numpy()
        firsts = np.flatnonzero(is_first)
        lengths = np.diff(firsts, append=len(chunk)).astype("u1")
        if len(firsts) < len(chunk):
            ids = ids.gather(firsts)
            days, half_hours, qualities = days[firsts], half_hours[firsts], qualities[firsts]
        self._spill.write(days, Spells(self._keys(ids), half_hours, lengths, qualities, wh))

    @property
    def days(self) -> list[date]:
        return [EPOCH + timedelta(days=day) for day in sorted(self._spill.readings)]

    def take(
        self, store: Store, day: date, held: Sequence[DayFile], submission_id: int, sampled: int = 0
    ) -> Iterator[Taken]:
        """A UTC day's readings, set against the files that the store holds for it."""
        count = self._spill.readings[(day - EPOCH).days]
        for buckets in cut(count, READINGS_IN_A_FILE):
            parts = [part for part in cut(count, READINGS_AT_ONCE) if part.overlaps(buckets)]
            laid_out = zip(*(self._rows(day, part.within(buckets)) for part in parts), strict=True)
            new = _Rows(*(np.concatenate(arrays, axis=-1) for arrays in laid_out))
            if not len(new.meters):
                continue
            old = readings.read(store, held, buckets=buckets, meters=pl.Series(new.meters))
            old, changed, unchanged, sample = _set_against(old, new, day, sampled)
            rows = _as_stored(new, self._names, submission_id)
            counts = rows.select(HALF_HOURS).count().row(0)
            kept = old.filter(pl.col("meter").is_in(rows["meter"].implode()))
            half_hours = [n for n, count in enumerate(counts) if count]
            added = sum(counts) - changed
            yield Taken(day, pl.concat([kept, rows]), half_hours, added, changed, unchanged, sample)

    def _keys(self, ids: pl.Series) -> Array:
        keys = msid_numbers(ids)
        if keys.has_nulls():
            others = keys.is_null().arg_true()
            names = ids.gather(others)
            their_keys = meter_keys(names)
            hashed = pl.DataFrame({"key": their_keys, "name": names}).filter(pl.col("key") < 0)
            self._names.update(hashed.unique("key").iter_rows())
            keys = keys.scatter(others, their_keys)
        return keys.to_numpy()

    def _rows(self, day: date, buckets: Buckets) -> _Rows:
        spells = self._spill.read((day - EPOCH).days, buckets)
        rows = _lay_out(spells)
        if _half_hours_filled(rows) < len(spells.wh):
            self.found_repeats = True
            _refuse_conflicts(spells, day)
        return rows


def _start(day: date, half_hour: int) -> datetime:
    return datetime.combine(day, time(), UTC) + half_hour * calendar.HALF_HOUR


def _quality_codes(qualities: pl.Series) -> Array:
    """Nearly all are the first, and comparing them with it is cheaper than looking them up."""
    codes = np.zeros(len(qualities), "u1")
    others = (qualities != QUALITIES[0]).arg_true()
    codes[others.to_numpy()] = qualities.gather(others).cast(QUALITY).to_physical().to_numpy()
    return codes


def _lay_out(spells: Spells) -> _Rows:
    """Rows in order of meter and quality. Of two readings for one cell, either may be kept."""
    keys = pl.Series(spells.meter)
    meters = keys.unique().sort()
    places = meters.search_sorted(keys).to_numpy()
    kinds = places * len(QUALITIES) + spells.quality
    row_of_kind = np.zeros(len(meters) * len(QUALITIES), "i4")
    row_of_kind[kinds] = 1
    used = np.flatnonzero(row_of_kind)
    row_of_kind[used] = np.arange(len(used))

    grid = np.full((PER_DAY, len(used)), NO_READING, "i4")
    starts = spells.first.astype("i8") * len(used) + row_of_kind[kinds]
    grid.ravel()[spread(starts, spells.length, step=len(used))] = spells.wh
    place, quality = np.divmod(used, len(QUALITIES))
    return _Rows(meters.to_numpy()[place], quality, grid)


def _half_hours_filled(rows: _Rows) -> int:
    """A half hour counts once for a meter, however many of its qualities have it."""
    bits = np.packbits(rows.wh != NO_READING, axis=0)
    firsts = np.unique(rows.meters, return_index=True)[1]
    return int(np.bitwise_count(np.bitwise_or.reduceat(bits, firsts, axis=1)).sum())


def _refuse_conflicts(spells: Spells, day: date) -> None:
    lengths = spells.length
    different = pl.DataFrame(
        {
            "meter": spells.meter.repeat(lengths),
            "half_hour": spread(spells.first.astype("i8"), lengths),
            "quality": spells.quality.repeat(lengths),
            "wh": spells.wh,
        }
    ).unique(maintain_order=True)
    cells = different.select("meter", "half_hour")
    if len(clashes := cells.filter(cells.is_duplicated()).head(MOST_CONFLICTS)):
        starts = pl.Series([_start(day, half_hour) for half_hour in clashes["half_hour"]])
        raise Conflict(clashes.select("meter", period_start=starts))


def _set_against(
    old: pl.DataFrame, new: _Rows, day: date, sampled: int
) -> tuple[pl.DataFrame, int, int, list[Overwritten]]:
    """Blank in `old` what is now replaced, and in `new` what is already held. Count them both."""
    if old.is_empty():
        return old, 0, 0, []
    pairs = (
        old.select("meter")
        .with_row_index("old")
        .join(pl.DataFrame({"meter": new.meters}).with_row_index("new"), on="meter")
    )
    at_old, at_new = pairs["old"].to_numpy(), pairs["new"].to_numpy()
    same_quality = old["quality"].to_physical().to_numpy()[at_old] == new.qualities[at_new]
    left, changed, unchanged = [], 0, 0
    sample: list[Overwritten] = []
    for half_hour, (name, wh) in enumerate(zip(HALF_HOURS, new.wh, strict=True)):
        before, after = old[name].fill_null(NO_READING).to_numpy()[at_old], wh[at_new]
        both = (before != NO_READING) & (after != NO_READING)
        same = both & same_quality & (before == after)
        replaced = at_old[both & ~same]
        if len(replaced) and (room := sampled - len(sample)):
            for n in np.flatnonzero(both & ~same)[:room]:
                stored = old.slice(int(at_old[n]), 1)
                sample.append(
                    Overwritten(
                        meter_ids(stored["meter"], stored["name"]).item(),
                        _start(day, half_hour),
                        (int(before[n]), stored["quality"].item()),
                        (int(after[n]), QUALITIES[new.qualities[at_new[n]]]),
                    )
                )
        wh[at_new[same]] = NO_READING
        left.append(old[name].scatter(replaced, None))
        changed, unchanged = changed + len(replaced), unchanged + int(same.sum())
    return _with_readings(old.with_columns(left)), changed, unchanged, sample


def _as_stored(rows: _Rows, names: dict[int, str], submission_id: int) -> pl.DataFrame:
    frame = pl.DataFrame({"meter": rows.meters, **dict(zip(HALF_HOURS, rows.wh, strict=True))})
    stored = frame.select(
        "meter",
        pl.col("meter").replace_strict(names, default=None, return_dtype=pl.String).alias("name"),
        pl.Series("quality", QUALITIES, QUALITY).gather(rows.qualities),
        pl.lit(submission_id, pl.Int64).alias("submission_id"),
        *(pl.when(pl.col(name) != NO_READING).then(name) for name in HALF_HOURS),
    )
    return _with_readings(stored)


def _with_readings(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.any_horizontal(pl.col(HALF_HOURS).is_not_null()))
