"""The formats of exports and templates."""

import io
from collections.abc import Iterable
from itertools import chain
from typing import IO, Any

import polars as pl
from import_export.formats.base_formats import CSV, Format
from tablib import Dataset

from registers.domain.tables import Table
from registers.files import templates, writing


class Csv(CSV):
    """The library's CSV, as UTF-8 with the line endings of all our files."""

    def export_data(self, dataset: Dataset, **kwargs: Any) -> bytes:
        text: str = super().export_data(dataset, lineterminator="\n", **kwargs)
        return text.encode()


class FrameCsv(Format):
    """The same bytes as `Csv`, from a whole frame at once and without widgets."""

    def export_data(self, dataset: pl.DataFrame, *, header: bool = True, **kwargs: Any) -> bytes:
        writing.write_csv(dataset, stream := io.BytesIO(), header=header)
        return stream.getvalue()


class Excel(Format):
    """A workbook of one table. The library's own holds every cell in memory, and runs formulas."""

    def __init__(self, table: Table) -> None:
        self.schema = writing.flat_cells(table.empty()).schema

    def export_data(self, dataset: Dataset, **kwargs: Any) -> bytes:
        self.write([dataset], stream := io.BytesIO())
        return stream.getvalue()

    def write(self, datasets: Iterable[Dataset], stream: IO[bytes]) -> None:
        writing.write_xlsx_rows(self.schema, chain.from_iterable(datasets), stream)


class CsvTemplate(Csv):
    """With the mark by which Excel knows UTF-8."""

    def export_data(self, dataset: Dataset, **kwargs: Any) -> bytes:
        return "\ufeff".encode() + super().export_data(dataset, **kwargs)


class ExcelTemplate(Format):
    """With drop-downs and prompts, which the library's own has no way to add."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def export_data(self, dataset: Dataset, **kwargs: Any) -> bytes:
        templates.write_xlsx_template(self.table, dataset, stream := io.BytesIO())
        return stream.getvalue()
