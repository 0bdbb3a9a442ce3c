"""`price`: the imbalance price of each period of a price stack."""

import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from calculations.engine.table_description import BY_PERIOD
from calculations.engine.trading import stacks
from registers.domain.batches import ROW, Batch
from registers.domain.faults import Fault, Refused
from registers.domain.tables import Table
from registers.domain.tables.trading.mechanism import (
    PRICE_ADJUSTMENTS,
    PRICE_STACK,
    PUBLISHED_PRICES,
)
from registers.files import ReadOptions, check_choices, read, write_csv
from registers.files.foreign import read_foreign
from registers.files.sources import Upload, sheets_of
from settlement_portal.management import base
from settlement_portal.management.folders import files_in
from settlement_portal.management.read_options import GENERAL, with_read_options

SOURCE = "source"
Paths = list[Path] | Path | None


class Command(base.Command):
    help = "Print the imbalance price and NIV of each period of a price stack."
    needs_database = False

    @partial(with_read_options, only=GENERAL)
    def handle(
        self,
        stack: Annotated[
            list[Path],
            typer.Argument(exists=True, help="The actions of each period: files or folders."),
        ],
        adjustments: Annotated[
            list[Path] | None,
            typer.Option(exists=True, help="Price adjusters or market prices. Repeatable."),
        ] = None,
        steps: Annotated[
            bool, typer.Option("--steps", help="Print what each step left of each action instead.")
        ] = False,
        against: Annotated[
            list[Path] | None,
            typer.Option(exists=True, help="Elexon's system prices, to compare with. Repeatable."),
        ] = None,
        *,
        options: ReadOptions,
    ) -> None:
        if steps and against:
            raise typer.BadParameter("--against compares prices, so leave out --steps.")
        self.options = options
        self.batches: list[Batch] = []
        self.faults: list[Fault] = []
        actions = self._read(stack, PRICE_STACK)
        given = self._read(adjustments, PRICE_ADJUSTMENTS)
        published = self._read(against, PUBLISHED_PRICES)
        if self.faults:
            raise Refused(self.faults)
        check_choices(self.batches, options)
        self._check_stack(actions)
        given = self._with_published_adjusters(_by_period(given), against)
        priced = stacks.price_stacks(actions, given)
        if not against:
            write_csv(stacks.steps(priced) if steps else stacks.prices(priced), sys.stdout)
            return
        published = _by_period(published)
        both = stacks.beside_published(stacks.prices(priced), published)
        write_csv(both, sys.stdout)
        self._count(both, len(published))

    def _read(self, paths: Paths, table: Table) -> pl.DataFrame:
        frames = [_rows([], table)]
        for path, name in _files(paths).items():
            try:
                batches = read(path, name=name, table=table, options=self.options)
                frames.append(_rows(batches, table))
            except Refused as refusal:
                self.faults += refusal.faults
                continue
            self.batches += batches
            # A day's stack comes in 96 files, which all have the same things said of them.
            said = {note for batch in self.batches[: -len(batches)] for note in batch.notes}
            for batch in batches:
                for note in (note for note in batch.notes if note not in said):
                    self.say(f"{batch.source}: {note}")
        return pl.concat(frames)

    def _check_stack(self, actions: pl.DataFrame) -> None:
        """A period's bids and its offers come apart, so either may be missed or doubled."""
        sides = actions.filter(pl.col("volume") != 0).with_columns(is_buy=pl.col("volume") > 0)
        each = sides.group_by(SOURCE, *BY_PERIOD, "is_buy", maintain_order=True).agg(
            actions=pl.struct(PRICE_STACK.schema.names()).hash().sort()
        )
        alike = each.group_by(pl.exclude(SOURCE), maintain_order=True).agg(SOURCE)
        for day, period, sources in alike[*BY_PERIOD, SOURCE].rows():
            if len(sources) > 1:
                message = f"It repeats the actions of {sources[0]} for {day} period {period}."
                raise Refused([Fault(f"{message} Leave one out.", sources[1], kind="conflict")])
        one_sided = sides.group_by(BY_PERIOD).agg(pl.col("is_buy").n_unique()).filter(is_buy=1)
        if len(one_sided):
            day, period = one_sided.sort(BY_PERIOD)[BY_PERIOD].row(0)
            self.say(
                f"Periods with only buys or only sells: {len(one_sided):,}, from {day} period "
                f"{period}. Check that the stack has both its bids and its offers."
            )

    def _with_published_adjusters(self, given: pl.DataFrame, against: Paths) -> pl.DataFrame:
        """The system prices of Insights come with the adjusters that went into them."""
        batches = [
            batch
            for path, name in _files(against).items()
            for sheet in sheets_of(Upload(path, name), self.options, [])
            for batch in read_foreign(sheet, self.options)
            if batch.table is PRICE_ADJUSTMENTS
        ]
        if not batches:
            return given
        self.say("Elexon's own price adjusters were used wherever --adjustments gives none.")
        both = pl.concat([given, _by_period(_rows(batches, PRICE_ADJUSTMENTS))])
        return both.group_by(BY_PERIOD).agg(pl.all().drop_nulls().first())

    def _count(self, both: pl.DataFrame, published: int) -> None:
        compared = both["agrees"].count()
        if lacking := len(both) - compared:
            self.say(f"Periods with no published price, and so not compared: {lacking:,}.")
        if published > compared:
            self.say(f"Published periods that the stack lacks: {published - compared:,}.")
        self.say(
            f"{both['agrees'].sum():,} of {compared:,} periods agree with Elexon, to within "
            f"£{stacks.TOLERANCE}/MWh and {stacks.TOLERANCE} MWh."
        )


def _files(paths: Paths) -> dict[Path, str]:
    return files_in([Path(paths)] if isinstance(paths, Path | str) else paths or [])


def _rows(batches: Iterable[Batch], table: Table) -> pl.DataFrame:
    nothing = pl.DataFrame(schema={**table.schema, ROW: pl.Int64, SOURCE: pl.String})
    return pl.concat([nothing, *(b.frame().with_columns(source=pl.lit(b.source)) for b in batches)])


def _by_period(rows: pl.DataFrame) -> pl.DataFrame:
    """One row for each period, from files that may each give a part of it."""
    values = [name for name in rows.columns if name not in (*BY_PERIOD, ROW, SOURCE)]
    for name in values:
        own = rows.drop_nulls(name).unique([*BY_PERIOD, name], keep="first", maintain_order=True)
        for source, row in own.filter(~pl.struct(BY_PERIOD).is_first_distinct())[
            SOURCE, ROW
        ].rows():
            message = "Another file gives this period a different value. Keep one of them."
            raise Refused([Fault(message, source, row, name, "conflict")])
    return rows.group_by(BY_PERIOD).agg(pl.col(values).drop_nulls().first())
