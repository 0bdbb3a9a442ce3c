"""The analyst's journey against a real worker, and every console and account page under axe."""

from axe_playwright_python.sync_playwright import Axe
from django.contrib.auth.models import User
from playwright.sync_api import expect

from calculations.models.runs import Run
from registers.models.cases import Case
from registers.models.tables.declarations import EmrDeclaration
from settlement_portal.accounts import invitations, tokens
from settlement_portal.accounts.teams import Team
from tests.support import market
from tests.support.market import IMPORT_1, row
from tests.support.runs import DAY, day_of_readings, run_here

WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]}
PHONE = {"width": 320, "height": 640}


def a_day_with_exceptions():
    """FLXA says that it added 0.5 MWh to the demand of a site that imported only 0.1."""
    market.load_market()
    market.load(
        msid_pairs=[row("msid_pairs")],
        readings=day_of_readings(market.IMPORT_2, 100),
        delivered_volumes=[row("delivered_volumes", import_id=market.IMPORT_2, mwh="-0.5")],
    )
    run_here(run_type="II")
    return Case.objects.get(kind="undeliverable_volume")


def sign_in(page, name, password):
    page.goto("/accounts/login/?next=/accounts/")
    page.get_by_label("Username or email address").fill(name)
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")
    page.wait_for_url("/accounts/")


def press(page, text):
    """Reach a link or button with the Tab key alone, and use it."""
    for _ in range(150):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.innerText").strip().startswith(text):
            with page.expect_navigation():
                page.keyboard.press("Enter")
            return
    raise AssertionError(f"The keyboard does not reach {text!r} on {page.url}")


def test_an_analyst_resolves_an_exception_and_starts_a_run(page, worker, analyst, password):
    case = a_day_with_exceptions()
    sign_in(page, "analyst", password)
    press(page, "Admin console")
    press(page, f"Undeliverable volume: {market.IMPORT_2}")

    press(page, f"FLXA, {market.IMPORT_2}, 17 Jun 2026, 1")
    expect(page.get_by_role("main")).to_contain_text("-0.5")
    page.go_back()

    page.get_by_label("Note").fill("FLXA will send the right volume.")
    press(page, "Resolve")
    expect(page.get_by_role("status")).to_have_text("The exception is resolved.")
    expect(page.locator(".timeline")).to_contain_text("FLXA will send the right volume.")

    press(page, "Start a run for this day")
    press(page, "Check the day")
    page.get_by_label("Reason").fill("The Takes will not come in time.")
    press(page, "Start the run")
    expect(page.get_by_role("link", name="See the results")).to_be_visible(timeout=120_000)
    assert Run.objects.published().get(run_type="SF", settlement_date=DAY).requested_by == analyst
    case.refresh_from_db()
    assert case.status == "resolved"


def test_pages_meet_wcag_and_fit_a_phone(page, password):
    case = a_day_with_exceptions()
    chief = User.objects.create_superuser("chief", password=password)
    administrator = market.user("FLXA", level="administrator")
    administrator.set_password(password)
    administrator.save()
    market.load(emr_declarations=[row("emr_declarations", meter_id=IMPORT_1)])
    claimed = row("msid_pairs", import_msid=market.BIRCH_IMPORT)
    market.send(market.actor("FLXA"), msid_pairs=[claimed])
    tokens.issue(Team.of("FLXA"), "Dispatch", "editor", 30, administrator)
    invitation = invitations.invite(Team.of("FLXA"), "new@example.com", "reader", administrator)
    queued = Run.objects.create(settlement_date=DAY, run_type="SF")
    faults = {}

    def check(*paths):
        for path in paths:
            if path:
                assert page.goto(path).ok
            found = Axe().run(page, options=WCAG).response["violations"]
            problems = [(each["id"], each["nodes"][0]["html"]) for each in found]
            if page.evaluate("document.documentElement.scrollWidth") > PHONE["width"]:
                problems.append("It scrolls sideways.")
            if problems:
                faults[page.url] = problems

    page.set_viewport_size(PHONE)
    check("/accounts/login/", invitation)
    sign_in(page, administrator.username, password)
    check("/accounts/parties/FLXA/", "/accounts/parties/FLXA/tokens/new/", "/notifications/")
    check("/accounts/", "/accounts/emails/")
    check("/exceptions/", case.get_absolute_url(), "/accounts/2fa/totp/activate/")
    check("/accounts/reauthenticate/")

    page.context.clear_cookies()
    sign_in(page, chief.username, password)
    check(
        "/admin/",
        "/admin/exceptions/",
        f"/admin/exceptions/{Case.objects.get(kind='claim_approval').pk}/",
        "/admin/registers/metering-systems/",
        f"/admin/registers/emr-declarations/{EmrDeclaration.objects.get().pk}/",
        f"/admin/runs/{queued.pk}/",
        f"/admin/people/{administrator.pk}/",
    )
    assert faults == {}
