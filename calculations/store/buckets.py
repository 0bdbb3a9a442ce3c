"""Meters as whole numbers, and the buckets that cut a market into parts.

A bucket follows from the meter's id alone, since its GSP Group or Supplier may be corrected later.
"""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from registers.domain.identifiers import MSID_PATTERN

BUCKETS = 256
Keys = TypeVar("Keys", pl.Expr, pl.Series, np.ndarray[Any, Any])


class Buckets(NamedTuple):
    """A range of buckets, both ends included."""

    first: int = 0
    last: int = BUCKETS - 1

    def overlaps(self, other: "Buckets") -> bool:
        return self.first <= other.last and other.first <= self.last

    def within(self, other: "Buckets") -> "Buckets":
        return Buckets(max(self.first, other.first), min(self.last, other.last))

    def holds(self, meter: pl.Expr) -> pl.Expr:
        return bucket_of(meter).is_between(self.first, self.last)

    @classmethod
    def spanning(cls, meters: pl.Series) -> "Buckets":
        buckets = bucket_of(meters).to_numpy()
        return cls(int(buckets.min()), int(buckets.max()))


EVERY_BUCKET = Buckets()


def bucket_of(meters: Keys) -> Keys:
    # The prime first, so that ids issued in even steps still spread over every bucket.
    return meters % 65_521 % BUCKETS


def cut(rows: int, rows_per_part: int) -> list[Buckets]:
    """Halve the buckets until each part has few enough rows. Any two cuts nest."""
    width = BUCKETS
    while width > 1 and rows * width > rows_per_part * BUCKETS:
        width //= 2
    return [Buckets(first, first + width - 1) for first in range(0, BUCKETS, width)]


def meter_keys(ids: pl.Series | Iterable[str]) -> pl.Series:
    """An MSID or AMSID is its own number. Any other id is a negative hash of its text."""
    ids = pl.Series("meter", ids, dtype=pl.String)
    numeric = ids.str.contains(MSID_PATTERN)
    if numeric.all():
        return ids.cast(pl.Int64)
    hashes = {name: _hash(name) for name in ids.filter(~numeric).unique()}
    named = ids.replace_strict(hashes, default=None, return_dtype=pl.Int64)
    return named.fill_null(ids.cast(pl.Int64, strict=False))


def meter_ids(keys: pl.Series, names: pl.Series | None = None) -> pl.Series:
    """The ids that keys stand for, given the names of those that are hashes."""
    digits = keys.cast(pl.String).str.zfill(13).alias("meter_id")
    return digits if names is None else names.fill_null(digits).alias("meter_id")


def _hash(name: str) -> int:
    return -1 - (int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest()) >> 1)
