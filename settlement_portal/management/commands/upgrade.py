from typing import Annotated

from typer import Option

from settlement_portal import __version__, upgrades
from settlement_portal.management import base


class Command(base.Command):
    help = "Bring the database up to this release now, and not when a command next needs it."

    upgrades_database = False

    def handle(
        self,
        backup: Annotated[
            bool, Option(help="Take a backup first. Decline only if you have your own.")
        ] = True,
    ) -> None:
        upgrades.upgrade(back_up=backup)
        self.stdout.write(f"The database is ready for release {__version__}")
