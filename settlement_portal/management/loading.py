"""Loading files and folders as the operator, for `load` and `settle`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.faults import Fault, Refused
from registers.domain.tables import TABLES
from registers.files import ReadOptions, read_together
from registers.operations import Receipt, submit
from registers.operations.previews.impact import Impact
from settlement_portal.management.base import Command
from settlement_portal.management.folders import files_in

#: In a folder, these are passed over unread.
DOCUMENTS = re.compile(r"(readme|licen[cs]e)(\..*)?|.*\.(md|rst|pdf|docx?|png|jpe?g|py|sh)", re.I)
#: A file with any other ending than these is passed over if it turns out to hold no table.
TABLE_SUFFIXES = {".csv", ".tsv", ".xls", ".xlsx", ".ods", ".parquet", ".gz", ".zip"}
ROWS_SAID = 20


def load(
    command: Command,
    paths: list[Path],
    options: ReadOptions,
    *,
    table: str | None = None,
    reason: str = "",
    dry_run: bool = False,
    end_left_out: bool = False,
) -> Receipt:
    """Submit every file as one, or raise `Refused` with the faults of them all."""
    with command.status("Reading the files") as show:
        names = files_in(paths)

        def pass_over(file: Path, refusal: Refused | None = None) -> bool:
            is_no_table = _is_stranger(file, refusal) if refusal else DOCUMENTS.fullmatch(file.name)
            if is_no_table and file not in paths:
                command.say(f"{names[file]}: passed over, as not a table.")
                return True
            return False

        wanted = ((file, name) for file, name in names.items() if not pass_over(file))
        batches = read_together(wanted, options, pass_over, table=table)
        if not batches:
            folders = ", ".join(map(str, paths))
            raise Refused([Fault("There is no table directly in this folder.", folders)])
        counted = [replace(batch, chunks=partial(_counted, batch, show)) for batch in batches]
        receipt = submit(
            counted, Actor.operator(), reason=reason, dry_run=dry_run, end_left_out=end_left_out
        )
    for note in receipt.notes:
        command.say(note)
    for line in _previewed(receipt.impact) if receipt.impact else ():
        command.say(line)
    return receipt


def _previewed(impact: Impact) -> Iterator[str]:
    """What a dry run would do to stored rows and settled days."""
    yield from impact.warnings
    altered = [row for row in impact.rows if row.before]
    for row in altered[:ROWS_SAID]:
        table, old, new = TABLES[row.table], row.before or {}, row.after or {}
        key = " ".join(str(old[name]) for name in table.key if old[name] is not None)
        moves = [f"{n} {_text(old[n])} -> {_text(new[n])}" for n in new if new[n] != old[n]]
        yield f"{table.title} {key}: {row.action}{', ' * bool(moves)}{', '.join(moves)}"
    if len(altered) > ROWS_SAID:
        yield f"{impact.replaced - ROWS_SAID:,} more stored rows would be altered."
    yield impact.days_in_words


def _text(value: object) -> str:
    return "empty" if value is None else " ".join(value) if isinstance(value, list) else str(value)


def _is_stranger(file: Path, refusal: Refused) -> bool:
    kinds = {fault.kind for fault in refusal.faults}
    return file.suffix.lower() not in TABLE_SUFFIXES and kinds <= {"not a table", "file"}


def _counted(batch: Batch, show: Callable[[str], None]) -> Iterator[pl.DataFrame]:
    rows = 0
    for chunk in batch.chunks():
        rows += len(chunk)
        show(f"Reading {batch.source}: {rows:,} rows")
        yield chunk
    show("Checking and saving")
