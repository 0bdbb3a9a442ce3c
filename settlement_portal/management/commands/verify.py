from typing import Annotated

from typer import BadParameter, Option

from calculations.analysis.verification import verify
from calculations.models.runs import Run
from settlement_portal.errors import CannotProceed
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay, LastDay, RunType, days


class Command(base.Command):
    help = "Repeat published runs from their pinned inputs, and confirm the same bytes."

    def handle(
        self,
        date: FirstDay = None,  # type: ignore[assignment]
        to: LastDay = None,
        type: RunType = None,  # type: ignore[assignment]
        run: Annotated[int | None, Option(help="One run, by its number.")] = None,
    ) -> None:
        if to and not date:
            raise BadParameter("--to needs --date.")
        wanted = {"settlement_date__in": date and days(date, to), "run_type": type, "pk": run}
        published = Run.objects.published().exclude(run_type=Run.Type.INDICATIVE)
        chosen = published.filter(
            **{name: value for name, value in wanted.items() if value is not None}
        )
        if not chosen:
            raise CannotProceed("There is no such published run.")
        differing = 0
        for each in chosen.order_by("settlement_date", "pk"):
            with self.status(f"Repeating the {each}"):
                verdict = verify(each)
            self.stdout.write(str(verdict))
            differing += bool(verdict.differences)
        if differing:
            raise CannotProceed(f"{differing} of {len(chosen)} runs could not be confirmed.")
