from typing import Annotated

from typer import Option

from settlement_portal import audit
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay, LastDay, RunType, days
from settlement_portal.management.settling import Settler


class Command(base.Command):
    help = "Settle a day or a range of days, and wait for the result."

    def handle(
        self,
        date: FirstDay,
        to: LastDay = None,
        type: RunType = "SF",
        reason: Annotated[str, Option(help="Why, to show with the run.")] = "",
    ) -> None:
        wanted = days(date, to)
        settler = Settler(self)
        audit.record_command("run", date=date, to=to, type=type)
        for day in wanted:
            run = settler.settle(day, type, reason)
            self.stdout.write(f"Published run {run.pk}: {run}")
            self.stdout.flush()
