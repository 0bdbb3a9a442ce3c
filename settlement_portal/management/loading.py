"""Loading files and folders as the operator, for `load` and `settle`."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.faults import Fault, Refused
from registers.files import ReadOptions, read
from registers.operations import Receipt, submit
from settlement_portal.management.base import Command

#: In a folder, these are passed over unread.
DOCUMENTS = re.compile(r"(readme|licen[cs]e)(\..*)?|.*\.(md|rst|pdf|docx?|png|jpe?g|py|sh)", re.I)
#: A file with any other ending than these is passed over if it turns out to hold no table.
TABLE_SUFFIXES = {".csv", ".tsv", ".xls", ".xlsx", ".ods", ".parquet", ".gz", ".zip"}


def load(
    command: Command,
    paths: list[Path],
    options: ReadOptions,
    *,
    table: str | None = None,
    reason: str = "",
    dry_run: bool = False,
) -> Receipt:
    """Submit every file as one, or raise `Refused` with the faults of them all."""
    with command.status("Reading the files") as show:
        batches: list[Batch] = []
        faults: list[Fault] = []
        for file, name in _files(paths).items():
            try:
                if file in paths or not DOCUMENTS.fullmatch(file.name):
                    batches += read(file, name=name, table=table, options=options)
                    continue
            except Refused as refusal:
                if file in paths or not _is_stranger(file, refusal):
                    faults += refusal.faults
                    continue
            command.say(f"{name}: passed over, as not a table.")
        if faults:
            raise Refused([*faults, *(fault for batch in batches for fault in batch.faults())])
        if not batches:
            folders = ", ".join(map(str, paths))
            raise Refused([Fault("There is no table directly in this folder.", folders)])
        counted = [replace(batch, chunks=partial(_counted, batch, show)) for batch in batches]
        receipt = submit(counted, Actor.operator(), reason=reason, dry_run=dry_run)
    for note in receipt.notes:
        command.say(note)
    return receipt


def _files(paths: list[Path]) -> dict[Path, str]:
    """Each file once, with the name to call it by: its own, unless another file shares that."""
    found: dict[Path, Path] = {}
    for path in paths:
        for file in sorted(filter(_is_visible_file, path.iterdir())) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    names = Counter(file.name for file in found.values())
    return {file: file.name if names[file.name] == 1 else str(file) for file in found.values()}


def _is_visible_file(path: Path) -> bool:
    return not path.is_dir() and not path.name.startswith((".", "~$"))  # Excel's lock files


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
