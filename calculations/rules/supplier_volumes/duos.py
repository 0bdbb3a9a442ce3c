"""The Distribution Use of System (DUoS) report, for whole-current meters (Annex S-3 3.9)."""

import polars as pl

from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD, Grid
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
    return grid.filter(connection_type="W").with_keys(
        duos_tariff_id=pl.coalesce("duos_tariff_id", "llf_id"),
        embedded_network_id=pl.col("embedded_network_id").fill_null(""),
    )


def period_volumes(wh: Grid, tally: Tally) -> pl.DataFrame:
    """Uncorrected volume by tariff, Supplier and embedded network (Annex S-3 3.9.4, 3.9.7).

    Beside it are the counts of energised meters, and of de-energised ones with an actual reading
    (Annex S-3 3.9.5).
    """
    meters = whole_current(Grid.concat([tally.readings, tally.missing]))
    figures = {
        "wh": whole_current(wh),
        "energised_meters": meters.filter(energised=True),
        "de_energised_meters": meters.filter(~pl.col("energised"), IS_ACTUAL),
    }
    rows = (grid.sum_by(KEYS).to_rows(name) for name, grid in figures.items())
    return (
        pl.concat(rows, how="diagonal")
        .group_by(*KEYS, PERIOD)
        .agg(pl.col(figures).sum())
        .with_columns(volume_mwh=as_mwh(pl.col("wh")))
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
