from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from registers.files import ReadOptions
from settlement_portal import audit
from settlement_portal.management import base
from settlement_portal.management.loading import load
from settlement_portal.management.read_options import TableName, with_read_options


class Command(base.Command):
    help = "Load files, or the files directly in folders: all of them or none."

    @with_read_options
    def handle(
        self,
        paths: Annotated[list[Path], Argument(exists=True, help="Files or folders.")],
        dry_run: Annotated[
            bool, Option("--dry-run", help="Check against the registers, and save nothing.")
        ] = False,
        reason: Annotated[str, Option(help="Why, for the history.")] = "",
        table: TableName = None,
        end_left_out: Annotated[
            bool, Option("--end-left-out", help="End the meters that a declaration leaves out.")
        ] = False,
        *,
        options: ReadOptions,
    ) -> None:
        receipt = load(
            self,
            paths,
            options,
            table=table,
            reason=reason,
            dry_run=dry_run,
            end_left_out=end_left_out,
        )
        if receipt.submission:
            audit.record_command("load", submission=receipt.submission.pk)
        self.stdout.write(receipt.summary)
        if dry_run:
            self.say("This was a dry run: nothing was saved.")
