from typing import Annotated

from typer import Option

from calculations.lifecycle.readiness import Readiness
from registers.domain.tables.metering import RUN_TYPES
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
            cautions = Readiness(day, type).noted if type in RUN_TYPES else []
            for caution in cautions:
                self.say(f"{day}: Warning. {caution}")
            run = settler.settle(day, type, reason, cautions)
            if idle := [check.name for check in run.checks if not check.checked]:
                self.say(f"{day}: Nothing to check for: {'; '.join(idle)}.")
            self.stdout.write(f"Published run {run.pk}: {run}")
            self.stdout.flush()
            settler.count_exceptions(run)
