"""Who sees which rows, and who may submit and see which readings."""

from datetime import UTC, date, datetime

import polars as pl
import pytest
from django.utils import timezone

from registers.actors import Actor
from registers.models.records import MODELS
from registers.operations.readings_access import forbidden, visible_days
from tests.support import market as m

pytestmark = pytest.mark.usefixtures("market")

JAN_1, MAY_31, JUNE_1 = date(2026, 1, 1), date(2026, 5, 31), date(2026, 6, 1)
ALDERS = {m.IMPORT_1, m.EXPORT_1, m.IMPORT_2, m.EXPORT_2, m.DE_ENERGISED, m.UNMETERED, m.PRIMARY}
ALDERS |= {m.OPPOSITE, m.SITE}


def seen(table, column, actor):
    return set(MODELS[table].objects.visible_to(actor).values_list(column, flat=True))


def change_supplier(msid):
    m.load(
        metering_systems=[
            m.row("metering_systems", msid=msid, supplier_id="BRCH", effective_from=JUNE_1)
        ]
    )


@pytest.mark.parametrize(
    ("party", "msids"),
    [
        ("ALDR", {*ALDERS, m.NORTHERN}),
        ("BRCH", {m.BIRCH_IMPORT, m.SECONDARY}),
        ("FLXA", {m.IMPORT_1, m.EXPORT_1, m.SITE}),
        ("FLXB", set()),
        ("DATA", {m.IMPORT_1}),
        ("LOND", {*ALDERS, m.BIRCH_IMPORT, m.SECONDARY}),
    ],
)
def test_each_role_sees_its_own_meters(party, msids):
    assert seen("metering_systems", "msid", m.actor(party, level="reader")) == msids


def test_a_stranger_sees_nothing_and_a_party_with_no_records_only_what_is_public():
    m.load(parties=[{"party_id": "NEWP", "name": "New", "roles": "supplier vlp data_service"}])
    newcomer = m.actor("NEWP")

    for name, model in MODELS.items():
        assert not model.objects.visible_to(Actor())
        for rows in (model.objects.all(), model.objects.known_at(timezone.now())):
            assert rows.visible_to(newcomer).count() == (name == "parties"), name


@pytest.mark.paragraph("P344 BR5.8")
def test_a_supplier_sees_nothing_of_the_pairs_on_its_meters():
    m.load(delivered_volumes=[m.row("delivered_volumes")])

    for table in ("msid_pairs", "assets", "asset_allocations", "delivered_volumes"):
        assert not seen(table, "id", m.actor("ALDR"))
        assert seen(table, "id", m.actor("FLXA"))


def test_a_secondary_supplier_sees_the_schedules_that_bind_it_while_it_has_the_meter():
    m.load(parties=[{"party_id": "CEDR", "name": "Cedar", "roles": "supplier"}])
    starts = {"old": "2026-01-01", "current": "2026-05-01", "next": "2026-07-01"}
    cedar = m.row("metering_systems", msid=m.SECONDARY, supplier_id="CEDR", effective_from=JUNE_1)
    m.load(
        metering_systems=[cedar],
        allocation_schedules=[
            row
            for id, day in starts.items()
            for row in m.schedule(schedule_id=id, effective_from=day)
        ],
    )

    assert seen("allocation_schedules", "schedule_id", m.actor("ALDR")) == set(starts)
    assert seen("allocation_schedules", "schedule_id", m.actor("BRCH")) == {"old", "current"}
    assert seen("allocation_schedules", "schedule_id", m.actor("CEDR")) == {"current", "next"}
    assert seen("allocation_schedules", "msid", m.actor("CEDR")) == {m.PRIMARY, m.SECONDARY}
    assert seen("shared_meters", "msid", m.actor("CEDR")) == {m.SECONDARY}


@pytest.mark.parametrize(
    ("party", "allowed"),
    [("ALDR", {1}), ("DATA", {1}), ("BRCH", {2}), ("FLXA", {3}), ("LOND", set())],
)
def test_only_the_registrant_or_its_agent_submits_readings(party, allowed):
    change_supplier(m.IMPORT_1)
    # 1 June begins at 23:00 UTC on 31 May.
    before, after = (datetime(2026, 5, 31, *time, tzinfo=UTC) for time in ((22, 30), (23, 0)))
    readings = pl.DataFrame(
        {
            "row": [1, 2, 3, 4],
            "meter_id": [m.IMPORT_1, m.IMPORT_1, m.BATTERY_EXPORT, "UNKNOWN"],
            "period_start": [before, after, after, after],
        }
    )

    assert set(forbidden(m.actor(party), readings)["row"]) == {1, 2, 3, 4} - allowed
    assert len(forbidden(m.actor(party, level="reader"), readings)) == 4
    assert forbidden(Actor.operator(), readings).is_empty()


def test_readings_are_seen_for_the_days_that_the_meter_was_held():
    change_supplier(m.IMPORT_1)
    m.load(shared_meters=[m.row("shared_meters", msid=m.SECONDARY, sub_meter_id="SUB-1")])

    assert visible_days(m.actor("ALDR"), m.IMPORT_1) == [(JAN_1, MAY_31)]
    assert visible_days(m.actor("DATA"), m.IMPORT_1) == [(JAN_1, MAY_31)]
    assert visible_days(m.actor("BRCH"), m.IMPORT_1) == [(JUNE_1, None)]
    assert visible_days(m.actor("ALDR", "BRCH"), m.IMPORT_1) == [(JAN_1, None)]
    assert visible_days(m.actor("FLXA"), m.EXPORT_1) == [(JAN_1, None)]
    assert visible_days(m.actor("BRCH"), "SUB-1") == [(JAN_1, None)]
    assert visible_days(m.actor("ALDR"), m.BATTERY) == []
    assert visible_days(m.actor("FLXB"), m.IMPORT_1) == []
