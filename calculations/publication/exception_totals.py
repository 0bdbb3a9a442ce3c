"""A run's exceptions, counted and summed by kind."""

from decimal import Decimal
from typing import NamedTuple

import polars as pl

from registers.domain.findings import is_estimated


class KindTotal(NamedTuple):
    kind: str
    exceptions: int
    #: None where the kind's volume at stake is not estimated.
    mwh: Decimal | None


def by_kind(exceptions: pl.LazyFrame) -> list[KindTotal]:
    """Most at stake first, and then the commonest."""
    sums = exceptions.group_by("kind").agg(pl.len(), pl.sum("mwh"))
    ordered = sums.sort("mwh", "len", "kind", descending=[True, True, False]).collect()
    return [
        KindTotal(kind, count, mwh if is_estimated(kind, mwh) else None)
        for kind, count, mwh in ordered.iter_rows()
    ]
