"""A dataset that Elexon publishes with a header, read by the ordinary rules for cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from registers.domain.batches import ROW, Batch
from registers.domain.tables import Column, Table
from registers.files.cells.text import fold
from registers.files.faults import describe_rows
from registers.files.foreign.translate import header_with, translated_frame
from registers.files.layouts.placing import Placing
from registers.files.options import ReadOptions
from registers.files.ordinary import read_ordinary
from registers.files.sources import Sheet
from registers.files.streaming.body import Body


def optional(column: Column, name: str = "") -> Column:
    return replace(column, name=name or column.name, required=False)


@dataclass
class Dataset:
    """Its rows, typed and under our names, and what has been said of them."""

    sheet: Sheet
    rows: pl.DataFrame
    notes: list[str]

    @classmethod
    def read(
        cls,
        sheet: Sheet,
        options: ReadOptions,
        title: str,
        columns: Mapping[str, Column],
        may_lack: Sequence[str] = (),
        key: tuple[str, ...] = (ROW,),
    ) -> "Dataset | None":
        """`columns` are ours by Elexon's headers. None unless the sheet has all but `may_lack`."""
        found = header_with(sheet, *(header for header in columns if header not in may_lack))
        if found is None:
            return None
        body = Body.under(sheet, found[0])
        body.notes.add(f"Read as Elexon's {title}.")
        places = {fold(header): n for n, header in reversed(list(enumerate(found[1])))}
        placing = Placing(
            {
                c.name: [places[fold(header)]]
                for header, c in columns.items()
                if fold(header) in places
            }
        )
        body.note_unused({n for own in placing.places.values() for n in own})
        batch = read_ordinary(
            body, Table(title, title, tuple(columns.values()), key), options, {}, placing
        )
        return cls(sheet, batch.frame(), batch.notes)

    def pass_over(self, unwanted: pl.Expr, why: str) -> None:
        unwanted = unwanted.fill_null(False)
        if len(rows := self.rows.filter(unwanted)[ROW]):
            self.notes.append(
                f"Passed over, {why}: {len(rows):,}, in {describe_rows(rows, most=20)}."
            )
            self.rows = self.rows.filter(~unwanted)

    def batch(self, table: Table) -> Batch:
        return translated_frame(self.sheet, table, self.rows, *self.notes)
