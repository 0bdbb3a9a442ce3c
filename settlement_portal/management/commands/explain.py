from typing import Annotated

from typer import Argument, BadParameter, Option

from calculations.analysis.explanations import Explained, Explanation, NoSuchFigure, key_columns
from calculations.analysis.report_explanations import REPORT_KEYS, ReportExplanation
from calculations.lifecycle import runs
from calculations.publication.results import RESULT_TABLES
from registers.actors import Actor
from settlement_portal.errors import CannotProceed
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay, RunType


class Command(base.Command):
    help = "Print the steps that made one published figure, down to its readings."

    def handle(
        self,
        table: Annotated[str, Argument(help="A result table, such as bm_unit_volumes.")],
        column: Annotated[str, Argument(help="Its column, such as allocated_demand_mwh.")],
        date: FirstDay,
        keys: Annotated[
            list[str] | None, Argument(help="The row, as in settlement_period=1 bm_unit_id=ID.")
        ] = None,
        type: RunType = "SF",
        step: Annotated[str, Option(help="Start from this step, such as 2.1.")] = "",
        steps: Annotated[int, Option(min=1, help="How many steps to open.")] = 10,
    ) -> None:
        table = table.replace("-", "_")
        row = {name: value for name, _, value in (key.partition("=") for key in keys or ())}
        known = key_columns(table) if table in RESULT_TABLES else REPORT_KEYS.get(table, row)
        if not row.keys() <= set(known):
            raise BadParameter(f"The keys of {table} are {', '.join(known)}.")
        explanation: Explained
        try:
            if table in REPORT_KEYS:
                explanation = ReportExplanation.covering(
                    date, Actor.operator(), table, column, row, step
                )
            elif run := runs.latest(date, type):
                explanation = Explanation(run, Actor.operator(), table, column, row, step)
            else:
                raise CannotProceed(f"{date} has no published {type} run. Make one with `run`.")
        except NoSuchFigure as error:
            raise BadParameter(str(error)) from None
        for line in explanation.evidence(steps):
            self.stdout.write(line)
