from decimal import Decimal
from unittest import mock

import polars as pl
import pytest
from django.db import DatabaseError, transaction

from calculations.ingest.storage import store
from calculations.lifecycle import pinning, runs
from calculations.models.runs import Result, Run
from calculations.publication import results
from calculations.rules.supplier_volumes import correction
from calculations.store import registrations, work_cache
from registers.models.cases import Case
from tests.support.market import (
    BIRCH_IMPORT,
    EXPORT_1,
    IMPORT_1,
    IMPORT_2,
    MARKET,
    actor,
    load,
    row,
)
from tests.support.runs import DAY, day_of_readings, demand, finish, run_here

ALDER, BIRCH = "2__CALDR000", "2__CBRCH000"


@pytest.fixture
def market(db):
    """Alder imports 100 kWh a period and Birch 50, with losses of 5% in period 1."""
    load(
        parties=MARKET["parties"],
        bm_units=MARKET["bm_units"],
        metering_systems=[
            m for m in MARKET["metering_systems"] if m["msid"] in (IMPORT_1, EXPORT_1, BIRCH_IMPORT)
        ],
        line_loss_factors=[row("line_loss_factors")],
        readings=day_of_readings(IMPORT_1, 100) + day_of_readings(BIRCH_IMPORT, 50),
    )


def weights():
    return [
        {
            "ccc_id": component,
            "segment": "advanced",
            "direction": "import",
            "component": component,
            "connection_type": "H",
            "qualities": "A",
            "scaling_weight": 1,
            "effective_from": DAY,
        }
        for component in ("consumption", "losses")
    ]


def test_a_real_worker_publishes_a_run(worker, market):
    run = runs.wait(runs.request_run(DAY))

    assert run.status == "published", run.error
    assert demand(run) == {ALDER: Decimal("0.105"), BIRCH: Decimal("0.0525")}
    assert [check.passed for check in run.checks] == [True] * len(run.checks)
    assert runs.latest(DAY, "SF") == run


@pytest.mark.paragraph("Annex S-3 8.1.1", "Annex S-3 8.2.1", "Annex S-3 8.2.2", "Annex S-3 8.2.3")
def test_the_next_run_picks_up_a_correction_and_the_first_stays_as_it_was(market):
    first = run_here()
    load(readings=day_of_readings(IMPORT_1, 200, periods=[1]))

    second = run_here(run_type="R1")

    assert demand(second)[ALDER] == Decimal("0.21")
    assert demand(first)[ALDER] == Decimal("0.105")
    # A long report that is first read after the correction still comes from the pinned inputs.
    work_cache.forget(store())
    components = results.read(first, "corrected_components").filter(
        bm_unit_id=ALDER, settlement_period=1
    )
    assert components["uncorrected_mwh"].sum() == Decimal("0.105")


def test_a_published_run_cannot_be_changed(market):
    run = run_here()
    for change in (lambda: Run.objects.update(error="x"), lambda: Result.objects.update(rows=0)):
        with pytest.raises(DatabaseError), transaction.atomic():
            change()
    assert not runs.cancel(run)


@pytest.mark.paragraph("Annex S-3 8.1.2")
def test_a_run_uses_the_take_of_its_own_type(market):
    takes = [
        row("gsp_group_takes", gsp_group="_C", mwh=mwh, run_type=run_type)
        for run_type, mwh in (("", "0.3"), ("R1", "0.6"))
    ]
    load(consumption_component_classes=weights(), gsp_group_takes=takes)

    # Alder has two thirds of the weighted volume.
    assert demand(run_here(run_type="SF"))[ALDER] == Decimal("0.2")
    assert demand(run_here(run_type="R1"))[ALDER] == Decimal("0.4")


def test_a_failed_check_stops_the_run_from_being_published(market):
    load(
        consumption_component_classes=weights(),
        gsp_group_takes=[row("gsp_group_takes", gsp_group="_C", mwh=1)],
    )

    with mock.patch.object(correction, "corrected", lambda volume, weighted, factor: volume):
        run = finish(Run.objects.create(settlement_date=DAY, run_type="SF"))

    assert run.status == "failed"
    assert "sums to its Take" in run.error
    assert [check.failed for check in run.checks][:4] == [1, 0, 0, 0]
    assert not Result.objects.exists()
    assert runs.latest(DAY) is None


def test_a_cancelled_run_is_never_published(market):
    run = Run.objects.create(settlement_date=DAY, run_type="SF")
    assert runs.cancel(run)
    assert finish(run).status == "cancelled"
    assert not Result.objects.exists()


def test_what_a_run_lacked_is_on_its_face_and_its_case_closes_when_supplied(market):
    first = run_here()
    assert any(w.startswith("_C: There was no GSP Group Take") for w in first.warnings)
    assert Case.objects.get(kind="missing_take").status == "open"

    takes = [
        row("gsp_group_takes", gsp_group="_C", mwh=1, settlement_period=p) for p in range(1, 49)
    ]
    load(gsp_group_takes=takes)
    run_here()

    assert Case.objects.get(kind="missing_take").status == "closed"


def test_readings_of_a_meter_in_no_register_are_reported(market):
    load(readings=day_of_readings(IMPORT_2, 10))

    found = results.read(run_here(), "exceptions").filter(kind="unregistered_readings")

    assert found["mwh"].item() == Decimal("0.48")
    assert IMPORT_2 in found["message"].item()


def test_a_party_sees_only_its_own_rows(market):
    run = run_here()

    def seen(party, table, column):
        return set(results.visible(run, table, actor(party))[column])

    assert seen("BRCH", "bm_unit_volumes", "bm_unit_id") == {BIRCH}
    assert seen("FLXA", "bm_unit_volumes", "bm_unit_id") == set()
    assert seen("FLXA", "gsp_group_corrections", "gsp_group") == {"_C"}
    assert seen("BRCH", "exceptions", "kind") == set()


@pytest.mark.paragraph("Annex S-3 5.1.7", "Annex S-3 5.2.5", "P344 BR7.3")
def test_a_supplier_sees_delivered_volumes_only_with_consent_or_under_the_alternative(market):
    pair = row("msid_pairs", import_msid=IMPORT_1, export_msid=EXPORT_1, import_consent="true")
    load(msid_pairs=[pair], delivered_volumes=[row("delivered_volumes", mwh="-0.13")])

    def seen():
        rows = results.visible(run_here(), "consented_delivered_volumes", actor("ALDR"))
        return rows.select("msid", "delivered_mwh", "losses_mwh").rows()

    on_import = (IMPORT_1, Decimal("-0.1"), Decimal("-0.005"))
    assert seen() == [on_import]
    load(parameters=[row("parameters", name="consent_required", value="false")])
    assert seen() == [on_import, (EXPORT_1, Decimal("-0.03"), Decimal("-0.0015"))]


def test_a_snapshot_is_rewritten_only_where_the_register_changed(market, monkeypatch):
    monkeypatch.setattr(registrations, "ROWS_PER_PART", 1)
    before, _ = pinning.pin(DAY)
    load(metering_systems=[row("metering_systems", msid=IMPORT_1, supplier_id="BRCH")])

    after, _ = pinning.pin(DAY)

    assert len(after.registrations) == 4
    assert sum(a != b for a, b in zip(before.registrations, after.registrations, strict=True)) == 1
    assert after.tables == before.tables
    assert demand(run_here())[BIRCH] == Decimal("0.1575")


def test_an_empty_market_settles_to_empty_tables(db):
    run = run_here()
    rows = {name: len(results.read(run, name)) for name in results.RESULT_TABLES}
    assert pl.Series(rows.values()).sum() == 0
