from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from settlement_portal import audit
from settlement_portal.installation import backups
from settlement_portal.management import base


class Command(base.Command):
    help = "Copy the database and the stored files, as of one moment, even while serving."

    def handle(
        self,
        folder: Annotated[Path, Argument(help="A new or empty folder.")],
        allow_missing: Annotated[
            bool,
            Option("--allow-missing", help="Go on though stored files are missing or damaged."),
        ] = False,
    ) -> None:
        audit.record_command("backup", folder=folder.absolute())
        with self.status("Backing up"):
            count = backups.back_up(folder, allow_missing=allow_missing)
        self.stdout.write(f"Backed up the database and {count:,} stored files to {folder}")
