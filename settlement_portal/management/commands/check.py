"""`check`: a file as it would be read, or every fault in it."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import IO, Annotated

import typer

from registers.domain.batches import ROW, Batch
from registers.domain.faults import Fault, Refused
from registers.files import ReadOptions, check_choices, group_faults, read, write_csv
from settlement_portal.management import base
from settlement_portal.management.read_options import TableName, with_read_options

LINES_OF_A_KIND = 20


class Command(base.Command):
    help = "Print a file as it would be read, or every fault in it."
    needs_database = False

    @with_read_options
    def handle(
        self,
        file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="The file.")],
        table: TableName = None,
        all_faults: Annotated[
            bool, typer.Option("--all-faults", help="List more than the first of each kind.")
        ] = False,
        *,
        options: ReadOptions,
    ) -> None:
        # Nothing is printed until the whole file has passed, so no pipe gets half a table.
        with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as clean:
            try:
                batches = read(file, table=table, options=options)
                check_choices(batches, options)
                self._write(batches, clean)
            except Refused as refused:
                self._list(refused.faults, None if all_faults else LINES_OF_A_KIND)
                sys.exit(1)
            clean.seek(0)
            shutil.copyfileobj(clean, sys.stdout)

    def _write(self, batches: list[Batch], stream: IO[str]) -> None:
        faults: list[Fault] = []
        for batch in batches:
            stream.write("" if batch is batches[0] else "\n")
            write_csv(batch.table.empty(), stream)
            rows = 0
            try:
                for chunk in batch.chunks():
                    write_csv(chunk.drop(ROW), stream, header=False)
                    rows += len(chunk)
                self.say(f"{batch.source}: rows of {batch.table.name}: {rows:,}.")
            except Refused as refused:
                faults += refused.faults
            for note in batch.notes:
                self.say(f"  {note}")
        if faults:
            raise Refused(faults)

    def _list(self, faults: list[Fault], most: int | None) -> None:
        for group in group_faults(faults):
            count, lines = len(group.faults), group.lines()
            self.say(
                f"{group.source}: {group.kind} ({count:,} {'fault' if count == 1 else 'faults'})"
            )
            for line in lines[:most]:
                self.say(f"  {line}")
            if most and lines[most:]:
                self.say(f"  {len(lines) - most:,} more like these. List them with --all-faults.")
