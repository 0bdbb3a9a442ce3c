"""A meter's page, search and the home pages."""

from decimal import Decimal

import pytest
import time_machine
from django.urls import reverse

from tests.support import market
from tests.support.market import BATTERY, BIRCH_IMPORT, IMPORT_1, IMPORT_2, row
from tests.support.pages import text_of


def reading(start: str, kwh: str, quality: str = "A", meter_id: str = IMPORT_2) -> dict:
    return {"meter_id": meter_id, "period_start": start, "kwh": kwh, "quality": quality}


def test_readings_are_by_settlement_period_with_gaps_and_estimates_marked(as_party):
    """In summer, period 1 starts at 23:00 UTC on the day before."""
    first, third = (
        reading("2026-06-16T23:00:00Z", "1.5"),
        reading("2026-06-17T00:00:00Z", "2", "E2"),
    )
    market.load(readings=[first, third])

    page = as_party("ALDR").get(reverse("meter", args=[IMPORT_2]), {"day": "2026-06-17"})

    (series,) = page.context["chart"].series
    assert series.values[:3] == [Decimal("1.5"), None, 2]
    assert series.estimated[:3] == [False, False, True]
    assert "Metered 3.5 kWh Readings received 2 of 48 Estimated 1 Missing 46" in text_of(page)
    assert "BM Unit 2__CALDR000" in text_of(page)


def test_a_supplier_sees_readings_only_for_the_days_it_held_the_meter(as_party):
    gained = row("metering_systems", msid=IMPORT_2, supplier_id="BRCH", effective_from="2026-02-02")
    market.load(
        metering_systems=[gained],
        readings=[reading("2026-02-01T12:00:00Z", "111"), reading("2026-02-02T12:00:00Z", "222")],
    )
    url, week = reverse("meter", args=[IMPORT_2]), {"day": "2026-02-03", "days": 7}

    assert as_party("ALDR").get(url, week).context["total"] == 111
    assert as_party("BRCH").get(url, week).context["total"] == 222
    assert "You did not hold" in text_of(as_party("BRCH").get(url, {"day": "2026-02-01"}))


@pytest.mark.paragraph("P344 BR5.8")
def test_a_suppliers_meter_looks_the_same_whether_or_not_it_is_in_a_pair(as_party):
    market.load(agent_appointments=[row("agent_appointments", meter_id=IMPORT_2)])
    client = as_party("ALDR")

    def page(msid: str) -> str:
        return text_of(client.get("/search/", {"q": msid}, follow=True)).replace(msid, "")

    assert page(IMPORT_1) == page(IMPORT_2)


def test_another_partys_meter_is_as_unknown_as_one_that_does_not_exist(as_party):
    client = as_party("ALDR")

    for msid in (BIRCH_IMPORT, market.msid(999), "%00"):
        assert client.get(f"/meters/{msid}/").status_code == 404
        assert not client.get(f"/search/?q={msid}").context.get("groups")


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("birch", "BRCH"),
        ("v__cflxa", "V__CFLXA001"),
        ("works", "EMR-1"),
        (BATTERY[:12], BATTERY),
        (BIRCH_IMPORT[:12], BIRCH_IMPORT),
    ],
)
def test_one_box_finds_anything(as_party, text, found):
    market.load(emr_declarations=[row("emr_declarations")])

    groups = as_party().get("/search/", {"q": text}).context["groups"]

    assert [hit.name for _, hits, _ in groups for hit in hits] == [found]


def test_a_whole_mpan_goes_straight_to_its_meter(as_party):
    response = as_party("ALDR").get("/search/", {"q": f"00 845 101 {IMPORT_1}"})

    assert response.url == f"/meters/{IMPORT_1}/"


@time_machine.travel("2026-06-18T09:10:00Z")
def test_a_lead_partys_home_names_the_pairs_with_no_volumes_and_the_next_gate_closure(as_party):
    market.load(delivered_volumes=[row("delivered_volumes")])

    home = text_of(as_party("FLXA").get("/"))

    assert f"1 active pair has no delivered volumes for 17 Jun 2026 {BATTERY}." in home
    assert "Next Gate Closure 10:30 BST for period 24 of 18 Jun 2026" in home.replace(
        "BSTfor", "BST for"
    )


def test_each_role_is_offered_its_own_tasks_and_a_reader_none(as_party):
    def tasks(*parties: str, level: str = "editor") -> list[str]:
        return [task.text for task in as_party(*parties, level=level).get("/").context["tasks"]]

    assert tasks("FLXA")[0] == "Register an MSID Pair"
    assert tasks("ALDR")[0] == "Upload an EMR Declaration"
    assert tasks("DATA")[0] == "Upload readings"
    assert tasks("LOND")[0] == "Upload Line Loss Factors"
    assert tasks("FLXA", level="reader") == []


@pytest.mark.paragraph("Annex S-3 11.6.1", "Annex S-3 12.6.1")
def test_the_public_record_names_facilities_in_force_and_nothing_else(small_market, client):
    ended = row("non_final_demand_declarations", effective_to="2026-01-02")
    market.load(emr_declarations=[row("emr_declarations")], non_final_demand_declarations=[ended])

    with time_machine.travel("2026-06-17"):
        page = text_of(client.get(reverse("facilities")))

    assert page.endswith("Facility Declaration Works EMR")
