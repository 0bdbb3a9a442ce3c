"""Sums and counts of readings, for each kind of meter.

This is the only step that touches every meter. Tallies are whole numbers and simply add, so the
market can be cut into any number of parts without changing a result.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from calculations.rules.grids import Cells, Grid, sum_together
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
    #: How many readings that is, on the same rows of keys.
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
        wh, readings = sum_together(KEYS, self.wh, self.readings)
        return Tally(wh, readings, self.idle.sum_by(KEYS), self.missing.sum_by(KEYS))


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
        columns = pl.DataFrame([column for column in frame if column.name.isdigit()])
        own = [int(name) - 1 for name in columns.columns]
        # A row group at a time needs no copy, and 32 bits are twice as fast where they will do.
        largest_sum = max(mean or 0 for mean in columns.mean().row(0)) * len(columns)
        width = np.int32 if largest_sum < 2**30 else np.int64
        # Few rows have gaps, so it is quicker to count every row and take the gaps away.
        counts[own] += np.bincount(row, minlength=len(profile)).astype(np.int32)
        gappy = columns.select(pl.any_horizontal(pl.all().is_null())).to_series()
        gaps = columns.filter(gappy).fill_null(-1).to_numpy().T < 0
        with_gaps = row[gappy.to_numpy()]
        for period, filled, unread in zip(own, columns.fill_null(0), gaps, strict=True):
            wh[period] += _sums(filled, row, np.zeros(len(profile), width))
            np.subtract.at(counts[period], with_gaps[unread], np.int32(1))
        de_energised = ~energised[profile][row]
        if de_energised.any():
            zeros = columns.filter(de_energised).select(pl.all().eq_missing(0)).to_numpy()
            rows, periods_of_zeros = np.nonzero(zeros)
            np.add.at(idle, (np.array(own)[periods_of_zeros], row[de_energised][rows]), 1)

    missing = np.tile(np.append(registered, 0).astype(np.int32), (periods, 1))
    for due, counted in zip(missing, counts, strict=True):
        np.subtract.at(due, profile, counted)

    def keys(counted: Cells) -> tuple[pl.DataFrame, Cells]:
        rows = np.flatnonzero(counted.any(axis=0) & (profile >= 0))
        qualities = pl.Series("quality", QUALITIES)[quality[rows]]
        return profiles.select(PROFILE)[profile[rows]].with_columns(qualities), rows

    short = np.flatnonzero(energised & (missing > 0).any(axis=0))
    short_keys = profiles[short].select(*PROFILE, quality=pl.lit(None, pl.String))
    (read_keys, read), (idle_keys, idling) = keys(counts), keys(idle)
    return Tally(
        Grid(read_keys, _of_rows(wh, read)),
        Grid(read_keys, _of_rows(counts, read)),
        Grid(idle_keys, idle.take(idling, axis=1)),
        Grid(short_keys, missing.take(short, axis=1)),
    )


def _sums(column: pl.Series, rows: Cells, sums: Cells) -> Cells:
    """Add each of a period's readings to its row of `sums`."""
    start = 0
    for piece in column.get_chunks():
        values = piece.to_numpy().astype(sums.dtype, copy=False)
        np.add.at(sums, rows[start : start + len(piece)], values)
        start += len(piece)
    return sums


def _of_rows(cells: Cells, rows: Cells) -> Cells:
    """Some rows' cells. They are nearly always all the last rows, which need no copy."""
    first = cells.shape[1] - len(rows)
    return cells[:, first:] if len(rows) and rows[0] == first else cells.take(rows, axis=1)


def _kinds(readings: pl.DataFrame) -> Cells:
    """Each row's profile and quality as one small number."""
    quality = readings["quality"].cast(pl.Enum(QUALITIES)).to_physical().to_numpy()
    return (readings["profile"].to_numpy().astype(np.int64) + 1) * len(QUALITIES) + quality
