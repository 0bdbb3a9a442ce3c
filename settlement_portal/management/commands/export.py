from datetime import date
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.publication import results
from calculations.publication.over_time.ranges import DayRange, Step
from calculations.publication.over_time.standing import Standing, Status
from calculations.reports.export import export, export_days, export_totals
from registers.actors import Actor
from settlement_portal import audit
from settlement_portal.errors import CannotProceed
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay, LastDay, OutFolder, days, run_type

AnyRunType = Annotated[
    str | None,
    Option("--type", parser=run_type, metavar="TYPE", help="The type of run, SF unless given."),
]
Latest = Annotated[
    bool, Option("--latest", help="Take each day's latest run of any type, and list the days.")
]
By = Annotated[
    Step | None,
    Option("--by", case_sensitive=False, help="Write totals, from each day's latest run."),
]


class Command(base.Command):
    help = "Write the result tables of a day's latest run as CSV, or their totals over a range."

    def handle(
        self,
        date: FirstDay,
        out: OutFolder,
        to: LastDay = None,
        type: AnyRunType = None,
        latest: Latest = False,
        by: By = None,
    ) -> None:
        asked, standing = days(date, to), None
        if latest or by:
            if type:
                raise BadParameter("--latest and --by take runs of any type. Leave out --type.")
            standing = _standing(DayRange(asked[0], asked[-1]))
            chosen = Run.objects.filter(pk__in=[run.id for run in standing.runs.values()])
            published = list(chosen.order_by("settlement_date"))
        else:
            published = [_latest(day, type or "SF") for day in asked]
        audit.record_command("export", runs=[run.pk for run in published], out=out.absolute())
        with self.status("Writing the tables"):
            files = export_totals(standing, by, out) if standing and by else export(published, out)
        self._caution(published)
        if standing:
            self._list_days(standing, out)
        self.stdout.write(f"Wrote {len(files)} tables to {out}")

    def _caution(self, published: list[Run]) -> None:
        for run in published:
            if run.illustrative_warning:
                self.say(f"{run.settlement_date}: {run.illustrative_warning}")
        reports = results.LONG_REPORTS
        if other := [n for n in reports if any(results.other_code_notice(r, n) for r in published)]:
            self.stderr.write(
                f"Worked out by this code from the inputs of a run that other code made: "
                f"{', '.join(other)}. Where a rule has changed, they may not agree with that run."
            )

    def _list_days(self, standing: Standing, out: Path) -> None:
        export_days(standing, out)
        for status, words in (
            (Status.UNSETTLED, "Not settled, and so left out"),
            (Status.PROVISIONAL, "Provisional, from an Interim Information run"),
        ):
            if stretches := standing.stretches(status):
                self.stderr.write(f"{words}: {', '.join(map(str, stretches))}.")


def _standing(asked: DayRange) -> Standing:
    standing = Standing.of(asked, Actor.operator())
    if not standing.runs:
        raise CannotProceed(
            f"No day from {asked.first} to {asked.last} has a published run. "
            f"Make one with: settlement-portal run --date {asked.first}"
        )
    return standing


def _latest(day: date, wanted: str) -> Run:
    if run := runs.latest(day, wanted):
        return run
    other = runs.latest(day)
    raise CannotProceed(
        f"{day} has no published {wanted} run. "
        + (f"Its latest is --type {other.run_type}. " if other else "")
        + f"Make one with: settlement-portal run --date {day} --type {wanted}"
    )
