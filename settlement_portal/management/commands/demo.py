import secrets
from typing import Annotated

from django.utils import timezone
from typer import Option

from registers.domain import calendar
from settlement_portal.management import base


class Command(base.Command):
    help = "Start everything on this machine alone, with an invented market. Nothing is kept."

    def handle(
        self,
        port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    ) -> None:
        # Imported here, so that listing the commands does not wait for the engine.
        from settlement_portal.demo import logins, past_days
        from settlement_portal.demo.week import week_before

        address = self.services.listen(port)
        self.services.start_workers()
        week = week_before(calendar.settlement_day(timezone.now()))
        self.say(f"Loading an invented market of {week.market.meters:,} meters")
        past_days.load(week)
        password = secrets.token_hex(6)
        logins.create(week.market, password)
        self.services.start_web()
        self.services.wait_until_ready()
        past_days.settle(week, self.say)
        self.services.start_scheduler()
        self.services.wait_until_ready()

        self.stdout.write(f"The demo is ready at {address}/")
        self.stdout.write(f"Sign in with the password {password} as:")
        for login in logins.logins(week.market):
            self.stdout.write(f"  {login.username:<14}{login.description}")
        self.stdout.flush()
        self.say("Press Ctrl-C to stop. Everything in the demo is then deleted.")
        self.services.supervise()
