"""Bank holidays are an input. Wednesday 17 June 2026 is a working day until one is added."""

from datetime import date
from unittest import mock

import pytest
from django.utils import timezone

from calculations.analysis import verification
from calculations.publication import results
from calculations.rules.timetable import due_dates
from calculations.scheduling.affected_days import Effects
from registers import frames
from registers.domain import calendar
from registers.models.submissions import Change
from registers.operations.tables.standing_data import holidays
from tests.support.market import load, user
from tests.support.runs import DAY, day_of_readings, run_here
from tests.support.small_market import UNIT, WEDNESDAY, A, SmallMarket

SUNDAY, TUESDAY = date(2026, 6, 14), date(2026, 6, 16)


@pytest.fixture
def shaped(db):
    """A meter that read 3 on Sunday and 7 on Tuesday, and takes the last like day's today."""
    market = SmallMarket(DAY)
    market.meter(A)
    kind = {"segment": "advanced", "connection_type": "H", "direction": "import"}
    market.add("load_shape_categories", category_id="SHOP", de_minimis=1, **kind)
    load(**market.tables)
    for day, kwh in {SUNDAY: 3, TUESDAY: 7}.items():
        load(
            readings=[
                *day_of_readings(A, kwh, day),
                *day_of_readings(A, kwh, day + calendar.DAY, periods=[1, 2]),
            ]
        )


def shape_at_noon(run):
    return results.read(run, "load_shapes")["kwh"][24]


def test_an_added_holiday_counts_in_later_runs_and_not_in_those_already_made(shaped):
    before = run_here()

    load(bank_holidays=[{"settlement_date": str(DAY), "holiday": "Jubilee"}])

    assert (shape_at_noon(before), shape_at_noon(run_here(run_type="R1"))) == (7, 3)
    assert not verification.verify(before).differences
    added = Change.objects.filter(table="bank_holidays")
    assert Effects(before, frames.read("parameters")).of(added) == list(added)


def test_a_run_keeps_the_published_holidays_that_it_had(shaped):
    run = run_here()

    with mock.patch.object(calendar, "bank_holidays", return_value=frozenset([DAY])):
        assert not verification.verify(run).differences
        assert shape_at_noon(run_here(run_type="R1")) == 3


def test_a_holiday_is_no_eligible_day_for_a_working_days_baseline():
    market = SmallMarket()
    market.meter(A)
    market.pair(A)
    market.usually(A, 100, but={1: 40})
    assert market.figures("expected_volumes", "expected_mwh", 1, "bm_unit_id") == {UNIT: -0.1}

    market.add("bank_holidays", settlement_date=WEDNESDAY - calendar.DAY, holiday="Jubilee")

    assert market.figures("expected_volumes", "expected_mwh", 1, "bm_unit_id") == {UNIT: -0.04}


def test_the_calendar_counts_working_days_by_the_holidays_in_force(db):
    """II is due 4 working days on. Monday 25 May 2026 is the spring bank holiday."""

    def due(day):
        return due_dates(day, frames.read("parameters"), holidays())["II"]

    assert (due(DAY), due(date(2026, 5, 20))) == (date(2026, 6, 23), date(2026, 5, 27))

    load(
        bank_holidays=[
            {"settlement_date": "2026-06-19", "holiday": "Spring, moved"},
            {"settlement_date": "2026-05-25", "holiday": "Spring", "cancelled": "yes"},
        ]
    )

    assert (due(DAY), due(date(2026, 5, 20))) == (date(2026, 6, 24), date(2026, 5, 26))


def test_cancelling_no_holiday_is_warned_of_and_the_page_lists_those_in_force(db, client):
    year = timezone.localdate().year
    usual = sorted(calendar.bank_holidays(year))
    added, ordinary = date(year, 2, 10), date(year, 2, 11)
    rows = [
        {"settlement_date": str(day), "holiday": "Jubilee", "cancelled": cancelled}
        for day, cancelled in ((usual[0], "true"), (added, "false"), (ordinary, "true"))
    ]

    [note] = load(bank_holidays=rows).notes

    assert f"{ordinary} is not a bank holiday, so cancelling it does nothing" in note
    client.force_login(user())
    page = client.get("/registers/bank-holidays/")
    listed = {day: status for day, _, status in page.context["holidays"] if day.year == year}
    assert listed == dict.fromkeys(usual, "Usual") | {usual[0]: "Cancelled", added: "Added"}
    assert "Good Friday" in page.text
    assert load(bank_holidays=[rows[1] | {"cancelled": "true"}]).notes == []
