"""Hands the rows of a foreign layout to the ordinary rules for cells, keys and repeats."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from registers.domain.batches import ROW, Batch
from registers.domain.tables import Table
from registers.files.body import Body
from registers.files.cells.text import fold, tidy
from registers.files.options import ReadOptions
from registers.files.ordinary import read_ordinary
from registers.files.sources.sheet import Sheet, sheet_of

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


def has_headers(sheet: Sheet, *names: str) -> bool:
    """Whether the first row has all these headers, in any case or spacing."""
    return set(map(fold, names)) <= set(map(fold, next(iter(sheet.top.values()), [])))


def records_under_header(sheet: Sheet) -> Iterator[Record]:
    """The rows below the first, keyed by its folded headers."""
    header_row, headers = next(iter(sheet.top.items()))
    names = [fold(header) for header in headers]
    for chunk in sheet.chunks(below=header_row):
        for row, cells in zip(chunk[ROW], chunk.drop(ROW).iter_rows(), strict=True):
            yield row, {name: tidy(cell or "") for name, cell in zip(names, cells, strict=True)}
