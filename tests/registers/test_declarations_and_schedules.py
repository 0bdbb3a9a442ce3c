"""Versions, the Panel's powers, Gate Closure, and the checks on what was saved."""

from datetime import UTC, date, datetime

import pytest
import time_machine

from registers.domain.faults import Refused
from registers.models.cases import Case
from registers.models.notifications import Notification
from registers.models.submissions import Change, Refusal
from registers.models.tables.declarations import (
    EmrDeclaration,
    NonFinalDemandDeclaration,
    public_facilities,
)
from registers.models.tables.shared_meters import AllocationSchedule, SharedMeter
from registers.operations import amendments
from registers.operations.review import claims
from registers.tasks.validation import validate_changes, validate_everything
from tests.support import market as m

MAY_31, JUNE_1 = date(2026, 5, 31), date(2026, 6, 1)
SOLAR = m.amsid(3)


def site(*assets, **cells):
    meters = [(m.SITE, "boundary"), *((amsid, "storage") for amsid in assets)]
    return [m.row("emr_declarations", type="amsid", meter_id=i, role=r, **cells) for i, r in meters]


def declared(day):
    return set(EmrDeclaration.objects.on(day).values_list("meter_id", flat=True))


def to_birch(msid):
    return [m.row("metering_systems", msid=msid, supplier_id="BRCH", effective_from=JUNE_1)]


def open_cases(*kinds):
    validate_changes()
    return set(
        Case.objects.open().filter(kind__in=kinds).values_list("kind", "subject", "party_id")
    )


def test_a_change_of_assets_makes_a_new_version(market):
    first = site(m.BATTERY, m.BATTERY_EXPORT)
    m.load(assets=[m.row("assets")], emr_declarations=first)

    m.send(m.actor("ALDR"), emr_declarations=site(SOLAR, effective_from=JUNE_1))

    assert declared(MAY_31) == {m.SITE, m.BATTERY, m.BATTERY_EXPORT}
    assert declared(JUNE_1) == {m.SITE, SOLAR}
    assert m.load(emr_declarations=first).submission is None


def test_a_meter_can_join_a_declaration_later(market):
    m.load(emr_declarations=[m.row("emr_declarations")])
    m.load(emr_declarations=[m.row("emr_declarations", meter_id=m.SITE, effective_from=JUNE_1)])

    assert declared(JUNE_1) == {m.IMPORT_2, m.SITE}


def test_losing_the_import_msid_ends_an_amsid_declaration(market):
    rows = site(m.BATTERY, m.BATTERY_EXPORT)
    m.load(emr_declarations=rows)

    m.load(metering_systems=to_birch(m.SITE))

    assert (len(declared(MAY_31)), declared(JUNE_1)) == (3, set())
    assert "EMR-1" in Notification.objects.get(party_id="ALDR").subject
    assert m.load(emr_declarations=rows).submission is None


@pytest.mark.paragraph("Annex S-3 11.6.1", "Annex S-3 12.6.1")
def test_a_change_of_supplier_raises_a_case_that_closes_when_the_row_is_ended(market):
    table = "non_final_demand_declarations"
    m.load(**{table: [m.row(table)]}, emr_declarations=[m.row("emr_declarations")])
    assert not open_cases("invalid_declaration")

    m.load(metering_systems=to_birch(m.IMPORT_2))
    assert {subject for _, subject, _ in open_cases("invalid_declaration")} == {"EMR-1", "NFD-1"}
    validate_everything()
    validate_everything()
    report = Notification.objects.get(subject__startswith="Validity check")
    assert "In doubt: EMR-1, NFD-1" in report.body

    amendments.end(NonFinalDemandDeclaration.objects.get(), MAY_31, m.actor("ALDR"))
    birch = m.row("emr_declarations", declaration_id="B", supplier_id="BRCH", effective_from=JUNE_1)
    m.send(m.actor("BRCH"), emr_declarations=[birch])
    assert not open_cases("invalid_declaration")
    assert not Change.objects.filter(validated=False)


@pytest.mark.paragraph("Annex S-3 11.7.2", "Annex S-3 12.7.2")
@pytest.mark.parametrize(("meter_id", "left"), [(m.SITE, {m.IMPORT_2}), ("", set())])
@pytest.mark.parametrize("day", [JUNE_1, date(2026, 1, 1)])
def test_the_panel_excludes_a_meter_or_invalidates_a_declaration(market, meter_id, left, day):
    decision = {
        "declaration_id": "EMR-1",
        "meter_id": meter_id,
        "effective_from": day,
        "reason": "x",
    }
    tables = {
        "emr_declarations": [m.row("emr_declarations", meter_id=id) for id in (m.IMPORT_2, m.SITE)],
        "declaration_exclusions": [decision],
    }
    m.load(**tables)

    assert declared(day) == left
    assert public_facilities(day) == [("Works", "EMR")] * len(left)
    assert m.load(**tables).submission is None


@pytest.mark.paragraph("BSCP550 4.3.1")
@pytest.mark.parametrize(("second", "late"), [(0, False), (1, True)])
def test_a_partys_schedule_has_its_login_and_the_clock_and_a_late_one_is_logged(
    market, second, late
):
    # 17 June starts at 23:00 UTC the day before, so its first Gate Closure is at 22:00.
    now = datetime(2026, 6, 16, 22, 0, second, tzinfo=UTC)
    rows = m.schedule(effective_from="2026-06-17", submitted_at="2020-01-01T00:00:00Z")
    with time_machine.travel(now, tick=False):
        receipt = m.send(m.actor("ALDR"), allocation_schedules=rows)

    stamps = set(AllocationSchedule.objects.values_list("submitted_by", "submitted_at"))
    assert stamps == {("aldr-editor", now)}
    assert any("Gate Closure has passed" in note for note in receipt.notes) == late
    assert open_cases("late_schedule") == (
        {("late_schedule", m.PRIMARY, "ALDR")} if late else set()
    )
    assert m.send(m.actor("ALDR"), allocation_schedules=rows).submission is None


def test_an_invalid_schedule_is_logged_even_in_a_preview_and_the_last_endures(market):
    m.load(allocation_schedules=m.schedule(60))

    with pytest.raises(Refused):
        m.send(m.actor("ALDR"), dry_run=True, allocation_schedules=m.schedule(101, schedule_id="2"))

    assert AllocationSchedule.objects.get(msid=m.SECONDARY).value == 60
    assert Refusal.objects.visible_to(m.actor("ALDR")).count() == 1
    assert not Refusal.objects.visible_to(m.actor("BRCH"))


def test_blocks_over_capacity_are_accepted_with_a_warning(market):
    receipt = m.load(allocation_schedules=m.schedule(500, method="fixed_block", max_kwh=400))

    assert receipt.submission
    assert "more than max_kwh" in receipt.notes[0]


def test_a_loaded_schedule_from_a_secondary_supplier_is_refused(market):
    with pytest.raises(Refused, match="BRCH is not the Primary Supplier"):
        m.load(allocation_schedules=m.schedule(submitted_by="BRCH"))


def test_a_new_list_of_sharers_replaces_the_last_once_approved(market):
    sharers = [m.PRIMARY, m.BIRCH_IMPORT]
    rows = [m.row("shared_meters", msid=id, effective_from=m.FUTURE) for id in sharers]

    claims.approve(m.send(m.actor("ALDR"), shared_meters=rows).claim, m.actor())

    assert {row.msid for row in SharedMeter.objects.on(date(2099, 1, 1))} == set(sharers)
    assert m.load(**m.MARKET).submission is None


def test_the_primary_cannot_take_back_a_share_without_approval(market):
    share = SharedMeter.objects.filter(msid=m.SECONDARY)

    claim = amendments.withdraw(share.get(), m.actor("ALDR")).claim
    assert share.exists()
    claims.approve(claim, m.actor())
    assert not share.exists()


@pytest.mark.paragraph("P344 BR5.1")
def test_an_agent_is_told_of_a_pair_and_its_rejection_reaches_the_lead_party(market):
    kinds = ("pair_to_confirm", "pair_rejected")
    assert open_cases(*kinds) == {("pair_to_confirm", m.IMPORT_1, "DATA")}

    answer = {"agent_id": "DATA", "msid": m.IMPORT_1, "answer": "rejected", "reason": "No meter"}
    m.send(m.actor("DATA"), pair_confirmations=[m.row("pair_confirmations", **answer)])

    assert open_cases(*kinds) == {("pair_rejected", m.IMPORT_1, "FLXA")}


def test_later_changes_that_undo_a_pair_raise_cases_for_its_holder(market):
    kinds = ("invalid_pair", "no_bm_unit", "invalid_allocation")
    assert not open_cases(*kinds)

    m.load(
        metering_systems=[m.row("metering_systems", msid=m.IMPORT_1, gsp_group="_P")],
        assets=[m.row("assets", import_amsid=m.BATTERY, effective_to=MAY_31)],
    )
    assert open_cases(*kinds) == {
        ("invalid_pair", m.IMPORT_1, "FLXA"),
        ("invalid_allocation", m.BATTERY, "FLXA"),
    }

    m.load(bm_units=[m.row("bm_units", bm_unit_id="V__CFLXA001", effective_to=MAY_31)])
    assert {subject for _, subject, _ in open_cases("no_bm_unit")} == {
        m.IMPORT_1,
        m.SITE,
        m.BATTERY,
    }


def test_a_real_worker_validates_what_was_saved(worker):
    m.load(**m.MARKET)
    worker.wait_until_idle()

    assert Case.objects.filter(kind="no_schedule", subject=m.PRIMARY, party_id="ALDR").exists()
