"""Checks a peer's volumes against a run's, so that no ratio is won by doing a different sum."""

from pathlib import Path

import polars as pl

KEYS = ["bm_unit_id", "ccc_id", "settlement_period"]
LAST_PLACE = 1.001e-6
"""The peers add binary fractions, so a tie may round the other way in the sixth decimal."""


class TotalsDiffer(Exception):
    """A peer and a run do not agree."""


def check(ours: pl.DataFrame, theirs: pl.DataFrame, market: Path, peer: str) -> None:
    """Raises unless every BM Unit, class and period has the same MWh in both.

    The peers do not split shared meters. So the classes that hold those are compared as net demand
    by period, which splitting leaves alone.
    """
    classes = _classes(market)
    both = (
        _normalised(ours)
        .join(_normalised(theirs), on=KEYS, how="full", coalesce=True, suffix="_theirs")
        .fill_null(0)
        .join(classes, on="ccc_id", how="left")
    )
    differences = (
        both.group_by(
            pl.when(~pl.col("holds_shares")).then(pl.col("bm_unit_id", "ccc_id")),
            "settlement_period",
        )
        .agg((pl.col("mwh", "mwh_theirs") * pl.col("sign")).sum(), roundings=pl.len())
        .filter((pl.col("mwh") - pl.col("mwh_theirs")).abs() > LAST_PLACE * pl.col("roundings"))
    )
    if ours.is_empty() or not differences.is_empty():
        raise TotalsDiffer(f"{peer} and the run disagree:\n{differences.sort(KEYS)}")


def _normalised(volumes: pl.DataFrame) -> pl.DataFrame:
    types = {"settlement_period": pl.Int32, "mwh": pl.Float64}
    return volumes.select(*KEYS, "mwh").cast(types)


def _classes(market: Path) -> pl.DataFrame:
    def scan(table: str) -> pl.LazyFrame:
        return pl.scan_parquet(market / f"{table}-*.parquet")

    sharing = scan("metering_systems").join(scan("shared_meters"), on="msid", how="semi")
    connection_types = sharing.select("connection_type").unique().collect().to_series().to_list()
    return (
        scan("consumption_component_classes")
        .select(
            "ccc_id",
            sign=pl.when(direction="import").then(1).otherwise(-1),
            holds_shares=pl.col("connection_type").is_in(connection_types),
        )
        .collect()
    )
