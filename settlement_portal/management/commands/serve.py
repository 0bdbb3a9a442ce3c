from enum import StrEnum
from typing import Annotated

from django.conf import settings
from django.contrib.auth.models import User
from typer import Option

from settlement_portal.management import base


class Part(StrEnum):
    WEB = "web"
    WORKER = "worker"
    SCHEDULER = "scheduler"


class Command(base.Command):
    help = "Start the web server, the workers and the scheduler on your own data."

    def handle(
        self,
        port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
        host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
        only: Annotated[
            list[Part] | None, Option(help="Start just this part. May be repeated.")
        ] = None,
    ) -> None:
        parts = only or list(Part)
        self.services.log_here = True
        address = self.services.listen(port, host) if Part.WEB in parts else None
        if Part.WEB in parts:
            self.services.start_web()
        if Part.WORKER in parts:
            self.services.start_workers()
        if Part.SCHEDULER in parts:
            self.services.start_scheduler()
        self.services.wait_until_ready()

        if address:
            self._advise(host)
        self.stdout.write(f"Serving at {address}/" if address else f"Running: {', '.join(parts)}")
        self.stdout.flush()
        self.services.supervise()

    def _advise(self, host: str) -> None:
        if not User.objects.filter(is_superuser=True).exists():
            self.say(
                "There is no administrator yet. To create one, run this in another terminal:\n"
                "  settlement-portal createsuperuser"
            )
        if host not in ("127.0.0.1", "::1", "localhost") and not settings.BEHIND_PROXY:
            self.say(
                "Passwords will cross the network unencrypted. Put a TLS proxy in front, and set "
                "SETTLEMENT_PORTAL_URL to its https address."
            )
