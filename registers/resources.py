"""The django-import-export resource of every table. It only translates, and delegates to `submit`.

The library's own loop checks and saves one row at a time. A register's rules are about rows as a
set, so the whole dataset is handed over at once.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from django.core.exceptions import ValidationError
from import_export.fields import Field
from import_export.resources import Resource
from import_export.results import Result, RowResult
from tablib import Dataset

from registers import files
from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.faults import Fault, Refused
from registers.domain.tables import Table
from registers.files import templates
from registers.operations import REGISTERS, Receipt, submit
from registers.operations.base import STAMPED

#: As a reader's `defaults`, these keep it from asking whether a spare column is one of them.
UNSTATED = dict.fromkeys(STAMPED, "")
#: The library's name for each outcome of a row.
IMPORT_TYPES = {
    "added": RowResult.IMPORT_TYPE_NEW,
    "changed": RowResult.IMPORT_TYPE_UPDATE,
    "unchanged": RowResult.IMPORT_TYPE_SKIP,
}


class TableRowResult(RowResult):
    """What would become of one row. A file may hold several tables, so it names its own."""

    def __init__(self, table_name: str, values: dict[str, Any]) -> None:
        super().__init__()
        self.table_name = table_name
        self.import_type = IMPORT_TYPES.get(values.pop("outcome", ""))
        self.row_values = values


class SubmissionResult(Result):
    """An import's result, with the receipt or else every fault. A dry run's has `rows`."""

    receipt: Receipt | None = None
    faults: Sequence[Fault] = ()

    def accept(self, receipt: Receipt) -> None:
        self.receipt = receipt
        for name, tally in receipt.tables.items():
            self.append_rows(name, tally.rows)
            self.totals[RowResult.IMPORT_TYPE_NEW] += tally.added
            self.totals[RowResult.IMPORT_TYPE_UPDATE] += tally.changed
            self.totals[RowResult.IMPORT_TYPE_SKIP] += tally.unchanged
        self.total_rows = sum(self.totals.values())

    def append_rows(self, table_name: str, rows: pl.DataFrame) -> None:
        for values in rows.iter_rows(named=True):
            self.append_row_result(TableRowResult(table_name, values))

    def rows_of(self, table_name: str) -> list[TableRowResult]:
        return [row for row in self.rows if row.table_name == table_name]

    def refuse(self, faults: Sequence[Fault]) -> None:
        self.faults = faults
        for fault in faults:
            error = ValidationError({fault.column or "__all__": fault.message})
            self.append_invalid_row(fault.row, {}, error)
        self.totals[RowResult.IMPORT_TYPE_INVALID] = len({fault.row for fault in faults})


class TableResource(Resource):
    """One table, imported by one actor."""

    def __init__(self, table: Table, actor: Actor, party_id: str = "") -> None:
        super().__init__()
        self.table, self.actor = table, actor
        self.implied = implied_values(table, actor, party_id)
        self.fields = {
            name: Field(attribute=name, column_name=name)
            for name in table.schema
            if name not in (*self.implied, *STAMPED)
        }

    def template(self) -> Dataset:
        """An empty table with the columns that this actor has to fill in."""
        return Dataset(headers=self.get_export_headers())

    def taught_template(self) -> Dataset:
        """`template`, with a line of help and example rows."""
        return templates.with_help(self.table, self.get_export_headers())

    def import_data(
        self,
        dataset: Dataset | Sequence[Batch],
        dry_run: bool = False,
        raise_errors: bool = False,
        *args: Any,
        reason: str = "",
        how: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> SubmissionResult:
        """Save all of a dataset, or of the batches read from a file, or none of it.

        `how` has any further arguments for `submit`.
        """
        result = SubmissionResult()
        try:
            if isinstance(dataset, Dataset):
                records = [self.implied | dict(row) for row in dataset.dict]
                dataset = [files.from_records(self.table, records, dataset.title or "")]
            result.accept(submit(dataset, self.actor, reason=reason, dry_run=dry_run, **how or {}))
        except Refused as refusal:
            if raise_errors:
                raise
            result.refuse(refusal.faults)
        return result


def implied_values(table: Table, actor: Actor, party_id: str = "") -> dict[str, str]:
    """The column that names the Party, if the login or the user's choice says which it is."""
    register = REGISTERS[table.name]
    owner = register.model.owner if register.model else None
    parties = [id for id in actor.acting_as(register.roles) if party_id in ("", id)]
    return {owner: parties[0]} if owner and len(parties) == 1 and not actor.is_bscco else {}
