"""Lives the demo's week through the real operations and workers."""

from collections.abc import Callable, Mapping

import polars as pl
from django.contrib.auth.models import User
from django.utils import timezone

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.scheduling import digests
from calculations.tasks.periodic import make_due_reports
from calculations.tasks.trading import check_credit
from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.tables import TABLES
from registers.operations import submit
from settlement_portal.demo import logins
from settlement_portal.demo.week import Week
from settlement_portal.errors import CannotProceed


def load(week: Week) -> None:
    """Submits every input table."""
    send(week.tables, "The demo's market")


def send(tables: Mapping[str, pl.DataFrame], reason: str) -> None:
    batches = [Batch.of(TABLES[name], rows, f"{name}.csv") for name, rows in tables.items()]
    submit(batches, Actor.operator(), reason=reason)


def settle(week: Week, say: Callable[[str], None]) -> None:
    """Settles each day, then corrects a reading and settles its day again.

    The annual and quarterly reports and credit warnings follow, while the user signs in.
    """
    for run in [runs.request_run(day) for day in week.market.days]:
        _wait_for(run)
        say(f"Settled {run.settlement_date}")
    correction = Batch.of(TABLES["readings"], week.corrected_readings, "corrected-reading.csv")
    data_service = Actor.of(User.objects.get(username=logins.DATA_SERVICE))
    submit([correction], data_service, reason="The decimal point was in the wrong place")
    _wait_for(runs.request_run(week.corrected_day, "R1"))
    say(f"Settled {week.corrected_day} again, after a corrected reading")
    digests.send_digest(timezone.localdate())
    make_due_reports.delay()
    check_credit.delay()


def _wait_for(run: Run) -> None:
    if runs.wait(run).status != Run.Status.PUBLISHED:
        raise CannotProceed(f"The demo's {run} was not published. {run.error}")
