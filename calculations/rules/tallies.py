"""Sums and counts of readings, for each kind of meter.

This is the only step that touches every meter. Tallies are whole numbers and simply add, so the
market can be cut into any number of parts without changing a result.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from calculations.rules.grids import periods_in, sum_by

#: Everything about a registration that settlement depends on. Meters alike in it share a profile.
PROFILE = (
    "gsp_group",
    "supplier_id",
    "bm_unit_id",
    "direction",
    "segment",
    "connection_type",
    "domestic",
    "energised",
    "distributor",
    "llf_id",
    "duos_tariff_id",
    "embedded_network_id",
)
KEYS = (*PROFILE, "quality")


@dataclass(frozen=True)
class Tally:
    """Grids by PROFILE and quality. The same keys may stand on several rows."""

    #: The energy read.
    wh: pl.DataFrame
    #: How many readings that is.
    readings: pl.DataFrame
    #: How many of them are zeros from de-energised meters.
    idle: pl.DataFrame
    #: How many energised meters had no reading. Their quality is empty.
    missing: pl.DataFrame

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(pl.concat, zip(vars(self).values(), vars(other).values(), strict=True)))

    def merged(self) -> "Tally":
        """The same tally with each key once."""
        return Tally(*(sum_by(grid, KEYS) for grid in vars(self).values()))


def with_profiles(readings: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """Give each row of readings its meter's profile, which is empty if it is not registered."""
    matched = readings.select("meter").join(meters, on="meter", how="left", maintain_order="left")
    return readings.with_columns(matched["profile"])


def tally(
    readings: Iterable[pl.DataFrame],
    meters: pl.DataFrame,
    profiles: pl.DataFrame,
    periods: list[str],
) -> Tally:
    """Sum and count the readings of registered meters (Annex S-3 3.5.2, 3.7.6).

    `readings` are grids by profile and quality, each with some of the day's periods. `meters` gives
    each meter's profile, and `profiles` what that stands for.
    """
    keys = ("profile", "quality")
    de_energised = profiles.filter(~pl.col("energised"))["profile"].implode()
    wh, counts, idle = [], [], []
    for grid in readings:
        own = periods_in(grid)
        sums = grid.group_by(keys).agg(pl.col(own).cast(pl.Int64).sum(), pl.len().cast(pl.Int32))
        wh.append(sums.drop("len"))
        # Few rows have gaps, so it is quicker to count every row and then take the gaps away.
        gaps = grid.filter(pl.any_horizontal(pl.col(own).is_null()))
        counts.append(sums.select(*keys, *(pl.col("len").alias(period) for period in own)))
        counts.append(gaps.select(*keys, -pl.col(own).is_null().cast(pl.Int32)))
        quiet = grid.filter(pl.col("profile").is_in(de_energised))
        idle.append(quiet.select(*keys, (pl.col(own) == 0).cast(pl.Int32)))

    def total(grids: list[pl.DataFrame], by: Sequence[str]) -> pl.DataFrame:
        return sum_by(pl.concat(grids, how="diagonal"), by)

    def described(grid: pl.DataFrame) -> pl.DataFrame:
        return grid.join(profiles, on="profile").select(
            *PROFILE, pl.col("quality").cast(pl.String), *periods
        )

    read = total(counts, keys)
    registered = meters.group_by("profile").len()
    expected = registered.select(
        "profile", *(pl.col("len").cast(pl.Int32).alias(p) for p in periods)
    )
    missing = (
        total([expected, read.select("profile", -pl.col(periods))], ["profile"])
        .filter(pl.any_horizontal(pl.col(periods) > 0), ~pl.col("profile").is_in(de_energised))
        .with_columns(quality=None)
    )
    return Tally(*map(described, (total(wh, keys), read, total(idle, keys), missing)))
