"""Which run's results stand, and what Parties are told of runs and of figures that move."""

from datetime import datetime, time, timedelta
from importlib import import_module

import pytest
from django.db import connection
from django.utils import timezone

from calculations.lifecycle import fallbacks
from calculations.models.runs import Run
from calculations.models.schedule import Progress, StaleDay
from calculations.reports import periodic_reports
from calculations.rules.quarterly_report import Quarter
from calculations.scheduling import digests, refreshing, timetable
from registers.domain import calendar
from registers.models.cases import Case
from registers.models.notifications import Notification
from tests.support.market import IMPORT_1, load, row, user
from tests.support.pages import text_of
from tests.support.runs import DAY, day_of_readings, finish, run_here


def at(hour, days_on=0):
    day = timezone.localdate() + timedelta(days=days_on)
    return timezone.make_aware(datetime.combine(day, time(hour)))


def refresh():
    return [finish(run) for run in refreshing.refresh(timezone.now() + timedelta(minutes=1))]


def told(topic):
    sent = Notification.objects.filter(topic=topic).order_by("pk")
    return list(sent.values_list("party_id", "subject", "body"))


def test_the_furthest_run_stands_over_one_made_after_it(market, client):
    final = run_here(run_type="RF")
    lacking = Case.objects.open().filter(kind="missing_line_loss_factor")
    assert lacking.exists()
    factors = [row("line_loss_factors", settlement_period=n, factor=2) for n in range(1, 49)]
    load(line_loss_factors=factors)
    run_here(run_type="R1")
    assert lacking.exists()

    client.force_login(user("ALDR"))
    rows = client.get("/api/v1/results/bm-unit-volumes/", {"settlement_date": DAY}).json()
    assert rows["results"][0]["allocated_demand_mwh"] == "0.100000"  # R1 has twice that
    for address in ("/", "/results/bm-unit-volumes/", f"/meters/{IMPORT_1}/?day={DAY}"):
        assert client.get(address).context["run"] == final, address
    assert "since the Final Reconciliation run" in text_of(client.get(f"/calendar/{DAY}/"))
    assert periodic_reports.make_quarterly_volumes(Quarter.of(DAY)).run_ids == [final.pk]
    failed = Run(settlement_date=DAY, run_type="DF", status="failed", failed_part=0)
    assert fallbacks.options(failed)[0].source == final

    # R1 had the change, but the results that stand did not.
    assert [run.run_type for run in refresh()] == ["IN"]
    assert not lacking.exists()


def test_an_upgrade_refreshes_only_days_that_were_run_out_of_order(db):
    other = DAY + timedelta(days=1)
    made = [(DAY, "RF"), (DAY, "R1"), (other, "SF"), (other, "R1"), (other, "IN")]
    for change_id, (day, run_type) in enumerate(made, 1):
        Run.objects.create(
            settlement_date=day, run_type=run_type, status="published", change_id=change_id
        )
    migration = import_module("calculations.migrations.0004_refresh_days_run_out_of_order")
    with connection.cursor() as cursor:
        cursor.execute(migration.MARK_STALE)
    assert list(StaleDay.objects.values_list("settlement_date", "change_id")) == [(DAY, 2)]


@pytest.mark.parametrize(
    ("status", "made"), [("published", []), ("queued", []), ("failed", ["II"])]
)
def test_the_calendar_does_not_repeat_a_run_that_somebody_made(market, status, made):
    Progress.objects.create(pk=1, calendar_since=DAY)
    Run.objects.create(settlement_date=DAY, run_type="II", status=status)
    four_working_days_on = calendar.day_start(DAY + timedelta(days=6))
    assert [run.run_type for run in timetable.start_due_runs(four_working_days_on)] == made


def test_runs_come_as_one_digest_a_day(market):
    run_here()
    load(readings=day_of_readings(IMPORT_1, 130, periods=[5, 6]))
    run_here(run_type="R1")
    digests.send_due(at(6))
    assert told("runs") == []
    digests.send_due(at(7))
    both = "Initial Settlement run for 17 Jun 2026. {0}\n"
    both += "First Reconciliation run for 17 Jun 2026. {1} {0}"
    warned = "See the warnings on its page."
    moved = "Against the SF run: Allocated demand up 0.06 MWh over 2 periods."  # 2 x 30 kWh
    same = "Your volumes and net Trading Charges are as in the SF run."
    assert told("runs") == [
        (party_id, "2 runs are published", both.format(warned, words))
        for party_id, words in sorted({"ALDR": moved, "BRCH": same}.items())
    ]

    Notification.objects.all().delete()
    run_here(run_type="R2")
    digests.send_due(at(23))
    assert told("runs") == []
    digests.send_due(at(7, days_on=1))
    assert {subject for _, subject, _ in told("runs")} == {
        "Second Reconciliation run for 17 Jun 2026 is published"
    }


def test_a_party_is_told_once_how_far_a_backdated_change_moves_its_own_figures(market, client):
    run_here()
    load(readings=day_of_readings(IMPORT_1, 75, periods=[5]))
    refresh()
    for _ in range(2):
        digests.send_due(timezone.now())
    [(party_id, subject, _)] = told("figures")
    assert (party_id, subject) == ("ALDR", "A backdated change moves your figures for 17 Jun 2026")
    client.force_login(user("ALDR"))
    assert "17 Jun 2026, against the SF run: Allocated demand down 0.025 MWh over 1 period." in (
        text_of(client.get("/notifications/"))
    )

    load(readings=day_of_readings(IMPORT_1, 100, periods=[5]))
    refresh()
    digests.send_due(timezone.now())
    assert len(told("figures")) == 1  # one a day
    digests.send_due(at(0, days_on=1))
    assert "back to what was published" in told("figures")[1][2]
