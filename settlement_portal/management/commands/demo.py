import secrets
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Annotated

from django.db import OperationalError
from django.utils import timezone
from typer import Option

from registers.domain import calendar
from registers.domain.faults import Refused
from settlement_portal.errors import CannotProceed
from settlement_portal.management import base

if TYPE_CHECKING:
    from settlement_portal.demo.week import Week


class Command(base.Command):
    help = "Start everything on this machine alone, with an invented market. Nothing is kept."

    def handle(
        self,
        port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
        weeks: Annotated[
            int,
            Option(min=1, max=8, help="Weeks to settle. All but the last are filled in behind."),
        ] = 5,
    ) -> None:
        # Imported here, so that listing the commands does not wait for the engine.
        from settlement_portal.demo import logins, past_days
        from settlement_portal.demo.week import week_before

        address = self.services.listen(port)
        self.services.start_workers()
        today = calendar.settlement_day(timezone.now())
        week = week_before(today)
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
        with suppress(KeyboardInterrupt):
            self.say("Press Ctrl-C to stop. Everything in the demo is then deleted.")
            if weeks > 1:
                self._fill_in(week, 7 * (weeks - 1), today)
            self.services.supervise()

    def _fill_in(self, week: "Week", days: int, today: date) -> None:
        """Whatever a user has changed meanwhile, the demo goes on serving."""
        from settlement_portal.demo import earlier_weeks

        self.say(f"Filling in the {days} days before {week.market.first_day}, the latest first")
        try:
            past = earlier_weeks.before(week, days)
            earlier_weeks.settle(past, today, self.services.tend)
        except Refused as refusal:
            self.say("The past is left incomplete, because its inputs were refused:")
            self.list_faults(refusal.faults)
        except (CannotProceed, OperationalError) as error:
            self.say(f"The past is left incomplete. {error}")
        else:
            self.say(f"The past is complete: it is settled from {past.market.first_day}.")
