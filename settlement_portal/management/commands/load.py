from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from settlement_portal import audit
from settlement_portal.management import base
from settlement_portal.management.loading import load
from settlement_portal.management.options import read_option, read_options


class Command(base.Command):
    help = "Load files, or the files directly in folders: all of them or none."

    def handle(
        self,
        paths: Annotated[list[Path], Argument(exists=True, help="Files or folders.")],
        dry_run: Annotated[
            bool, Option("--dry-run", help="Check against the registers, and save nothing.")
        ] = False,
        reason: Annotated[str, Option(help="Why, for the history.")] = "",
        table: Annotated[str | None, Option(help="The table that the files hold.")] = None,
        meter: Annotated[str | None, read_option("meter")] = None,
        stamps: Annotated[str | None, read_option("stamps")] = None,
        clock: Annotated[str | None, read_option("clock")] = None,
        unit: Annotated[str | None, read_option("unit")] = None,
        direction: Annotated[str | None, read_option("direction")] = None,
        column: Annotated[str | None, read_option("column")] = None,
        quality: Annotated[str | None, read_option("quality")] = None,
        dates: Annotated[str | None, read_option("dates")] = None,
        decimal: Annotated[str | None, read_option("decimal")] = None,
        encoding: Annotated[str | None, read_option("encoding")] = None,
        distributor: Annotated[str | None, read_option("distributor")] = None,
    ) -> None:
        options = read_options(locals())
        receipt = load(self, paths, options, table=table, reason=reason, dry_run=dry_run)
        if receipt.submission:
            audit.record_command("load", submission=receipt.submission.pk)
        self.stdout.write(receipt.summary)
        if dry_run:
            self.say("This was a dry run: nothing was saved.")
