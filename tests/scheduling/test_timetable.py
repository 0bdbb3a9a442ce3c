from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
import time_machine

from calculations.models.runs import Run
from calculations.reports.export import export
from calculations.rules.timetable import due_dates
from calculations.scheduling import timetable
from calculations.tasks import schedule
from registers import frames
from registers.models.notifications import ANALYSTS, Notification
from tests.support.market import BIRCH_IMPORT, IMPORT_1, IMPORT_2, load, load_market, row, user
from tests.support.runs import DAY, day_of_readings, demand, finish, run_here

ALDER, BIRCH = "2__CALDR000", "2__CBRCH000"
#: The Thursday before Easter. Good Friday is 3 April and Easter Monday the 6th.
MAUNDY = date(2026, 4, 2)


def at(day):
    return datetime.fromisoformat(day).replace(hour=6, tzinfo=UTC)


def files(run, folder):
    return {path.name: path.read_bytes() for path in export([run], folder)}


@pytest.mark.paragraph("Annex S-3 8.1.1", "Annex S-3 11.5.1", "P344 BR3.3")
def test_a_day_goes_from_interim_to_final(db, tmp_path):
    load_market()
    load(readings=day_of_readings(IMPORT_2, 100, MAUNDY, periods=range(3, 49)))
    exported = {}

    def tick(today):
        """What the scheduler starts on a date, though it asks twice."""
        with time_machine.travel(at(today)):
            schedule.start_due_runs()
            schedule.start_due_runs()
            started = [finish(run) for run in Run.objects.unfinished().order_by("id")]
        exported.update({run: files(run, tmp_path / str(run.pk)) for run in started})
        return {run.run_type: demand(run, period=3) for run in started}

    def types(today):
        return list(tick(today))

    # Working days 1 to 4 are 7 to 10 April, and day 15 is 27 April.
    assert types("2026-04-09") == []
    assert tick("2026-04-10")["II"][ALDER] == Decimal("0.104")  # four meters take the back-stop
    assert types("2026-04-24") == []
    load(readings=day_of_readings(IMPORT_2, 200, MAUNDY, periods=[3]))
    # An outage covers both SF and R1, which is day 34: 26 May, past two more bank holidays.
    caught_up = tick("2026-05-26")
    assert {name: volumes[ALDER] for name, volumes in caught_up.items()} == dict.fromkeys(
        ["SF", "R1"], Decimal("0.204")
    )
    load(metering_systems=[row("metering_systems", msid=IMPORT_2, supplier_id="BRCH")])
    # Day 79 is nine whole weeks after day 34.
    assert types("2026-07-27") == []
    assert tick("2026-07-28")["R2"][BIRCH] == Decimal("0.201")
    # Day 149 is fourteen weeks later, and a day for the August bank holiday.
    assert (types("2026-11-03"), types("2026-11-04")) == ([], ["R3"])
    # Day 287 is 138 later, with three holidays at Christmas, two at Easter and one in May.
    assert (types("2027-05-24"), types("2027-05-25"), types("2028-01-01")) == ([], ["RF"], [])

    assert [run.run_type for run in exported] == ["II", "SF", "R1", "R2", "R3", "RF"]
    for run, before in exported.items():
        assert files(run, tmp_path / "again") == before


def test_the_timetable_is_dated_by_settlement_day(db):
    lags = {"sf_working_days": 7, "r2_working_days": 0}
    load(
        parameters=[
            row("parameters", name=name, value=lag, effective_from=DAY)
            for name, lag in lags.items()
        ]
    )
    before, after = (due_dates(day, frames.read("parameters")) for day in (date(2026, 6, 16), DAY))

    assert (before["SF"], "R2" in before) == (date(2026, 7, 7), True)
    assert (after["SF"], "R2" in after) == (date(2026, 6, 26), False)


def test_runs_that_fell_due_before_the_calendar_first_ran_are_history(market):
    assert timetable.start_due_runs(at("2026-07-01")) == []
    started = timetable.start_due_runs(at("2026-07-08"))
    # The day began at 23:00 UTC, which does not make the day before one that has readings.
    assert [(run.settlement_date, run.run_type) for run in started] == [(DAY, "SF")]


@pytest.mark.paragraph("Annex S-3 10.1.2", "P344 BR5.3")
def test_missing_data_is_chased_once_on_the_working_day_before(db):
    load_market()
    load(readings=day_of_readings(BIRCH_IMPORT, 1))

    def chased():
        sent = Notification.objects.filter(
            subject=f"Data is missing for the II run of {DAY.day} {DAY:%b %Y}"
        )
        return {note.party_id: note.body for note in sent}, len(sent)

    timetable.chase_coming_runs(at("2026-06-19"))
    assert chased() == ({}, 0)
    timetable.chase_coming_runs(at("2026-06-22"))
    timetable.chase_coming_runs(at("2026-06-22"))

    bodies, count = chased()
    assert (set(bodies), count) == ({"ALDR", "FLXA", "DATA", ANALYSTS}, 4)
    # Seven of Alder's meters are energised and not shared.
    assert f"{7 * 48} half-hourly readings" in bodies["ALDR"]
    assert IMPORT_1 not in bodies["ALDR"]
    assert IMPORT_1 in bodies["FLXA"]
    assert IMPORT_1 in bodies["DATA"]
    assert "The GSP Group Take of _C" in bodies[ANALYSTS]


def test_the_calendar_shows_a_days_runs_and_what_it_lacks(market, client):
    run = run_here()
    client.force_login(user("ALDR"))

    month = client.get("/calendar/?month=2026-06").text
    day = client.get(f"/calendar/{DAY}/").text

    assert f'href="/runs/{run.pk}/"' in month
    assert "Incomplete" in month
    assert "still lacks: GSP Group Takes, Line Loss Factors" in day
    assert "Nothing has changed" in day
    assert client.get("/calendar/?month=soon").status_code == 404
