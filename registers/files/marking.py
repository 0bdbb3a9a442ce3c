"""The user's own file, given back with a column of faults added."""

from collections.abc import Iterable
from pathlib import Path
from typing import IO

import polars as pl

from registers.domain.batches import ROW
from registers.domain.faults import Fault, Refused
from registers.files.cells.distinct import as_text
from registers.files.options import ReadOptions
from registers.files.recognise import recognise
from registers.files.sources import Sheet, Upload, sheets_of
from registers.files.writing import write_csv

_HEADER = "faults"


def write_with_faults(
    path: Path | str,
    faults: Iterable[Fault],
    stream: IO[bytes],
    *,
    name: str | None = None,
    options: ReadOptions | None = None,
) -> None:
    """Write CSV that a spreadsheet opens with the same row numbers, and that can be sent again.

    Of a workbook or an archive, the sheets that have faults are written one after another.
    Faults that belong to no row, or to a file that cannot be opened, come last, as remarks.
    """
    unplaced = list(faults)
    stream.write("\ufeff".encode())
    upload = Upload(Path(path), name or Path(path).name)
    try:
        for sheet in sheets_of(upload, options or ReadOptions(), []):
            own = [fault for fault in unplaced if fault.source == sheet.source]
            if own:
                _write_sheet(sheet, own, stream, options)
                unplaced = [f for f in unplaced if f.source != sheet.source or f.row is None]
    except Refused:
        pass  # The faults below say why.
    remarks = pl.Series([f"# {fault}" for fault in unplaced], dtype=pl.String)
    write_csv(remarks.to_frame(), stream, header=False)


def _write_sheet(
    sheet: Sheet, faults: list[Fault], stream: IO[bytes], options: ReadOptions | None
) -> None:
    said: dict[int, list[str]] = {}
    try:
        said[recognise(sheet, None, options)[1].header_row] = [_HEADER]
    except Refused:
        said[next(iter(sheet.top), 1)] = [_HEADER]
    for fault in faults:
        if fault.row is not None:
            message = f"{fault.column}: {fault.message}" if fault.column else fault.message
            said.setdefault(fault.row, []).append(message)
    texts = {row: " ".join(messages) for row, messages in said.items()}
    if sheet.header is not None:
        write_csv(pl.DataFrame([(*sheet.header, _HEADER)], orient="row"), stream, header=False)
    for frame in sheet.frames():
        cells = pl.DataFrame([as_text(column) for column in frame.drop(ROW)])
        added = frame[ROW].replace_strict(texts, default=None, return_dtype=pl.String)
        if sheet.separator and not cells[:, -1].count():
            # The reader's own column for rows that are too long.
            cells = cells[:, :-1]
        write_csv(cells.with_columns(added), stream, header=False)
