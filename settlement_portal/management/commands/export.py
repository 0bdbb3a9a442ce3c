from datetime import date

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.publication import results
from calculations.reports.export import export
from settlement_portal import audit
from settlement_portal.errors import CannotProceed
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay, LastDay, OutFolder, RunType, days


class Command(base.Command):
    help = "Write the result tables of a day's latest run as CSV."

    def handle(
        self, date: FirstDay, out: OutFolder, to: LastDay = None, type: RunType = "SF"
    ) -> None:
        published = [_latest(day, type) for day in days(date, to)]
        audit.record_command("export", runs=[run.pk for run in published], out=out.absolute())
        with self.status("Writing the tables"):
            files = export(published, out)
        for run in published:
            if run.illustrative_warning:
                self.say(f"{run.settlement_date}: {run.illustrative_warning}")
        reports = results.LONG_REPORTS
        if other := [n for n in reports if any(results.other_code_notice(r, n) for r in published)]:
            self.stderr.write(
                f"Worked out by this code from the inputs of a run that other code made: "
                f"{', '.join(other)}. Where a rule has changed, they may not agree with that run."
            )
        self.stdout.write(f"Wrote {len(files)} tables to {out}")


def _latest(day: date, run_type: str) -> Run:
    if run := runs.latest(day, run_type):
        return run
    other = runs.latest(day)
    raise CannotProceed(
        f"{day} has no published {run_type} run. "
        + (f"Its latest is --type {other.run_type}. " if other else "")
        + f"Make one with: settlement-portal run --date {day} --type {run_type}"
    )
