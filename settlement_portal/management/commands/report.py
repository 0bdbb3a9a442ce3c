import sys
from enum import StrEnum
from typing import Annotated

from django.utils import timezone
from typer import Argument, BadParameter

from calculations.reports import periodic_reports
from calculations.rules.quarterly_report import Quarter
from registers.actors import Actor
from registers.domain.calendar import settlement_day
from registers.files import write_batches
from settlement_portal import audit
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay


class Report(StrEnum):
    ANNUAL_CONSUMPTION = "annual-consumption"
    QUARTERLY_VOLUMES = "quarterly-volumes"


class Command(base.Command):
    help = "Make and print Annual Consumption as of a day, or the report of its quarter."

    def handle(
        self,
        name: Annotated[Report, Argument(help="Which report.")],
        day: FirstDay,
    ) -> None:
        if day > settlement_day(timezone.now()):
            raise BadParameter(f"--date {day} is in the future. Give today or an earlier day.")
        audit.record_command("report", report=name, date=day)
        with self.status("Making the report"):
            if name is Report.ANNUAL_CONSUMPTION:
                report = periodic_reports.make_annual_consumption(day)
            else:
                quarter = Quarter.of(day)
                report = periodic_reports.make_quarterly_volumes(quarter)
                self.say(
                    f"{len(report.run_ids)} of the {quarter.days} days of {quarter} are settled."
                )
        write_batches(periodic_reports.batches(report, Actor.operator()), sys.stdout)
