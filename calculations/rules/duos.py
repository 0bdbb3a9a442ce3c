"""The Distribution Use of System (DUoS) report, for whole-current meters (Annex S-3 3.9)."""

import polars as pl

from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD, periods_in, sum_by, to_rows
from calculations.rules.tallies import Tally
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


def whole_current(grid: pl.DataFrame) -> pl.DataFrame:
    """The rows that the report covers, each with its tariff (Annex S-3 3.9.2, 3.9.3)."""
    return grid.filter(connection_type="W").with_columns(
        duos_tariff_id=pl.coalesce("duos_tariff_id", "llf_id"),
        embedded_network_id=pl.col("embedded_network_id").fill_null(""),
    )


def period_volumes(wh: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """Uncorrected volume by tariff, Supplier and embedded network (Annex S-3 3.9.4, 3.9.7).

    Beside it are the counts of energised meters, and of de-energised ones with an actual reading
    (Annex S-3 3.9.5).
    """
    meters = whole_current(pl.concat([tally.readings, tally.missing]))
    figures = {
        "wh": whole_current(wh),
        "energised_meters": meters.filter("energised"),
        "de_energised_meters": meters.filter(~pl.col("energised"), IS_ACTUAL),
    }
    rows = (to_rows(sum_by(grid, KEYS), name) for name, grid in figures.items())
    return (
        pl.concat(rows, how="diagonal")
        .group_by(*KEYS, PERIOD)
        .agg(pl.col(figures).sum())
        .with_columns(volume_mwh=as_mwh(pl.col("wh")))
    )


def daily_volumes(wh: pl.DataFrame) -> pl.DataFrame:
    """The day's volume from actual data and from estimated data (Annex S-3 3.9.6, 3.9.8)."""
    day = pl.sum_horizontal(periods_in(wh))
    return (
        whole_current(wh)
        .group_by(KEYS)
        .agg(
            actual_mwh=as_mwh(day.filter(IS_ACTUAL).sum()),
            estimated_mwh=as_mwh(day.filter(~IS_ACTUAL).sum()),
        )
    )
