"""A register's rows as a file that loads again unchanged, for pages and the API alike."""

from collections.abc import Iterable, Iterator
from typing import IO, Any

import polars as pl
from django.db.models import QuerySet
from import_export.fields import Field
from import_export.resources import Resource

from registers import frames
from registers.domain.tables import Table
from registers.exchange import formats
from registers.exchange.widgets import widget_for
from registers.files import writing

#: The most rows in a `Dataset`, where each cell is a Python object.
DATASET_ROWS = 2_000


class ExportResource(Resource):
    """Every column of one table."""

    def __init__(self, table: Table) -> None:
        super().__init__()
        self.table = table
        self.fields = {c.name: Field(c.name, c.name, widget_for(c)) for c in table.columns}

    def iter_queryset(self, queryset: pl.DataFrame) -> Iterator[dict[str, Any]]:
        return queryset.iter_rows(named=True)

    def export_resource(
        self, instance: dict[str, Any], selected_fields: None = None, **kwargs: Any
    ) -> list[object]:
        """The library's own works out the order of the fields again for every row."""
        return [field.export(instance, **kwargs) for field in self.fields.values()]

    def batches(self, rows: QuerySet) -> Iterator[pl.DataFrame]:
        for chunk in frames.chunks(self.table.name, rows.order_by(*self.table.key)):
            yield chunk.drop("submission_id")

    def write_csv(self, batches: Iterable[pl.DataFrame], stream: IO[bytes]) -> None:
        for number, batch in enumerate(batches):
            if number == 0 and _suits_widgets(batch):
                stream.write(formats.Csv().export_data(self.export(writing.csv_cells(batch))))
            else:
                stream.write(formats.FrameCsv().export_data(batch, header=number == 0))

    def write_xlsx(self, batches: Iterable[pl.DataFrame], stream: IO[bytes]) -> None:
        parts = (part for batch in batches for part in batch.iter_slices(DATASET_ROWS))
        datasets = (self.export(writing.flat_cells(part), force_native_type=True) for part in parts)
        formats.Excel(self.table).write(datasets, stream)


def _suits_widgets(batch: pl.DataFrame) -> bool:
    """Whether it is small, and has no cell that the library's CSV would lose something of.

    That writes empty text as no value, and may leave a carriage return unquoted.
    """
    if len(batch) > DATASET_ROWS or writing.has_seconds(batch):
        return False
    texts = writing.flat_cells(batch).select(pl.col(pl.String))
    return not any(text.str.contains(r"^$|\r").any() for text in texts)
