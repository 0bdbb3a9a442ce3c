"""`shadow`: a Party checks its own figures, with no more than its own meters."""

import sys
from collections import defaultdict
from pathlib import Path
from typing import Annotated

import polars as pl
from typer import Argument, Option

from calculations.engine.alternatives import shadow
from calculations.engine.alternatives.downloaded_results import as_input
from calculations.engine.settlement import RESULT_TABLES
from registers.domain.faults import Fault, Refused
from registers.domain.tables import Table
from registers.files import ReadOptions, check_choices, read, write_csv
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay, OutFolder
from settlement_portal.management.read_options import with_read_options

SUFFIXES = (".csv", ".xlsx", ".parquet")
Tables = dict[str, pl.DataFrame]


class Command(base.Command):
    help = "Settle one Party's own meters with published factors, and check the official figures."
    needs_database = False

    @with_read_options
    def handle(
        self,
        folder: Annotated[
            Path,
            Argument(
                exists=True, file_okay=False, help="Your input tables, and the run's results."
            ),
        ],
        party: Annotated[str, Option(help="The Supplier's or Lead Party's id.")],
        date: FirstDay,
        out: OutFolder,
        *,
        options: ReadOptions,
    ) -> None:
        inputs, results = self._read(folder, options)
        needed = (shadow.FACTORS, shadow.SHAPES, shadow.SHARES)
        published = {name: results.get(name, _described(name).empty()) for name in needed}
        ours = shadow.settle(inputs, published, party, date)

        out.mkdir(parents=True, exist_ok=True)
        for name, rows in ours.items():
            with (out / f"{name}.csv").open("wb") as stream:
                write_csv(shadow.as_written(RESULT_TABLES[name], rows), stream)
        self.say(f"Wrote {len(ours)} tables to {out}")

        official = {
            name: results[name].filter(settlement_date=date) for name in ours if name in results
        }
        for name in sorted(results.keys() - {*ours, *needed}):
            self.say(f"{name}: {shadow.UNAVAILABLE} to a shadow settlement, so not compared.")
        if not official:
            self.say(f"To compare them, put the run's {' or '.join(ours)} in {folder}.")
            return
        found = pl.concat(
            shadow.differences(RESULT_TABLES[name], ours[name], rows)
            for name, rows in official.items()
        )
        write_csv(found, sys.stdout)
        self.say(f"Compared {', '.join(official)}: {len(found):,} figure(s) differ.")

    def _read(self, folder: Path, options: ReadOptions) -> tuple[Tables, Tables]:
        """The folder's input tables, and its result tables, known by their files' names."""
        parts: dict[tuple[bool, Table], list[pl.DataFrame]] = defaultdict(list)
        faults: list[Fault] = []
        batches = []
        for file in sorted(folder.iterdir()):
            if file.suffix.lower() not in SUFFIXES or file.name.startswith((".", "~$")):
                continue
            name = file.stem.partition("-")[0]
            try:
                table = _described(name) if name in RESULT_TABLES else None
                for batch in read(file, table=table, options=options):
                    batches.append(batch)
                    parts[name in RESULT_TABLES, batch.table].append(batch.frame())
                    for note in batch.notes:
                        self.say(f"{batch.source}: {note}")
            except Refused as refusal:
                faults += refusal.faults

        inputs: Tables = {}
        results: Tables = {}
        for (is_result, described), frames in parts.items():
            rows = described.conform(pl.concat(frames)).unique(maintain_order=True)
            if rows.select(described.key).is_duplicated().any():
                message = "Two files give different values for the same row. Keep one of them."
                faults.append(Fault(message, described.name))
            (results if is_result else inputs)[described.name] = rows
        if faults:
            raise Refused(faults)
        check_choices(batches, options)
        return inputs, results


def _described(name: str) -> Table:
    return as_input(name, figures_required=name in (shadow.FACTORS, shadow.SHAPES, shadow.SHARES))
