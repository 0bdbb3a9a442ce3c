"""The rows that exceptions are raised on, recorded as they are raised for whoever explains them.

A run keeps only each exception's total, and records nothing here.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import polars as pl

#: By kind of exception: rows with its `subject` and `party`, and any volume that is `at_stake`.
Stakes = dict[str, list[pl.DataFrame]]

_recording: ContextVar[Stakes | None] = ContextVar("stakes", default=None)


@contextmanager
def recorded() -> Iterator[Stakes]:
    stakes: Stakes = defaultdict(list)
    token = _recording.set(stakes)
    try:
        yield stakes
    finally:
        _recording.reset(token)


def record(kind: str, rows: pl.DataFrame, volume: pl.Expr | None) -> None:
    if (stakes := _recording.get()) is not None and volume is not None:
        stakes[kind].append(rows.with_columns(at_stake=volume))
