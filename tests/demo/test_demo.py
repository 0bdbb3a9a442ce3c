"""The demo, started as a user starts it."""

import csv
import html
import io
import re
import signal
from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from settlement_portal.demo.week import week_before
from tests.support.commands import Installation
from tests.support.pages import fields_of

EXAMPLES = [
    "baselines",
    "consented-delivered-volumes",
    "disconnection-volumes",
    "duos-volumes",
    "non-final-demand",
    "on-site-flows",
    "shared-meter-allocations",
    "system-prices",
]


def test_the_demo_serves_a_settled_week_to_each_role(tmp_path, browser):
    with Installation(tmp_path / "home") as installation:
        demo = installation.start("demo", "--port", "0", "--weeks", "1")
        try:
            ready = re.search(r"http://127\.0\.0\.1:\d+", demo.stdout.readline())
            assert ready, demo.stderr.read()
            password = demo.stdout.readline().split()[-2]
            usernames = [demo.stdout.readline().split()[0] for _ in range(7)]
            pages = {name: signed_in(browser, ready[0], name, password) for name in usernames}
            trace_the_correction(pages["supplier"])
            trace_the_earnings(pages["vtp"])
            explore(pages["analyst"])
            for name in usernames:
                if name != "analyst":
                    try_what_is_suggested(pages[name])
        finally:
            for context in browser.contexts:
                context.close()
            demo.send_signal(signal.SIGTERM)
            demo.wait(60)
    assert demo.returncode == 0
    assert not (tmp_path / "home").exists()


def signed_in(browser, address, username, password):
    page = browser.new_page(base_url=address)
    page.goto("/runs/")
    page.get_by_label("Username").fill(username)
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")
    expect(page.locator("tbody tr")).to_have_count(7)
    return page


def trace_the_correction(page):
    """From the day that was settled twice to the reading that changed, in three clicks."""
    main = page.get_by_role("main")
    main.get_by_role("link", name=re.compile("^R1")).click()
    main.get_by_role("link", name="Compare with the SF run").click()
    reading = main.get_by_role("group", name="Readings that changed").locator("tbody td")
    msid, _, period, sent, corrected = reading.all_inner_texts()
    assert (period, Decimal(sent)) == ("25 (12:00)", 10 * Decimal(corrected))
    main.get_by_role("link", name=msid).click()
    expect(main).to_contain_text(corrected)


def trace_the_earnings(page):
    """From a trader's net earnings to a baseline, and on to a reading that went into it."""
    main = page.get_by_role("main")

    def table(name):
        return main.get_by_role("group", name=name, exact=True).locator("tbody tr")

    def cells(row):
        return row.locator("th, td").all_inner_texts()

    page.goto("/")
    expect(page.get_by_role("link", name="Wholesale notifications")).to_have_count(1)
    expect(main).to_contain_text("Your buyers pay you outside the Code")
    day = table("Your trades").first
    _, earned, *volumes = cells(day)
    sold, deviation, imbalance = map(Decimal, volumes)
    assert sold > 0
    assert abs(deviation - sold - imbalance) <= Decimal("0.001")
    day.get_by_role("link").click()
    expect(main.locator("tfoot td")).to_have_text(earned.replace("£", ""))
    expect(main.get_by_role("link", name="Direct compensation")).to_be_visible()
    shares = [Decimal(cells(row)[-1]) for row in table("Deviations").all()]
    assert [0 < share < 1 for share in shares] == [False, True, True, False]
    table("Deviations").nth(1).get_by_role("link").click()
    pair = table("Baselines").first
    msid, baseline, *_ = cells(pair)
    pair.get_by_role("link", name=baseline).first.click()
    main.get_by_role("link", name="Mean of eligible days").click()
    expect(table("Inputs").first).to_contain_text(f"Net import of {msid}")
    mwh = Decimal(cells(table("Inputs").first)[2])
    for step in ("Net import of", f"Meter {msid}"):
        table("Inputs").get_by_role("link", name=step).first.click()
    expect(main.get_by_role("heading", name="From Readings")).to_be_visible()
    expect(main).to_contain_text(f"{(1000 * mwh).normalize():f}")


def explore(page):
    def rows(table, run):
        return list(
            csv.DictReader(io.StringIO(page.request.get(f"/results/{table}.csv?run={run}").text()))
        )

    raised = {run: {row["kind"] for row in rows("exceptions", run)} for run in range(1, 8)}
    kinds = {"undeliverable_volume", "missing_reading", "missing_line_loss_factor"}
    kinds |= {"missing_export_readings", "missing_load_shape", "missing_reference_readings"}
    kinds |= {"missing_delivered_volume"}
    assert set().union(*raised.values()) == kinds
    assert sum("missing_line_loss_factor" in each for each in raised.values()) == 1
    eventful = next(run for run in raised if "undeliverable_volume" in raised[run])
    assert not [table for table in EXAMPLES if not rows(table, eventful)]
    assert {row["flag"] for run in raised for row in rows("load-shapes", run)} == set("ADEB")
    assert any(Decimal(row["submitted_mwh"]) for row in rows("expected-volumes", eventful))
    assert any(Decimal(row["reported_mwh"]) for row in rows("bm-unit-charges", eventful))
    assert any(Decimal(row["exempt_mwh"]) for row in rows("chargeable-demand", eventful))
    page.goto("/trading/credit/")
    standings = page.locator("tbody tr td:nth-child(2)").all_inner_texts()
    assert set(standings) == {"Covered"}
    assert "no energy was counted" not in page.content()


def try_what_is_suggested(page):
    """The first meter and the file go in as they are, and the meter is not offered again."""

    def read(response):
        text = response.text()
        fields = fields_of(SimpleNamespace(text=text))
        return text, {name: values[0] for name, values in fields.items()}

    def confirm(url, fields):
        text, _ = read(page.request.post(url, form=fields | {"confirm": ""}))
        assert "<h1>Saved</h1>" in text
        assert "Please note" not in text

    offers = page.request.get("/demo/").text()
    form, msid = re.search(r'href="([^"]*)">(\d{13})<', offers).groups()
    form = html.unescape(form)
    _, answers = read(page.request.get(form))
    confirm(form, read(page.request.post(form, form=answers))[1])
    assert msid not in page.request.get("/demo/").text()

    upload = re.search(r'href="([^"]*)">Upload it<', offers)[1]
    content = page.request.get("/demo/file.csv").body()
    sent = {"file": {"name": "ours.csv", "mimeType": "text/csv", "buffer": content}}
    preview = page.request.post(upload, multipart=read(page.request.get(upload))[1] | sent)
    # A data service's file corrects some of yesterday's readings, so it asks for that one tick.
    confirm(f"{preview.url}confirm/", read(preview)[1] | {"tick": "replace"})


@pytest.mark.parametrize(
    "today", [date(2026, 12, 29), date(2027, 3, 30)], ids=["Christmas", "Easter and a clock change"]
)
def test_any_week_has_room_for_the_incidents(today, monkeypatch):
    monkeypatch.setattr("settlement_portal.demo.week.add_trading", lambda *_: None)
    week = week_before(today)
    event = week.tables["demand_disconnections"].row(0, named=True)
    assert week.market.first_day <= event["reference_date"] < event["settlement_date"]
    right = week.corrected_readings.row(0, named=True)
    sent = week.tables["readings"].filter(
        meter_id=right["meter_id"], period_start=right["period_start"]
    )
    assert sent["kwh"].item() == 10 * right["kwh"]
