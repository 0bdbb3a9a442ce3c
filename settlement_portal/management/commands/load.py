from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from registers.actors import Actor
from registers.files import ReadOptions
from registers.operations import Receipt
from registers.operations.tables import starter
from settlement_portal import audit
from settlement_portal.management import base
from settlement_portal.management.loading import load
from settlement_portal.management.read_options import TableName, with_read_options


class Command(base.Command):
    help = "Load files, or the files directly in folders: all of them or none."

    @with_read_options
    def handle(
        self,
        paths: Annotated[list[Path] | None, Argument(exists=True, help="Files or folders.")] = None,
        dry_run: Annotated[
            bool, Option("--dry-run", help="Check against the registers, and save nothing.")
        ] = False,
        reason: Annotated[str, Option(help="Why, for the history.")] = "",
        table: TableName = None,
        end_left_out: Annotated[
            bool, Option("--end-left-out", help="End the meters that a declaration leaves out.")
        ] = False,
        with_starter: Annotated[
            bool, Option("--starter", help="Add the starter set of illustrative standing data.")
        ] = False,
        *,
        options: ReadOptions,
    ) -> None:
        if not (paths or with_starter):
            raise BadParameter("Name the files or folders to load, or give --starter.")
        if paths:
            receipt = load(
                self,
                paths,
                options,
                table=table,
                reason=reason,
                dry_run=dry_run,
                end_left_out=end_left_out,
            )
            self._report(receipt)
        # After the files, so that it gives way to them and is not loaded if they are refused.
        if with_starter:
            receipt = starter.load(Actor.operator(), reason=reason, dry_run=dry_run)
            self._report(receipt)
            if receipt.impact and receipt.tables:
                self.say(receipt.impact.days_in_words)
            self.say(
                "The starter set is not the Panel's data. Runs that use it are marked illustrative."
                if receipt.tables
                else "The starter set has nothing to add to what is stored."
            )
        if dry_run:
            self.say("This was a dry run: nothing was saved.")

    def _report(self, receipt: Receipt) -> None:
        if receipt.submission:
            audit.record_command("load", submission=receipt.submission.pk)
        self.stdout.write(receipt.summary)
