"""The admin console, on the small market."""

import re
from datetime import date
from decimal import Decimal

import pytest
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext

from calculations.models.runs import Run
from registers.domain.findings import Finding
from registers.models.cases import Case
from registers.models.notifications import Notification
from registers.models.records import MODELS
from registers.models.tables.balancing_services import MsidPair
from registers.models.tables.declarations import EmrDeclaration
from registers.operations.review.cases import reconcile
from tests.support import market, pages
from tests.support.market import IMPORT_1, IMPORT_2, row
from tests.support.runs import DAY

QUEUE = "/admin/exceptions/"


@pytest.fixture
def console(analyst, browse):
    return browse(analyst)


@pytest.fixture
def small_market(db):
    market.load_market()


def raise_cases(count, kind="missing_reading"):
    findings = [
        Finding(kind, f"M{n}", "Send it.", "ALDR", DAY, (1,), Decimal(n)) for n in range(count)
    ]
    return reconcile(kind, findings)


def listed(response):
    return [case.subject for case in response.context["cl"].result_list]


def test_the_consoles_own_declarations_are_sound(console):
    console.get("/admin/")
    assert admin.site.check(None) == []


def test_a_partys_administrator_is_kept_out(small_market, browse):
    client = browse(market.user("ALDR", level="administrator"))
    assert list(admin.site.pages())
    for page in admin.site.pages():
        assert client.get(page.url()).status_code == 403
        assert client.post(page.url("change", 1), {"action": "resolve"}).status_code == 403


def test_every_register_has_a_list_that_counts_nothing_and_a_page_for_a_row(small_market, console):
    index = console.get("/admin/registers/").text
    for name, model in MODELS.items():
        page = admin.site.get_model_admin(model)
        assert page.url() in index
        with CaptureQueriesContext(connection) as queries:
            assert console.get(page.url(), {"q": "1", "o": "1"}).status_code == 200
        assert not [q for q in queries if "COUNT(" in q["sql"] and f'"{name}"' in q["sql"]]
        if record := model.objects.first():
            assert "Added by operator" in pages.text_of(console.get(page.url("change", record.pk)))


@pytest.mark.parametrize("path", ["", "exceptions/", "runs/", "people/", "registers/msid-pairs/"])
def test_queries_do_not_grow_with_the_rows(small_market, analyst, console, path):
    def queries():
        with CaptureQueriesContext(connection) as made:
            assert console.get(f"/admin/{path}").status_code == 200
        return len(made)

    raise_cases(1)
    Run.objects.create(settlement_date=DAY, run_type="SF", requested_by=analyst)
    before = queries()
    raise_cases(30)
    Case.objects.update(owner=analyst)
    Run.objects.bulk_create(
        Run(settlement_date=DAY, run_type="SF", requested_by=analyst) for _ in "123"
    )
    market.user("ALDR"), market.user("FLXA", "FLXB")
    market.load(msid_pairs=[row("msid_pairs")])
    assert queries() == before


def test_the_queue_is_ranked_paged_and_filtered(console):
    raise_cases(52)
    assert listed(console.get(QUEUE)) == []
    Case.objects.update(waiting_on="analyst")
    assert listed(console.get(QUEUE))[:2] == ["M51", "M50"]
    assert listed(console.get(QUEUE, {"page": 2})) == ["M1", "M0"]
    assert listed(console.get(QUEUE, {"q": "M49", "owner": "none", "status": ""})) == ["M49"]
    assert listed(console.get(QUEUE, {"kind": "claim_approval"})) == []


@pytest.mark.parametrize("path", ["exceptions", "people", "registers/parties"])
def test_a_mangled_address_is_no_server_error(console, path):
    assert console.get(f"/admin/{path}/?password__startswith=m").status_code == 400
    statuses = dict.fromkeys(("o=99.x", "page=-1", "q=%00", "p=9"), 200) | {"kind=%00": 400}
    statuses["owner=x"] = 200 if path == "exceptions" else 400  # only they have that filter
    for query, status in statuses.items():
        assert console.get(f"/admin/{path}/?{query}").status_code == status, query


def test_bulk_actions_take_the_ticked_rows_or_all_that_match(analyst, console):
    first, *_ = raise_cases(60)
    raise_cases(2, "missing_llf")
    console.post(f"{QUEUE}?waiting_on=party", {"action": "take", "_selected_action": [first.pk]})
    assert list(Case.objects.filter(owner=analyst)) == [first]
    unticked = console.post(f"{QUEUE}?waiting_on=party", {"action": "take"})
    assert "Select some exceptions" in unticked.text

    resolve_all = {"action": "resolve", "everything": "on"}
    assert "Write a note" in console.post(f"{QUEUE}?kind=missing_reading", resolve_all).text
    console.post(f"{QUEUE}?kind=missing_reading", resolve_all | {"note": "A known outage."})
    assert [case.kind for case in Case.objects.open()] == ["missing_llf"] * 2
    assert Notification.objects.first().subject == "60 exceptions resolved"


def test_a_case_is_given_an_owner_and_referred(analyst, console):
    [case] = raise_cases(1)
    for waiting_on in ("panel", "party"):
        console.post(f"{QUEUE}{case.pk}/triage/", {"owner": analyst.pk, "waiting_on": waiting_on})
        case.refresh_from_db()
        assert (case.owner, case.waiting_on) == (analyst, waiting_on)
    assert "waiting on you" in Notification.objects.first().subject


def test_a_case_does_not_lead_a_supplier_to_a_secret_pair(small_market, console, browse):
    [case] = reconcile("run", [Finding("missing_reading", IMPORT_1, "Send it.", "ALDR", DAY)])
    assert "MSID Pairs" in console.get(f"{QUEUE}{case.pk}/").context["behind"]
    behind = browse(market.user("ALDR")).get(case.get_absolute_url()).context["behind"]
    assert ("Metering Systems" in behind, "MSID Pairs" in behind) == (True, False)


@pytest.mark.parametrize(("action", "pairs"), [("approve", 1), ("reject", 0)])
def test_a_backdated_claim_is_decided_in_the_queue(small_market, console, action, pairs):
    market.send(market.actor("FLXA"), msid_pairs=[row("msid_pairs")])
    page = f"{QUEUE}{Case.objects.get(kind='claim_approval').pk}/"
    assert f"V__CFLXA001 {IMPORT_2}" in pages.text_of(console.get(page))
    console.post(page, {"action": action, "note": "Contract seen."})
    assert MsidPair.objects.filter(import_msid=IMPORT_2).count() == pairs
    assert not Case.objects.open().filter(kind="claim_approval")
    assert "has moved on" in console.post(page, {"action": "approve", "note": "Again."}).text


def test_a_claim_that_the_registers_no_longer_allow_stays_in_the_queue(small_market, console):
    market.send(market.actor("FLXA"), msid_pairs=[row("msid_pairs")])
    rival = {"party_id": "FLXB", "bm_unit_id": "V__CFLXB001", "use": "asset_metering"}
    market.load(msid_pairs=[row("msid_pairs", **rival)])
    case = Case.objects.get(kind="claim_approval")
    response = console.post(f"{QUEUE}{case.pk}/", {"action": "approve", "note": "Fine."})
    assert response.context["form"].errors
    assert Case.objects.open().filter(pk=case.pk).exists()


@pytest.mark.paragraph("Annex S-3 12.6.2", "Annex S-3 12.7.2")
def test_an_investigation_ends_in_the_panels_exclusion(small_market, console, browse):
    market.load(emr_declarations=[row("emr_declarations")])
    declaration = f"/admin/registers/emr-declarations/{EmrDeclaration.objects.get().pk}/"
    page = console.post(f"{declaration}investigate/", {"note": "It never exports."}, follow=True)
    case = page.context["case"]
    assert (case.subject, case.party_id, case.waiting_on) == ("EMR-1", "ALDR", "party")

    browse(market.user("ALDR")).post(case.get_absolute_url(), {"text": "It has closed."})
    assert "It has closed." in console.get(f"{QUEUE}{case.pk}/").text

    form = re.search(r'href="([^"]+)">Record the Panel', page.text)[1]
    decision = {"declaration_id": "EMR-1", "effective_from": "2026-07-01", "reason": "Closed."}
    console.post(form, decision | {"confirm": "yes"})
    assert EmrDeclaration.objects.get().effective_to == date(2026, 6, 30)


def test_a_failed_aggregation_offers_a_fallback(console):
    run = Run.objects.create(settlement_date=DAY, run_type="SF", status="failed", failed_part=0)
    assert f"/runs/{run.pk}/fallback/" in console.get(f"/admin/runs/{run.pk}/").text


@pytest.mark.parametrize(
    ("day", "run_type", "cure"),
    [("2099-01-01", "SF", "has not ended yet"), (DAY, "IN", "valid")],
)
def test_a_run_that_cannot_be_made_is_refused(console, day, run_type, cure):
    assert cure in console.post("/admin/runs/start/", {"day": day, "run_type": run_type}).text
    assert not Run.objects.exists()
