"""How much energy was settled on actual readings, on estimates, and on defaults."""

from collections.abc import Sequence

import polars as pl

from calculations.rules.exact import as_mwh
from calculations.rules.grids import Grid
from calculations.rules.supplier_volumes.duos import IS_ACTUAL

KEYS = ("gsp_group", "supplier_id")
SOURCES = ("actual", "estimated", "defaulted")
#: How many of each Supplier's meters are named each day.
METERS_NAMED = 20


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


def least_actual(meters: pl.DataFrame) -> pl.DataFrame:
    """Each Supplier's meters with the most `estimated` and `defaulted` Wh."""
    wh = pl.col("estimated") + pl.col("defaulted")
    ordered = meters.filter(wh > 0).sort(wh, "meter", descending=[True, False])
    return ordered.group_by("supplier_id").head(METERS_NAMED)
