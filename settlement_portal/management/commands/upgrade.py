from typing import Annotated

from django.conf import settings
from typer import Option

from settlement_portal import __version__, audit
from settlement_portal.installation import identity, upgrades
from settlement_portal.management import base


class Command(base.Command):
    help = "Bring the database up to this release now, and not when a command next needs it."

    upgrades_database = False

    def handle(
        self,
        backup: Annotated[
            bool, Option(help="Take a backup first. Decline only if you have your own.")
        ] = True,
        adopt_store: Annotated[
            bool,
            Option(
                "--adopt-store", help="Make the store that is set this database's, from now on."
            ),
        ] = False,
        allow_missing: Annotated[
            bool, Option("--allow-missing", help="Adopt the store though it lacks listed files.")
        ] = False,
    ) -> None:
        with upgrades.schema_lock():
            if adopt_store:
                lacking = identity.require_adoptable(allow_missing=allow_missing)
                upgrades.upgrade(back_up=backup)
                identity.renew()
                audit.record_command("upgrade", adopted_store=settings.STORE_URL)
                self.say(f"Adopted {settings.STORE_URL}. Listed files that it lacks: {lacking:,}.")
            else:
                identity.check()
                upgrades.upgrade(back_up=backup)
                identity.establish()
        self.stdout.write(f"The database is ready for release {__version__}")
