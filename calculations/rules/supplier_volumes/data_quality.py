"""How much energy was settled on actual readings, on estimates, and on defaults."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD_COLUMNS, Cells, Grid
from calculations.rules.supplier_volumes.duos import IS_ACTUAL
from registers.domain.quantities import ACTUAL_QUALITIES

KEYS = ("gsp_group", "supplier_id")
SOURCES = ("actual", "estimated", "defaulted")
#: How many of each Supplier's meters are named each day.
METERS_NAMED = 20
#: A meter whose day is not all actual: its Wh of estimates, and a bit for each period not read.
POORLY_READ = pl.Schema(
    {"meter": pl.Int64(), "profile": pl.UInt32(), "estimated": pl.Int64(), "unread": pl.Int64()}
)


def by_source(read: Grid, defaulted: Grid) -> dict[str, Grid]:
    """The Wh of each source. A reading that came is actual or else estimated, by its quality."""
    return dict(
        zip(SOURCES, (read.filter(IS_ACTUAL), read.filter(~IS_ACTUAL), defaulted), strict=True)
    )


def day_totals(sources: dict[str, Grid], keys: Sequence[str] = KEYS) -> pl.DataFrame:
    """Each source's MWh over the day, with import and export both counted as positive."""
    days = (
        grid.keys.select(keys).with_columns(pl.Series(name, grid.cells.sum(axis=0), pl.Int64))
        for name, grid in sources.items()
    )
    sums = pl.concat(days, how="diagonal").group_by(keys).sum()
    return sums.select(*keys, *(as_mwh(pl.col(name)).alias(f"{name}_mwh") for name in sources))


def poorly_read(
    meters: pl.DataFrame, readings: Sequence[pl.DataFrame], places: Sequence[Cells], periods: int
) -> pl.DataFrame:
    """The POORLY_READ among `meters`. `places` has each reading's row in those, or else -1."""
    # A place more than there are meters takes the readings that belong to none.
    estimated, read = np.zeros((2, len(meters) + 1), np.int64)
    is_estimate = ~pl.col("quality").is_in(ACTUAL_QUALITIES)
    has_gaps = pl.any_horizontal(pl.col(PERIOD_COLUMNS).is_null())
    for frame, at in zip(readings, places, strict=True):
        flags = frame.select(estimate=is_estimate, poor=is_estimate | has_gaps)
        estimate, poor = (flag.to_numpy() for flag in flags)
        columns = [column for column in frame.filter(flags["poor"]) if column.name.isdigit()]
        cells = pl.DataFrame(columns).fill_null(-1).to_numpy().T
        bits = np.array([1 << (int(column.name) - 1) for column in columns])
        read[at[~poor]] |= bits.sum()
        np.bitwise_or.at(read, at[poor], np.einsum("p,pr->r", bits, cells >= 0))
        wh = np.maximum(cells, 0).sum(axis=0, dtype=np.int64)
        np.add.at(estimated, at[poor], wh * estimate[poor])
    unread = ((1 << periods) - 1) ^ read
    found = np.flatnonzero((estimated | unread)[:-1])
    figures = [pl.Series("estimated", estimated[found]), pl.Series("unread", unread[found])]
    return meters.select("meter", "profile")[found].hstack(figures)


def defaulted_wh(unread: Cells, kinds: Cells, defaults: Cells) -> Cells:
    """Each meter's Wh over the periods of its `unread` bits, given each kind's Wh by period."""
    total = np.zeros(len(unread), np.int64)
    for period, wh in enumerate(defaults):
        total += (unread >> period & 1) * wh[kinds]
    return total


def least_actual(meters: pl.DataFrame) -> pl.DataFrame:
    """Each Supplier's meters with the most `estimated` and `defaulted` Wh."""
    wh = pl.col("estimated") + pl.col("defaulted")
    ordered = meters.filter(wh > 0).sort(wh, "meter", descending=[True, False])
    return ordered.group_by("supplier_id").head(METERS_NAMED)
