"""Working through the queue, and deciding claims."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from unittest import mock

import pytest
from playwright.sync_api import expect

from calculations.explain import exceptions as explained
from calculations.lifecycle import execution
from registers.domain.findings import ESTIMATED, Finding
from registers.models.cases import Case
from registers.models.notifications import Notification
from registers.models.tables.balancing_services import MsidPair
from registers.operations.review.cases import reconcile
from tests.support import market as m
from tests.support.market import row
from tests.support.pages import text_of
from tests.support.runs import DAY, day_of_readings, run_here

QUEUE = "/admin/exceptions/"
COUNT_CLICKS = """addEventListener("click", () => {
    sessionStorage.clicks = Number(sessionStorage.clicks || 0) + 1 }, true)"""


@pytest.fixture
def sign_in(page, browse, live_server):
    def as_user(user):
        cookies = browse(user).cookies.items()
        page.context.clear_cookies()
        page.context.add_cookies(
            [{"name": name, "value": c.value, "url": live_server.url} for name, c in cookies]
        )

    return as_user


def raise_cases(count, party_id=None, kind="missing_take"):
    """The largest first."""
    stakes = range(count, 0, -1)
    return reconcile(
        kind, [Finding(kind, f"G{n}", "Load it.", party_id, DAY, (1,), Decimal(n)) for n in stakes]
    )


def a_claim_on_a_rivals_pair():
    m.load_market()
    cells = {"party_id": "FLXB", "bm_unit_id": "V__CFLXB001", "effective_from": "2026-03-01"}
    pair = row("msid_pairs", import_msid=m.IMPORT_1, export_msid=m.EXPORT_1, **cells)
    m.send(m.actor("FLXB"), reason="Signed <in> February.", msid_pairs=[pair])
    return Case.objects.get(kind="claim_approval")


def test_an_analyst_clears_ten_cases_with_two_clicks_each(page, sign_in, analyst):
    raise_cases(10)
    raise_cases(3, "NORTH", "missing_reading")
    sign_in(analyst)
    page.add_init_script(COUNT_CLICKS)
    page.goto(QUEUE)
    page.get_by_role("link", name="Missing take: G10").click()
    for n in range(10, 0, -1):
        expect(page.get_by_role("heading", level=1)).to_have_text(f"Missing take: G{n}")
        page.get_by_label("Note").fill(f"Chased G{n}.")
        page.get_by_role("button", name="Resolve").click()
    expect(page.get_by_role("main")).to_contain_text("No exception or claim waits for BSCCo.")
    assert 10 <= int(page.evaluate("sessionStorage.clicks")) <= 2 * 10
    notes = Case.objects.filter(status="resolved", events__action="resolved")
    assert dict(notes.values_list("subject", "events__text")) == {
        f"G{n}": f"Chased G{n}." for n in range(1, 11)
    }


def test_next_and_previous_keep_to_the_list_that_the_analyst_came_from(analyst, browse):
    raise_cases(2)
    first, second, third = raise_cases(3, "NORTH", "missing_reading")
    console, kept = browse(analyst), "?_changelist_filters=waiting_on%3Dparty"
    assert f"{QUEUE}{second.pk}/{kept}" in console.get(f"{QUEUE}?waiting_on=party").text
    place = console.get(f"{QUEUE}{second.pk}/{kept}").context["place"]
    assert (place.previous_url, place.next_url) == tuple(
        f"{QUEUE}{case.pk}/{kept}" for case in (first, third)
    )
    assert console.post(place.next_url, {"action": "note", "note": "Seen."}).url == place.next_url
    done = console.post(place.next_url, {"action": "comment", "note": "Seen."})
    assert done.url == f"{QUEUE}?waiting_on=party"
    statuses = dict.fromkeys(("o%3D99.x", "q%3D%2500", "q%3Drun%3A%2500"), 200)
    for mangled, status in (statuses | {"owner__password%3Dx": 400}).items():
        page = console.get(f"{QUEUE}{first.pk}/?_changelist_filters={mangled}")
        assert page.status_code == status, mangled


def test_an_unknown_stake_is_not_shown_as_a_true_zero_is(analyst, browse):
    kinds = ("missing_take", "missing_reading")
    zero, unknown = reconcile("run", [Finding(kind, "A", "Load it.") for kind in kinds])
    console = browse(analyst)
    assert "At stake 0 MWh" in text_of(console.get(f"{QUEUE}{zero.pk}/"))
    assert "At stake Unknown" in text_of(console.get(f"{QUEUE}{unknown.pk}/"))
    assert {*explained.VOLUMES, *explained.TRADED_VOLUMES} - ESTIMATED == {"not_lead_party"}


def test_a_case_leaves_the_queue_when_it_is_sent_or_referred(analyst, browse):
    first, second, third = raise_cases(3, "NORTH")
    Case.objects.update(waiting_on="analyst")
    console = browse(analyst)
    sent = console.post(f"{QUEUE}{first.pk}/", {"action": "comment", "note": "When?"})
    triage = f"{QUEUE}{second.pk}/triage/"
    taken = console.post(triage, {"owner": analyst.pk, "waiting_on": "analyst"})
    referred = console.post(triage, {"waiting_on": "panel"})
    assert [r.url for r in (sent, taken, referred)] == [
        f"{QUEUE}{case.pk}/" for case in (second, second, third)
    ]
    assert list(console.get(QUEUE).context["cl"].result_list) == [third]


@pytest.mark.parametrize(
    ("button", "outcome", "holder"),
    [("Approve", "Approved", "FLXB"), ("Reject", "Rejected", "FLXA")],
)
def test_a_claim_shows_its_reason_its_effect_and_then_its_decision(
    page, sign_in, analyst, button, outcome, holder
):
    case = a_claim_on_a_rivals_pair()
    run_here()
    main = page.get_by_role("main")
    sign_in(analyst)
    page.goto(QUEUE)
    page.get_by_role("link", name=str(case)).click()
    expect(main).to_contain_text("Signed <in> February.")
    expect(main).to_contain_text("It touches 1 settled day: 17 Jun 2026.")
    expect(main).to_contain_text(f"This takes {m.IMPORT_1} from another Party.")
    page.get_by_label("Note").fill("We read the contract.")
    page.get_by_role("button", name=button).click()
    page.get_by_role("status").get_by_role("link", name=str(case)).click()
    expect(main).to_contain_text(f"{outcome} by analyst")
    expect(main).to_contain_text("We read the contract.")
    expect(main).not_to_contain_text("The cause has gone")
    assert MsidPair.objects.on(DAY).get(import_msid=m.IMPORT_1).party_id == holder

    sign_in(m.user("FLXB"))
    page.goto(Notification.objects.get(subject__endswith=outcome.lower()).link)
    expect(main).to_contain_text(f"{outcome} by BSCCo")
    expect(main).to_contain_text("We read the contract.")
    expect(main).not_to_contain_text("analyst")


def test_a_claim_is_not_approved_on_a_preview_that_no_longer_holds(analyst, browse):
    address, console = f"{QUEUE}{a_claim_on_a_rivals_pair().pk}/", browse(analyst)
    seen = console.get(address).context["impact"]["fingerprint"]
    run_here()
    ended = {"import_msid": m.IMPORT_1, "export_msid": m.EXPORT_1, "effective_to": "2026-02-01"}
    m.load(msid_pairs=[row("msid_pairs", **ended)])
    page = console.post(address, {"action": "approve", "note": "Fine.", "previewed": seen})
    assert "has changed since the preview" in page.text
    assert not MsidPair.objects.filter(party_id="FLXB")


def test_a_pair_that_misses_a_half_hour_for_64_days_has_one_case_for_each_meter(
    page, sign_in, analyst
):
    """The first day is really run. What it finds is then found on each of the others."""
    m.load_market()
    read = [period for period in range(1, 49) if period != 20]
    meters = (m.IMPORT_1, m.EXPORT_1)
    m.load(readings=[r for meter in meters for r in day_of_readings(meter, 5, periods=read)])
    with mock.patch.object(execution, "reconcile", wraps=reconcile) as told:
        run_here()
    raised = Notification.objects.count()
    found = [each for each in told.call_args.args[1] if each.subject in meters]
    for day in (DAY + timedelta(n) for n in range(1, 64)):
        reconcile(f"run:{day}", [replace(each, settlement_date=day) for each in found])

    cases = Case.objects.filter(subject__in=meters).order_by("subject")
    assert list(cases.values_list("subject", "day_count")) == [(meter, 64) for meter in meters]
    assert Notification.objects.count() == raised
    assert Notification.objects.filter(party_id="FLXA").count() == 1

    sign_in(m.user("FLXA"))
    page.goto("/")
    expect(page.get_by_role("main")).to_contain_text("64 days, from 17 Jun 2026 to 19 Aug 2026.")
    page.goto("/exceptions/")
    listed = page.get_by_role("row").filter(has_text=m.IMPORT_1)
    expect(listed).to_contain_text("17 Jun to 19 Aug 2026 64 days")
    expect(listed).to_contain_text("Unknown")
    listed.get_by_role("link").click()
    page.get_by_role("link", name="See the readings of 17 Jun 2026").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(m.IMPORT_1)
    expect(page.get_by_role("main")).to_contain_text("Missing")
