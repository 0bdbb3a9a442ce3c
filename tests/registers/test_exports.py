"""An export is the same whether its cells pass through widgets or are written by Polars."""

import io
from datetime import UTC, date, datetime, time
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

from registers.domain.columns import Column, Kind, Table
from registers.exchange import exports, formats
from registers.exchange.exports import ExportResource
from registers.files import write_batches, write_xlsx

NOON = datetime(2026, 6, 17, 12, tzinfo=UTC)
CELLS = {
    Column("text", Kind.TEXT): ["=1+1", ' @a,"b"\né', "-1.5", None],
    Column("roles", Kind.CHOICE, many=True): [["+a", "b"], ["c"], ["0"], None],
    Column("flag", Kind.BOOLEAN): [True, False, True, None],
    Column("count", Kind.INTEGER): [0, -1, 1234567, None],
    Column("share", Kind.DECIMAL, places=9): [*map(Decimal, ("0", "-1e-9", "1234567.5")), None],
    Column("day", Kind.DATE): [date(2026, 6, 17), date(999, 1, 2), date.max, None],
    Column("start", Kind.TIME): [time(0), time(9, 30), time(23, 59), None],
    Column("at", Kind.INSTANT): [*(NOON.replace(microsecond=n) for n in (0, 120000, 5)), None],
}
TABLE = Table("kinds", "Kinds", tuple(CELLS), key=("text",))
ROWS = pl.DataFrame({column.name: cells for column, cells in CELLS.items()}, TABLE.schema)


def written(write, rows) -> bytes:
    write(rows, stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("rows", [ROWS, ROWS.clear()])
def test_widgets_write_the_bytes_that_polars_does(rows, monkeypatch):
    monkeypatch.delattr(formats, "FrameCsv")

    assert written(ExportResource(TABLE).write_csv, [rows]) == written(write_batches, [rows])


@pytest.mark.parametrize(
    "batches",
    [
        [ROWS, ROWS],
        [pl.concat([ROWS] * exports.DATASET_ROWS)],
        [ROWS.with_columns(text=pl.lit(""))],
        [ROWS.with_columns(text=pl.lit("a\rb"))],
        [ROWS.with_columns(roles=pl.lit([], pl.List(pl.String)))],
        [ROWS.with_columns(start=time(9, 30, 15))],
    ],
)
def test_long_exports_and_awkward_cells_lose_nothing(batches):
    assert written(ExportResource(TABLE).write_csv, batches) == written(write_batches, batches)


def test_a_workbook_made_in_batches_has_every_cell_in_its_type_and_no_formula(monkeypatch):
    monkeypatch.setattr(exports, "DATASET_ROWS", 3)
    rows = ROWS.with_columns(day=date(2026, 6, 17))

    def cells(content: bytes) -> list[tuple]:
        sheet = openpyxl.load_workbook(io.BytesIO(content)).active
        return [(c.value, c.data_type, c.number_format) for row in sheet for c in row]

    found = cells(written(ExportResource(TABLE).write_xlsx, [rows, rows]))

    assert found == cells(written(write_xlsx, pl.concat([rows, rows])))
    assert ("=1+1", "s", "@") in found
