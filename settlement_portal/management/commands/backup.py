from pathlib import Path
from typing import Annotated

from typer import Argument

from settlement_portal import audit, backups
from settlement_portal.management import base


class Command(base.Command):
    help = "Copy the database and the stored files, as of one moment, even while serving."

    def handle(self, folder: Annotated[Path, Argument(help="A new or empty folder.")]) -> None:
        audit.record_command("backup", folder=folder.absolute())
        with self.status("Backing up"):
            count = backups.back_up(folder)
        self.stdout.write(f"Backed up the database and {count:,} stored files to {folder}")
