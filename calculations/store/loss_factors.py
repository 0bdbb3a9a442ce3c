"""A snapshot of a day's Line Loss Factors, which holds each different series once.

Its first rows give each LLF id's `series` and submission. The others have no LLF id, and give the
periods and factors of each series. The first release's snapshots have a row for each factor.
"""

import polars as pl

from calculations.store.files import Store, StoredFile
from registers.domain.tables.metering import LINE_LOSS_FACTORS

TABLE = LINE_LOSS_FACTORS.name
_IDS = ["distributor", "llf_id"]
_CELL = ["settlement_period", "factor"]


def write(store: Store, pieces: pl.DataFrame, cells: pl.DataFrame) -> StoredFile:
    """Takes what `frames.loss_factors_on` gives. The file's `rows` are its factors."""
    packed = pl.concat([pieces, cells], how="diagonal")
    stored = store.write(f"snapshots/{TABLE}", packed)
    count = pieces.select("series").join(cells.select("series"), on="series").height
    return StoredFile(stored.path, stored.checksum, count)


def is_packed(snapshot: pl.DataFrame) -> bool:
    return "series" in snapshot and "factor" in snapshot


def unpack(snapshot: pl.DataFrame, among: pl.DataFrame | None = None) -> pl.DataFrame:
    """A row for each factor in order of key, of every LLF id or of those `among` some rows."""
    count = snapshot["llf_id"].count()
    pieces, cells = snapshot[:count].drop(_CELL), snapshot[count:].select("series", *_CELL)
    if among is not None:
        pieces = pieces.join(among, on=_IDS, how="semi", maintain_order="left")
    rows = pieces.join(cells, on="series", maintain_order="left_right")
    if pieces.select(_IDS).is_duplicated().any():
        rows = rows.sort(*_IDS, "settlement_period")
    return rows.select(*LINE_LOSS_FACTORS.schema, "submission_id")
