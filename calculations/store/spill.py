"""A scratch file that takes readings in any order, and gives them back by day and bucket."""

import tempfile
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from calculations.store.buckets import BUCKETS, Buckets, bucket_of

Array = np.ndarray[Any, Any]


class Spells(NamedTuple):
    """A spell is one meter's readings of one quality, for half hours that follow on in a UTC day.

    In a file sorted by meter most are whole days, so little is done for a reading but to move it.
    """

    meter: Array
    first: Array
    length: Array
    quality: Array
    #: The readings of each spell in turn.
    wh: Array


#: Fields of a spell that are small enough to be moved as one.
_DETAILS = np.dtype([("first", "u1"), ("length", "u1"), ("quality", "u1"), ("", "u1")])


class _Chunk(NamedTuple):
    #: Its distinct days and buckets in order, each as one number.
    places: Array
    #: For meters, details and Wh: where in the file each place's start, and the last place's end.
    offsets: Array


class Spill:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._chunks: list[_Chunk] = []
        #: How many readings each day has. Days count from 1970.
        self.readings: Counter[int] = Counter()

    def close(self) -> None:
        self._file.close()

    def write(self, days: Array, spells: Spells) -> None:
        places = days * BUCKETS + bucket_of(spells.meter).astype(days.dtype)
        above_lowest = places - places.min()
        # NumPy sorts numbers of up to 16 bits in linear time.
        order = above_lowest.astype(np.min_scalar_type(above_lowest.max())).argsort(kind="stable")
        details = np.zeros(len(order), _DETAILS)
        for name in ("first", "length", "quality"):
            details[name] = getattr(spells, name)
        places, details = places.take(order), details.take(order)
        are_single = len(order) == len(spells.wh)
        starts = order if are_single else starts_of(spells.length).take(order)

        firsts = np.flatnonzero(np.append(True, places[1:] != places[:-1]))
        counts = np.add.reduceat(details["length"], firsts, dtype="i8")
        by_spell, by_reading = np.append(firsts, len(order)), np.append(0, counts.cumsum())
        offsets = [
            self._append(spells.meter.take(order), by_spell),
            self._append(details, by_spell),
            self._append(spells.wh.take(spread(starts, details["length"])), by_reading),
        ]
        self._chunks.append(_Chunk(places[firsts], np.array(offsets)))
        days, first_of_day = np.unique(places[firsts] // BUCKETS, return_index=True)
        by_day = np.add.reduceat(counts, first_of_day)
        self.readings.update(dict(zip(days.tolist(), by_day.tolist(), strict=True)))

    def read(self, day: int, buckets: Buckets) -> Spells:
        span = (day * BUCKETS + buckets.first, day * BUCKETS + buckets.last + 1)
        found = np.stack([c.offsets[:, c.places.searchsorted(span)] for c in self._chunks], axis=1)
        meters, packed, wh = map(self._gather, found)
        details = packed.view(_DETAILS)
        first, length, quality = (details[name] for name in ("first", "length", "quality"))
        return Spells(meters.view("i8"), first, length, quality, wh.view("i4"))

    def _append(self, items: Array, cuts: Array) -> Array:
        """Write the items, and give the offsets in the file of some of them."""
        offsets: Array = self._file.seek(0, 2) + cuts * items.itemsize
        self._file.write(items.view("u1").data)
        return offsets

    def _gather(self, spans: Array) -> Array:
        data = np.empty(int(np.diff(spans).sum()), "u1")
        rest = data.data
        for start, end in spans.tolist():
            if start < end:
                self._file.seek(start)
                rest = rest[self._file.readinto(rest[: end - start]) :]
        return data


def starts_of(lengths: Array) -> Array:
    """Where each of some stretches starts, when they are laid end to end."""
    starts: Array = lengths.cumsum(dtype="i8") - lengths
    return starts


def spread(starts: Array, lengths: Array, step: int = 1) -> Array:
    """Each start and the numbers that follow it: 5 and 20, for 3 and 1, give 5, 6, 7, 20."""
    total = int(lengths.sum())
    if total == len(starts):
        return starts
    numbers = np.repeat(starts - starts_of(lengths) * step, lengths)
    numbers += np.arange(0, total * step, step)
    return numbers
