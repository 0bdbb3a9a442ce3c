"""The two ways in: a file, or records from a form or the API."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from registers.domain.batches import Batch
from registers.domain.faults import Fault, Refused
from registers.domain.tables import TABLES, Table
from registers.domain.tables.trading.mechanism import PUBLISHED_PRICES
from registers.files import not_taken
from registers.files.cells.text import shown
from registers.files.faults import UnclearColumns, describe_some, refusal
from registers.files.foreign import read_foreign
from registers.files.foreign.envelope import FLOWS, flow_of
from registers.files.meters import read_meter_data
from registers.files.options import IGNORE, ReadOptions
from registers.files.ordinary import read_ordinary
from registers.files.recognise import recognise
from registers.files.sources import Sheet, Upload, sheets_of
from registers.files.sources.sheet import sheet_of
from registers.files.streaming.body import Body
from registers.files.wording import without_options

_NO_OPTIONS = ReadOptions()
NO_ROWS = "The file has no rows, so it would change nothing."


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
    options.choices(upload.source)
    batches: list[Batch] = []
    refusals: list[Refused] = []
    strangers: list[Refused] = []
    skipped: list[str] = []
    for sheet in sheets_of(upload, options, skipped):
        try:
            batches += _read_sheet(sheet, wanted, options, defaults or {})
        except Refused as refused:
            is_stranger = refused.faults[0].kind == "not a table"
            # A copy, since the original's traceback would keep an unpacked file on disk.
            (strangers if is_stranger else refusals).append(_together([refused]))
    if refusals or not batches:
        nothing = refusal(upload.source, "file", "The file holds no table.")
        raise _together(refusals or strangers or [nothing])
    if skipped := skipped + [stranger.faults[0].source for stranger in strangers]:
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
    batch = read_ordinary(Body.under(sheet, 0), table, ReadOptions(dates="dmy"), {})

    def chunks() -> Iterator[pl.DataFrame]:
        try:
            yield from batch.chunks()
        except Refused as refused:
            faults = (replace(f, message=without_options(f.message)) for f in refused.faults)
            raise Refused(faults) from None
        finally:
            batch.notes[:] = dict.fromkeys(map(without_options, batch.notes))

    return replace(batch, chunks=chunks)


def read_together(
    files: Iterable[tuple[Path, str]],
    options: ReadOptions,
    pass_over: Callable[[Path, Refused], bool] = lambda path, refused: False,
    **others: Any,
) -> list[Batch]:
    """`read` for files that are submitted as one, each given with its name.

    One whose table is known but whose columns are not gives a batch that refuses, so that the
    others can still be checked against the registers. `pass_over` may excuse a file's refusal.
    """
    batches: list[Batch] = []
    faults: list[Fault] = []
    is_whole = True
    for path, name in files:
        try:
            batches += read(path, name=name, options=options, **others)
        except Refused as refused:
            if pass_over(path, refused):
                continue
            is_whole = False
            if isinstance(refused, UnclearColumns):
                batches.append(Batch.refusing(refused.table, name, refused.faults))
            else:
                faults += refused.faults
    if faults:
        raise Refused([*faults, *(fault for batch in batches for fault in batch.faults())])
    if is_whole:
        check_choices(batches, options)
    return batches


def check_choices(batches: Sequence[Batch], options: ReadOptions) -> None:
    """Refuse a `--map` or an `--ignore` that none of these files had any use for."""
    columns = [column for batch in batches for column in batch.columns]
    used = {column.chosen_as for column in columns}
    known = describe_some(dict.fromkeys(column.name for column in columns), 20)
    cure = f"The columns are: {known}." if known else "This layout is fixed, so leave it out."
    if faults := [
        Fault(
            f"No column headed {shown(header)} can be "
            f"{'left out' if column == IGNORE else f'read as {column}'}. {cure}",
            kind="option",
        )
        for header, column in options.choices().values()
        if header not in used
    ]:
        raise Refused(faults)


def _together(refusals: list[Refused]) -> Refused:
    faults = [fault for refused in refusals for fault in refused.faults]
    unclear = [refused for refused in refusals if isinstance(refused, UnclearColumns)]
    if not unclear:
        return Refused(faults)
    columns = {column.name: column for refused in unclear for column in refused.columns}
    return UnclearColumns(faults, unclear[0].table, list(columns.values()))


def _read_sheet(
    sheet: Sheet, wanted: Table | None, options: ReadOptions, defaults: Mapping[str, str]
) -> list[Batch]:
    if sheet.is_json and not sheet.header:
        if wanted:
            return [replace(Batch.of(wanted, wanted.empty(), sheet.source), notes=[NO_ROWS])]
        raise refusal(sheet.source, "not a table", "The JSON's list is empty. It needs rows.")
    if wanted is not PUBLISHED_PRICES and (batches := read_foreign(sheet, options)):
        return _wanted(batches, wanted)
    if flow := flow_of(sheet):
        message = f"This is a {shown(flow)} flow. Send a table, or one of {', '.join(FLOWS)}."
        raise refusal(sheet.source, "file", message)
    try:
        table, body = recognise(sheet, wanted, options, defaults)
        if table.name != "readings":
            batch = read_ordinary(body, table, options, defaults)
        elif not (options.map or wanted) and (fault := not_taken.identify(sheet)):
            raise Refused([fault])
        else:
            batch = read_meter_data(body, options)
    except Refused as refused:
        if options.map or wanted is PUBLISHED_PRICES or not (fault := not_taken.identify(sheet)):
            raise
        if wanted and isinstance(refused, UnclearColumns):
            raise UnclearColumns([fault], wanted, refused.columns) from None
        raise Refused([fault]) from None
    if not body.sample:
        body.notes.add(NO_ROWS)
    return [batch]


def _wanted(batches: list[Batch], wanted: Table | None) -> list[Batch]:
    """Those of a foreign layout's tables that were asked for, with a word of the others."""
    chosen = [batch for batch in batches if wanted in (None, batch.table)]
    others = " and ".join(
        batch.table.name for batch in batches if wanted not in (None, batch.table)
    )
    if wanted and not chosen:
        message = f"This file holds {others}, not {wanted.name}. Load it as that table."
        is_stack = batches[0].table.name not in TABLES
        raise refusal(batches[0].source, "table", not_taken.PRICE_STACK if is_stack else message)
    if others:
        chosen[0].notes.append(f"The file also holds {others}. Send it again as each, to load it.")
    return chosen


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
