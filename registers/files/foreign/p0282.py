"""P0282: the delivered volumes of a Party's MSID Pairs and assets (BSCP602)."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import IO

import polars as pl

from registers.domain.batches import Batch
from registers.domain.quantities import round_half_away
from registers.domain.tables.balancing_services import DELIVERED_VOLUMES
from registers.files.foreign.envelope import (
    RecordType,
    flow_of,
    header_of,
    neta_file,
    records,
    sender_of,
)
from registers.files.foreign.translate import Record, translated
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

#: The decimal places of a volume in the file.
PLACES = 4

_TYPES = {
    "MSA": RecordType(1),
    "MSB": RecordType(1, "MSA"),
    "MSC": RecordType(1, "MSB"),
    "MSI": RecordType(1, "MSC"),
    "MSP": RecordType(2, "MSI"),
}
#: Version 002 has MSJ for MSI, and under it the assets that delivered through the pair.
_TYPES_002 = {
    **{kind: _TYPES[kind] for kind in ("MSA", "MSB", "MSC")},
    "MSJ": RecordType(1, "MSC"),
    "MSP": RecordType(2, "MSJ"),
    "ASJ": RecordType(1, "MSJ"),
    "ASP": RecordType(2, "ASJ"),
}
#: The columns of each record above MSP.
_LEVELS = {
    "MSA": ("settlement_date",),
    "MSB": ("gsp_group",),
    "MSC": ("bm_unit_id",),
    "MSI": ("import_msid", "export_msid"),
}


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if flow_of(sheet) != "P0282":
        return []
    note = "The Party is the file's sender. Each pair's BM Unit and Export MSID are the register's."
    return [translated(sheet, DELIVERED_VOLUMES, lambda: _volumes(sheet), note)]


def _volumes(sheet: Sheet) -> Iterator[Record]:
    above = {"party_id": sender_of(sheet)}
    pair = asset = ""
    is_first_version = "P0282001" in header_of(sheet)
    for row, (kind, first, *rest) in records(sheet, _TYPES if is_first_version else _TYPES_002):
        if kind in ("MSP", "ASP"):
            ids = (
                {"import_id": asset, "boundary_msid": pair}
                if kind == "ASP"
                else {"import_id": pair}
            )
            yield row, {**above, **ids, "settlement_period": first, "mwh": rest[0]}
        elif kind == "MSA":
            above["settlement_date"] = first
        elif kind in ("MSI", "MSJ"):
            pair = first
        elif kind == "ASJ":
            asset = first


def write_p0282(
    volumes: pl.DataFrame, stream: IO[bytes], *, party_id: str, created: datetime, sequence: int
) -> None:
    """`volumes` has the columns of `_LEVELS`, then settlement_period and mwh."""
    sent = f"{created.astimezone(UTC):%Y%m%d%H%M%S}"
    header = ("P0282001", "D", sent, "VP", party_id, "SV", "UKDC", str(sequence), "OPER")
    stream.writelines(neta_file(header, _body(volumes)))


def _body(volumes: pl.DataFrame) -> Iterator[tuple[str, ...]]:
    keys = [name for names in _LEVELS.values() for name in names]
    day = pl.col("settlement_date").dt.to_string("%Y%m%d")
    before: list[tuple[str, ...]] = []
    for row in volumes.sort(*keys, "settlement_period").with_columns(day).iter_rows(named=True):
        path = [(kind, *(row[name] or "" for name in names)) for kind, names in _LEVELS.items()]
        shared = next(
            (n for n, record in enumerate(path) if before[n : n + 1] != [record]), len(path)
        )
        yield from path[shared:]
        yield "MSP", str(row["settlement_period"]), f"{round_half_away(row['mwh'], PLACES):f}"
        before = path
