"""The two ways in: a file, or records from a form or the API."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path

from registers.domain.batches import Batch
from registers.domain.faults import Fault, Refused
from registers.domain.tables import TABLES, Table
from registers.files.body import Body
from registers.files.cells.text import shown
from registers.files.faults import describe_some, refusal
from registers.files.foreign import read_foreign
from registers.files.foreign.envelope import flow_of
from registers.files.meters import read_meter_data
from registers.files.options import ReadOptions
from registers.files.ordinary import read_ordinary
from registers.files.recognise import recognise
from registers.files.sources import Sheet, Upload, sheets_of
from registers.files.sources.sheet import sheet_of

_NO_OPTIONS = ReadOptions()


def read(
    path: Path | str,
    *,
    name: str | None = None,
    table: Table | str | None = None,
    options: ReadOptions = _NO_OPTIONS,
    defaults: Mapping[str, str] | None = None,
) -> list[Batch]:
    """A batch for each table in a file. The file must stay in place until they have been read.

    `name` is the user's name for the file. `defaults` gives the values of columns that it may
    leave out. Faults raise `Refused`: at once for the layout, and from the chunks for the rows.
    """
    upload = Upload(Path(path), name or Path(path).name)
    wanted = table_named(table) if table else None
    batches: list[Batch] = []
    faults: list[Fault] = []
    strangers: list[Fault] = []
    skipped: list[str] = []
    for sheet in sheets_of(upload, options, skipped):
        try:
            batches += _read_sheet(sheet, wanted, options, defaults or {})
        except Refused as refused:
            is_stranger = refused.faults[0].kind == "not a table"
            (strangers if is_stranger else faults).extend(refused.faults)
    if faults or not batches:
        raise Refused(
            faults or strangers or [Fault("The file holds no table.", upload.source, kind="file")]
        )
    if skipped := skipped + [fault.source for fault in strangers]:
        batches[0].notes.append(f"Passed over, as not a table to load: {describe_some(skipped)}.")
    return batches


def from_records(table: Table | str, records: Iterable[Mapping[str, object]], source: str) -> Batch:
    """Records keyed by column name, read by the same rules as a file's cells. Rows count from 1."""
    table, records = table_named(table), list(records)
    names = table.schema.names()
    cure = f"Use only: {', '.join(names)}."
    if unknown := [
        Fault(f"{table.name} has no column {shown(str(key))}. {cure}", source, row, kind="header")
        for row, record in enumerate(records, 1)
        for key in record
        if key not in table.schema
    ]:
        raise Refused(unknown)
    rows = [
        (*(_as_cell(record.get(name)) for name in names), row)
        for row, record in enumerate(records, 1)
    ]
    sheet = sheet_of(source, names, lambda: rows)
    return read_ordinary(Body.under(sheet, 0), table, ReadOptions(dates="dmy"), {})


def _read_sheet(
    sheet: Sheet, wanted: Table | None, options: ReadOptions, defaults: Mapping[str, str]
) -> list[Batch]:
    if batches := read_foreign(sheet, options):
        chosen = [batch for batch in batches if wanted in (None, batch.table)]
        if wanted and not chosen:
            message = f"This file holds {batches[0].table.name}, not {wanted.name}."
            raise refusal(sheet.source, "table", f"{message} Load it as that table.")
        return chosen
    if flow := flow_of(sheet):
        message = f"This is a {shown(flow)} flow. Send a D0036, a D0265, a P0282 or a table."
        raise refusal(sheet.source, "file", message)
    table, body = recognise(sheet, wanted)
    if table.name == "readings":
        return [read_meter_data(body, options)]
    return [read_ordinary(body, table, options, defaults)]


def table_named(table: Table | str) -> Table:
    if isinstance(table, Table):
        return table
    if found := TABLES.get(table.lower().replace("-", "_")):
        return found
    raise refusal("", "table", f"There is no table {shown(table)}. Use: {', '.join(TABLES)}.")


def _as_cell(value: object) -> str:
    if isinstance(value, list | tuple | set | frozenset):
        return " ".join(map(_as_cell, value))
    text = "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
    return text.encode(errors="replace").decode()
