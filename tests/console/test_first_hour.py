"""From an empty home to its first published run, by the checklist.

Set SCREENSHOTS to a folder to keep a picture of each page.
"""

import os
import time
from pathlib import Path

from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from axe_playwright_python.sync_playwright import Axe
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from playwright.sync_api import expect

from calculations.models.runs import Run
from settlement_portal.pages import checklist
from tests.support import market as m
from tests.support import site
from tests.support.commands import ROOT
from tests.support.runs import DAY, demand

HEADING = "Get to your first run"
WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]}

expect.set_options(timeout=30_000)


def test_the_first_administrator_reaches_a_published_run(
    page, worker, password, settings, monkeypatch
):
    settings.ANALYSTS_NEED_A_SECOND_FACTOR = True
    monkeypatch.setenv("DJANGO_SUPERUSER_PASSWORD", password)
    call_command("createsuperuser", "--noinput", username="chief", email="chief@example.com")
    main, steps = page.get_by_role("main"), page.get_by_role("region", name=HEADING)

    def press(name):
        main.get_by_role("button", name=name).or_(main.get_by_role("link", name=name)).first.click()

    def look(name, *, with_axe=False):
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"first-hour-{name}.png"), full_page=True)
        if with_axe:
            assert Axe().run(page, options=WCAG).response["violations"] == []

    def take_the_next_step(done):
        expect(steps.get_by_text("Done", exact=True)).to_have_count(done)
        steps.locator("[aria-current=step] a").first.click()

    page.goto("/accounts/login/")
    page.get_by_label("Username or email address").fill("chief")
    page.get_by_role("textbox", name="Password").fill(password)
    page.keyboard.press("Enter")
    secret = page.get_by_label("Authenticator secret").input_value()
    code = format_hotp_value(hotp_value(secret, int(time.time()) // 30))
    page.get_by_label("Authenticator code").fill(code)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Unused codes")).to_be_visible()
    press("Continue")
    expect(steps).to_be_visible()
    look("empty", with_axe=True)

    take_the_next_step(0)
    expect(main).to_contain_text("120 to add")
    look("starter")
    press("Confirm and save")
    for done, table in enumerate(checklist.UPLOADS, 1):
        take_the_next_step(done)
        page.get_by_label("File", exact=True).set_input_files(ROOT / f"docs/example/{table}.csv")
        press("Check the file")
        press("Confirm and save")
        expect(page.get_by_role("heading", name="Saved")).to_be_visible()
        look("receipt")
        press("the checklist")

    page.get_by_role("link", name="Admin console").click()
    expect(page.get_by_role("heading", name="What needs attention")).to_be_visible()
    look("console")
    take_the_next_step(7)
    expect(page.get_by_label("Settlement Day")).to_have_value("2026-01-14")
    press("Check the day")
    page.get_by_label("Reason").fill("The example has one half hour.")
    press("Start the run")
    main.get_by_role("link", name="See the results").click(timeout=120_000)
    expect(main).to_contain_text("Illustrative: this run rests on the starter set")
    look("run")

    run = Run.objects.published().official().get()
    assert [f"{mwh:.2f}" for mwh in demand(run).values()] == ["0.66", "0.44"]
    page.get_by_role("link", name="Home", exact=True).click()
    expect(main).to_contain_text("14 Jan 2026")
    expect(steps).to_have_count(0)


def test_only_analysts_see_it_and_only_until_a_run_of_the_codes_is_published(db):
    m.load_market()
    analyst, published = site.client_of("analyst"), {"status": "published"}
    assert HEADING not in site.client_of("supplier").get("/").text
    Run.objects.create(settlement_date=DAY, run_type="IN", **published)
    Run.objects.create(settlement_date=DAY, run_type="SF", status="failed")
    assert "Nothing needs your attention" not in analyst.get("/").text
    Run.objects.create(settlement_date=DAY, run_type="SF")
    for address in ("/", "/admin/"):
        assert "Watch the run" in analyst.get(address).text

    Run.objects.create(settlement_date=DAY, run_type="II", finished_at=timezone.now(), **published)

    for address in ("/", "/admin/"):
        assert HEADING not in analyst.get(address).text


def test_a_tick_reads_at_most_one_row(db):
    m.load_market()
    with CaptureQueriesContext(connection) as queries:
        done = [step.text for step in checklist.steps() if step.is_done]
    assert done == ["Upload Parties", "Upload BM Units", "Upload Metering Systems"]
    assert len(queries) >= len(done)
    assert all(query["sql"].endswith("LIMIT 1") for query in queries)
