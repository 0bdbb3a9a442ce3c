"""Hands the rows of a foreign layout to the ordinary rules for cells, keys and repeats."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice

import polars as pl

from registers.domain.batches import ROW, Batch
from registers.domain.tables import Table
from registers.files.cells.distinct import as_text
from registers.files.cells.text import fold, tidy
from registers.files.options import ReadOptions
from registers.files.ordinary import read_ordinary
from registers.files.sources.sheet import Sheet, sheet_of
from registers.files.streaming.body import Body

#: A row's number in the user's file, and its cells as text, by name.
Record = tuple[int, Mapping[str, str | None]]


def translated(
    sheet: Sheet, table: Table, records: Callable[[], Iterable[Record]], *notes: str
) -> Batch:
    """A batch of records keyed by the table's column names. `records` may be called again."""
    names = table.schema.names()

    def rows() -> Iterator[tuple[object, ...]]:
        return ((*map(cells.get, names), row) for row, cells in records())

    body = Body.under(sheet_of(sheet.source, names, rows), 0)
    for note in notes:
        body.notes.add(note)
    return read_ordinary(body, table, ReadOptions(dates="dmy", decimal="point"), {})


def translated_frame(sheet: Sheet, table: Table, frame: pl.DataFrame, *notes: str) -> Batch:
    """The same for rows that are already typed, with the table's columns and `row`."""
    names = table.schema.names()
    cells = [
        frame[name] if name in frame else pl.Series([None] * len(frame), dtype=pl.String)
        for name in names
    ]
    grid = pl.DataFrame([*(cell.alias(str(n)) for n, cell in enumerate(cells)), frame[ROW]])
    body = Body.under(Sheet(sheet.source, (), lambda: grid.iter_slices(200_000), names), 0)
    for note in notes:
        body.notes.add(note)
    return read_ordinary(body, table, ReadOptions(dates="dmy", decimal="point"), {})


def header_with(sheet: Sheet, *names: str) -> tuple[int, list[str]] | None:
    """The number and cells of a first row that has all these headers, in any case or spacing."""
    rows = [(0, list(sheet.header))] if sheet.header is not None else islice(sheet.top.items(), 6)
    wanted = set(map(fold, names))
    return next(((row, cells) for row, cells in rows if wanted <= set(map(fold, cells))), None)


def has_headers(sheet: Sheet, *names: str) -> bool:
    return header_with(sheet, *names) is not None


def records_under_header(sheet: Sheet, *names: str) -> Iterator[Record]:
    """The rows below the header that has these names, keyed by its folded cells."""
    header_row, headers = header_with(sheet, *names) or (0, [])
    keys = [fold(header) for header in headers]
    for chunk in sheet.chunks(below=header_row):
        texts = zip(*map(as_text, chunk.drop(ROW)), strict=True)
        for row, cells in zip(chunk[ROW], texts, strict=True):
            yield row, {key: tidy(cell or "") for key, cell in zip(keys, cells, strict=True)}
