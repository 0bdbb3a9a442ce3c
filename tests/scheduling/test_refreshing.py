import random
from datetime import timedelta

import pytest
from django.utils import timezone

from calculations.engine.settlement import RESULT_TABLES
from calculations.ingest.storage import store
from calculations.lifecycle import runs
from calculations.publication import results
from calculations.scheduling import refreshing
from calculations.store import registrations, work_cache
from tests.support.market import (
    BATTERY,
    BATTERY_EXPORT,
    BIRCH_IMPORT,
    IMPORT_1,
    IMPORT_2,
    PRIMARY,
    SITE,
    load,
    load_market,
    row,
    schedule,
    user,
)
from tests.support.runs import DAY, day_of_readings, finish, run_here

NEXT_DAY, NEXT_MONTH = DAY + timedelta(days=1), DAY + timedelta(days=30)


def refreshed(after=timedelta(minutes=1)):
    return [finish(run) for run in refreshing.refresh(timezone.now() + after)]


def days_refreshed():
    started = refreshing.refresh(timezone.now() + timedelta(minutes=1))
    for run in started:
        runs.cancel(run)
    return sorted(run.settlement_date for run in started)


def declare_a_site():
    meters = {SITE: "boundary", BATTERY: "storage", BATTERY_EXPORT: "storage"}
    load(
        emr_declarations=[
            row("emr_declarations", type="amsid", meter_id=m, role=r) for m, r in meters.items()
        ]
    )


def category():
    kind = {"segment": "advanced", "connection_type": "H", "direction": "import"}
    return row("load_shape_categories", category_id="AHI", de_minimis=1, **kind)


def test_a_burst_of_changes_causes_one_refresh_and_the_day_shows_it(market, client):
    run_here()
    for kwh in (1, 2, 3):
        load(readings=day_of_readings(IMPORT_1, kwh, periods=[5]))
        assert refreshed(after=timedelta(0)) == []

    (indicative,) = refreshed()

    assert refreshed() == []
    client.force_login(user())
    page = client.get(f"/calendar/{DAY}/").text
    assert "Readings: 3 changes" in page
    assert f"/runs/{indicative.pk}/" in page
    run_here(run_type="R1")
    assert runs.latest(DAY, "IN") is None


def test_only_the_days_affected_are_refreshed(db):
    load_market()
    declare_a_site()
    load(msid_pairs=[row("msid_pairs", status="baselined")])
    for day in (DAY, NEXT_DAY, NEXT_MONTH):
        run_here(day)
    assert days_refreshed() == []

    for meter, affected in {
        BIRCH_IMPORT: [DAY],
        BATTERY: [DAY, NEXT_DAY],  # a storage reference day
        IMPORT_2: [DAY, NEXT_DAY, NEXT_MONTH],  # a baseline's day
    }.items():
        load(readings=day_of_readings(meter, 1, periods=[9]))
        assert days_refreshed() == affected

    load(agent_appointments=[row("agent_appointments", meter_id=IMPORT_2)])
    assert days_refreshed() == []


@pytest.mark.parametrize("seed", [1, 2])
def test_after_random_changes_the_refreshed_result_equals_a_full_run(db, seed, monkeypatch):
    monkeypatch.setattr(registrations, "ROWS_PER_PART", 6)
    dice, days = random.Random(seed), (DAY, NEXT_DAY)
    load_market()
    declare_a_site()
    meters = (IMPORT_1, IMPORT_2, PRIMARY, SITE, BATTERY, BATTERY_EXPORT)
    load(
        load_shape_categories=[category()],
        readings=[
            r
            for m in meters
            for d in (DAY - timedelta(days=1), DAY)
            for r in day_of_readings(m, dice.randint(1, 99), d)
        ],
    )
    for day in days:
        run_here(day)
    changes = [
        lambda: {
            "readings": day_of_readings(
                dice.choice(meters), dice.randint(0, 99), DAY, periods=[dice.randint(1, 48)]
            )
        },
        lambda: {"line_loss_factors": [row("line_loss_factors", factor=f"1.{dice.randint(1, 9)}")]},
        lambda: {"delivered_volumes": [row("delivered_volumes", mwh=f"0.0{dice.randint(1, 9)}")]},
        lambda: {
            "metering_systems": [
                row("metering_systems", msid=IMPORT_2, supplier_id=dice.choice(["ALDR", "BRCH"]))
            ]
        },
        lambda: {
            "allocation_schedules": schedule(
                dice.randint(1, 99),
                schedule_id=f"AS-{dice.random()}",
                submitted_at="2026-01-01T00:00:00Z",
            )
        },
    ]

    for _ in range(2):
        for change in dice.choices(changes, weights=[4, 1, 1, 1, 1], k=2):
            load(**change())
        refreshed()

    for day in days:
        standing = runs.latest(day, "IN") or runs.latest(day)
        tables = {
            name: results.read(standing, name)
            for name, t in RESULT_TABLES.items()
            if not t.on_demand
        }
        work_cache.forget(store())
        full = run_here(day, "R1")
        assert [
            name for name, rows in tables.items() if not rows.equals(results.read(full, name))
        ] == []
