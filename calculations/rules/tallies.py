"""Sums and counts of readings, for each kind of meter.

This is the only step that touches every meter. Tallies are whole numbers and simply add, so the
market can be cut into any number of parts without changing a result.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from calculations.rules.grids import PERIOD_COLUMNS, Cells, Grid
from registers.domain.quantities import QUALITIES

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
    wh: Grid
    #: How many readings that is.
    readings: Grid
    #: How many of them are zeros from de-energised meters.
    idle: Grid
    #: How many energised meters had no reading. Their quality is empty.
    missing: Grid

    @property
    def grids(self) -> tuple[Grid, ...]:
        return self.wh, self.readings, self.idle, self.missing

    @classmethod
    def concat(cls, tallies: Iterable["Tally"]) -> "Tally":
        return cls(*map(Grid.concat, zip(*(each.grids for each in tallies), strict=True)))

    def merged(self) -> "Tally":
        """The same tally with each key once."""
        return Tally(*(grid.sum_by(KEYS) for grid in self.grids))


def tally(
    readings: Sequence[pl.DataFrame], registered: Cells, profiles: pl.DataFrame, periods: int
) -> Tally:
    """Sum and count the readings of registered meters (Annex S-3 3.5.2, 3.7.6).

    Each frame of `readings` has a `quality`, a `profile` that is a row number in `profiles` or
    else -1, and a column of Wh for each of some periods, named "1", "2" and so on. `registered`
    says how many meters of each profile are due a reading.
    """
    kinds = [_kinds(frame) for frame in readings]
    occurs = np.zeros((len(profiles) + 1) * len(QUALITIES), bool)
    for kind in kinds:
        occurs[kind] = True
    row_of_kind = occurs.cumsum() - 1
    profile, quality = np.divmod(np.flatnonzero(occurs) - len(QUALITIES), len(QUALITIES))
    energised = np.append(profiles["energised"].to_numpy(), True)

    wh = np.zeros((periods, len(profile)), np.int64)
    counts, idle = np.zeros(wh.shape, np.int32), np.zeros(wh.shape, np.int32)
    for frame, kind in zip(readings, kinds, strict=True):
        row = row_of_kind[kind]
        columns = frame.select(pl.col(PERIOD_COLUMNS))
        own = [int(name) - 1 for name in columns.columns]
        start = 0
        # A row group at a time, which needs no copy and stays in the processor's cache.
        for length in columns.to_series().chunk_lengths():
            piece, its_rows = columns.slice(start, length), row[start : start + length]
            start += length
            for period, column in zip(own, piece, strict=True):
                values = column.fill_null(0) if column.has_nulls() else column
                np.add.at(wh[period], its_rows, values.to_numpy().astype(np.int64))
            if any(column.has_nulls() for column in piece):
                gaps = piece.select(pl.all().is_null())
                gappy = (
                    gaps.select(pl.arg_where(pl.any_horizontal(pl.all()))).to_series().to_numpy()
                )
                _count(counts, own, its_rows[gappy], gaps[gappy], -1)
        # Few rows have gaps, so it is quicker to count every row, having taken the gaps away.
        counts[own] += np.bincount(row, minlength=len(profile)).astype(np.int32)
        de_energised = np.flatnonzero(~energised[profile][row])
        _count(
            idle, own, row[de_energised], columns[de_energised].select(pl.all().eq_missing(0)), 1
        )

    missing = np.tile(np.append(registered, 0).astype(np.int32), (periods, 1))
    for lacking, read in zip(missing, counts, strict=True):
        np.subtract.at(lacking, profile, read)

    def grid(cells: Cells, wanted: Cells | np.bool) -> Grid:
        rows = np.flatnonzero(wanted & (profile >= 0))
        keys = profiles[profile[rows]].select(PROFILE)
        return Grid(
            keys.with_columns(pl.Series("quality", QUALITIES)[quality[rows]]),
            cells.take(rows, axis=1),
        )

    short = np.flatnonzero(energised & (missing > 0).any(axis=0))
    short_keys = profiles[short].select(*PROFILE, quality=pl.lit(None, pl.String))
    was_read = counts.any(axis=0)
    return Tally(
        grid(wh, was_read),
        grid(counts, was_read),
        grid(idle, idle.any(axis=0)),
        Grid(short_keys, missing.take(short, axis=1)),
    )


def _count(counts: Cells, periods: list[int], rows: Cells, flags: pl.DataFrame, step: int) -> None:
    """Add `step` to a row's count in each period that is flagged."""
    flagged_rows, flagged_columns = np.nonzero(flags.to_numpy())
    cells = np.array(periods)[flagged_columns] * counts.shape[1] + rows[flagged_rows]
    np.add.at(counts.reshape(-1), cells, np.int32(step))


def _kinds(readings: pl.DataFrame) -> Cells:
    """Each row's profile and quality as one small number."""
    quality = readings["quality"].cast(pl.Enum(QUALITIES)).to_physical().to_numpy()
    return (readings["profile"].to_numpy().astype(np.int64) + 1) * len(QUALITIES) + quality
