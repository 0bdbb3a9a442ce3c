from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from settlement_portal import audit
from settlement_portal.installation import backups, identity, upgrades
from settlement_portal.management import base


class Command(base.Command):
    help = "Fill a new home, or an empty database, from a backup."

    upgrades_database = False

    def handle(
        self,
        folder: Annotated[
            Path, Argument(exists=True, file_okay=False, help="A folder that `backup` wrote.")
        ],
        allow_missing: Annotated[
            bool,
            Option("--allow-missing", help="Go on though stored files are missing or damaged."),
        ] = False,
    ) -> None:
        with self.status("Restoring"), upgrades.schema_lock():
            manifest = backups.restore(folder, allow_missing=allow_missing)
            upgrades.upgrade(back_up=False)
            identity.renew()
        audit.record_command("restore", folder=folder.absolute(), taken_at=manifest["taken_at"])
        self.stdout.write(f"Restored the backup taken at {manifest['taken_at']}")
