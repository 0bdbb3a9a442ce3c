"""The Distribution Use of System (DUoS) report, for whole-current meters (Annex S-3 3.9)."""

import numpy as np
import polars as pl

from calculations.rules.exact import as_mwh
from calculations.rules.grids import Grid, sum_together
from calculations.rules.supplier_volumes.load_shapes import CHARACTERISTICS
from calculations.rules.supplier_volumes.tallies import Tally
from registers.domain.quantities import ACTUAL_QUALITIES

KEYS = (
    "gsp_group",
    "distributor",
    "duos_tariff_id",
    "supplier_id",
    "embedded_network_id",
    "direction",
)
IS_ACTUAL = pl.col("quality").is_in(ACTUAL_QUALITIES).fill_null(False)


def whole_current(grid: Grid) -> Grid:
    """The rows that the report covers, each with its tariff (Annex S-3 3.9.2, 3.9.3)."""
    return _with_tariffs(grid.filter(connection_type="W"))


def _with_tariffs(grid: Grid) -> Grid:
    return grid.with_keys(
        duos_tariff_id=pl.coalesce("duos_tariff_id", "llf_id"),
        embedded_network_id=pl.col("embedded_network_id").fill_null(""),
    )


def condensed(tally: Tally) -> Tally:
    """The same report comes from this as from the whole tally, and it has far fewer rows.

    It tells meters apart only as the report and a default do, and readings as actual or not.
    """
    keys = list(dict.fromkeys([*KEYS, *CHARACTERISTICS, "energised", "quality"]))
    quality = pl.when(IS_ACTUAL).then(pl.lit(ACTUAL_QUALITIES[0]))

    def summed(first: Grid, *others: Grid) -> list[Grid]:
        sums = sum_together(keys, _with_tariffs(first).with_keys(quality=quality), *others)
        return [
            each.filter(connection_type="W").with_keys(llf_id="duos_tariff_id") for each in sums
        ]

    (wh, readings), (missing,) = summed(tally.wh, tally.readings), summed(tally.missing)
    return Tally(wh, readings, Grid(wh.keys.clear(), readings.cells[:, :0]), missing)


def period_volumes(wh: Grid, tally: Tally) -> pl.DataFrame:
    """Uncorrected volume by tariff, Supplier and embedded network (Annex S-3 3.9.4, 3.9.7).

    Beside it are the counts of energised meters, and of de-energised ones with an actual reading
    (Annex S-3 3.9.5).
    """
    meters = whole_current(Grid.concat([tally.readings, tally.missing]))
    volume = whole_current(wh).sum_by(KEYS).in_order(KEYS)

    def counted(name: str, *conditions: pl.Expr) -> pl.Series:
        counts = meters.filter(*conditions).sum_by(KEYS).look_up(volume.keys, absent=0)
        return pl.Series(name, counts.ravel().astype(np.int64))

    return volume.to_rows("wh").with_columns(
        counted("energised_meters", pl.col("energised")),
        counted("de_energised_meters", ~pl.col("energised"), IS_ACTUAL),
        volume_mwh=as_mwh(pl.col("wh")),
    )


def daily_volumes(wh: Grid) -> pl.DataFrame:
    """The day's volume from actual data and from estimated data (Annex S-3 3.9.6, 3.9.8)."""
    grid, day = whole_current(wh), pl.col("day")
    return (
        grid.keys.with_columns(day=grid.cells.sum(axis=0))
        .group_by(KEYS)
        .agg(
            actual_mwh=as_mwh(day.filter(IS_ACTUAL).sum()),
            estimated_mwh=as_mwh(day.filter(~IS_ACTUAL).sum()),
        )
    )
