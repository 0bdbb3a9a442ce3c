import sys
from datetime import date
from typing import Annotated

from typer import Argument

from calculations.analysis.comparisons import Comparison
from calculations.lifecycle import runs
from calculations.models.runs import Run
from registers.actors import Actor
from registers.files import write_csv
from settlement_portal.errors import CannotProceed
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay


class Command(base.Command):
    help = "Print what moved between two runs of a day, by BM Unit, period and cause."

    def handle(
        self,
        before: Annotated[str, Argument(help="A run's number, or a type such as SF.")],
        after: Annotated[str, Argument(help="A run's number, or a type such as R1.")],
        date: FirstDay,
    ) -> None:
        comparison = Comparison(_run(date, before), _run(date, after))
        with self.status("Settling the day once for each cause"):
            rows = comparison.moved(Actor.operator())
        write_csv(rows, sys.stdout)


def _run(day: date, name: str) -> Run:
    of_day = Run.objects.published().filter(settlement_date=day).order_by("pk")
    by_number = {str(run.pk): run for run in of_day}
    if run := by_number.get(name) or runs.latest(day, name.upper()):
        return run
    known = ", ".join(f"{number} ({run.run_type})" for number, run in by_number.items())
    raise CannotProceed(f"{day} has no published run {name}. It has {known or 'none'}.")
