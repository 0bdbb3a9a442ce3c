"""`price`: the imbalance price of each period of a price stack."""

import sys
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from calculations.engine.trading import stacks
from registers.domain.tables import Table
from registers.domain.tables.trading.mechanism import PRICE_ADJUSTMENTS, PRICE_STACK
from registers.files import read, write_csv
from settlement_portal.management import base


class Command(base.Command):
    help = "Print the imbalance price and NIV of each period of a price stack."
    needs_database = False

    def handle(
        self,
        stack: Annotated[
            Path, typer.Argument(exists=True, dir_okay=False, help="The actions of each period.")
        ],
        adjustments: Annotated[
            Path | None,
            typer.Option(exists=True, dir_okay=False, help="Price adjusters and market prices."),
        ] = None,
        steps: Annotated[
            bool, typer.Option("--steps", help="Print what each step left of each action instead.")
        ] = False,
    ) -> None:
        given = self._read(adjustments, PRICE_ADJUSTMENTS) if adjustments else pl.DataFrame()
        priced = stacks.price_stacks(self._read(stack, PRICE_STACK), given)
        write_csv(stacks.steps(priced) if steps else stacks.prices(priced), sys.stdout)

    def _read(self, path: Path, table: Table) -> pl.DataFrame:
        batches = read(path, table=table)
        rows = pl.concat(batch.frame() for batch in batches)
        for batch in batches:
            for note in batch.notes:
                self.say(f"{batch.source}: {note}")
        return rows
