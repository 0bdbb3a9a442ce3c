"""Readings and runs for tests that need no worker."""

from datetime import date
from unittest import mock

from calculations.lifecycle import execution, runs
from calculations.models.runs import Run
from calculations.publication import results
from registers.domain import calendar

DAY = date(2026, 6, 17)


def day_of_readings(meter_id, kwh, day=DAY, *, periods=None, quality="A"):
    """Rows of the readings table: the same kWh in each period of a Settlement Day, or in some."""
    return [
        {
            "meter_id": meter_id,
            "period_start": f"{calendar.period_start(day, period):%Y-%m-%dT%H:%M:%SZ}",
            "kwh": kwh,
            "quality": quality,
        }
        for period in periods or calendar.periods(day)
    ]


def finish(run: Run) -> Run:
    """Take a run through its steps in this process, as workers would."""
    with mock.patch.object(runs, "offer", execution.advance):
        execution.advance(run.pk)
    run.refresh_from_db()
    return run


def run_here(day=DAY, run_type="SF") -> Run:
    """A published run."""
    run = finish(Run.objects.create(settlement_date=day, run_type=run_type))
    assert run.status == "published", run.error
    return run


def demand(run: Run, period=1):
    """Each BM Unit's allocated demand in one period."""
    rows = results.read(run, "bm_unit_volumes").filter(settlement_period=period)
    return dict(rows.select("bm_unit_id", "allocated_demand_mwh").iter_rows())
