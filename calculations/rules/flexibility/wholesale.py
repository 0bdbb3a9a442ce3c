"""Which Secondary BM Units trade in the wholesale market, and when (P415)."""

import polars as pl

from calculations.rules.grids import PERIOD

IS_ACTIVE = pl.col("active").fill_null(True)


def trading_secondary_units(
    units: pl.DataFrame, parties: pl.DataFrame, modifications: frozenset[str]
) -> pl.DataFrame:
    """The day's Secondary BM Units that are flagged to trade and led by a Virtual Trading Party.

    `parties` has the roles that they hold on the day.
    """
    traders = parties.filter(pl.col("roles").list.contains("vtp"))
    flagged = units.filter("trading_flag", "P415" in modifications, type="secondary")
    return flagged.join(traders, on="party_id", how="semi").select("bm_unit_id")


def notified_periods(notifications: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """The periods in which one of those units has a Wholesale Market Activity Notification."""
    standing = notifications.filter(IS_ACTIVE).join(units, on="bm_unit_id", how="semi")
    return standing.select("bm_unit_id", pl.col(PERIOD).cast(pl.Int32))
