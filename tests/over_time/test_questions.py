"""Each role's first question, answered in a browser and checked against the exported runs.

No answer takes more than two clicks from the page that signing in leads to.
"""

import re
from decimal import Decimal

from django.conf import settings
from django.core.management import call_command
from django.test import Client
from playwright.sync_api import expect

from calculations.models.runs import Run
from tests.over_time import market
from tests.over_time.market import PLAIN, PROVISIONAL, RERUN, rows_of, sums
from tests.pages.test_accessibility import DESKTOP, Inspector
from tests.support import trading_day as t
from tests.support.market import user


def number(text):
    return Decimal(re.sub(r"[^-.\d]", "", text))


class Person:
    def __init__(self, page, role):
        self.page, client = page, Client()
        client.force_login(user(*market.PARTIES[role]))
        cookie = client.cookies[settings.SESSION_COOKIE_NAME]
        session = {"name": cookie.key, "value": cookie.value, "domain": "localhost", "path": "/"}
        page.context.add_cookies([session])
        page.goto(settings.LOGIN_REDIRECT_URL)

    def headline(self, title):
        """Its exact value, which may be a click away."""
        stat = self.page.locator(".stat", has=self.page.get_by_text(title, exact=True)).locator(
            "dd"
        )
        if not stat.locator("summary").count():
            return number(stat.inner_text().splitlines()[0])
        stat.locator("summary").click()
        return number(stat.get_by_text("Exactly").inner_text())

    def rows(self, table):
        rows = self.page.get_by_role("table", name=table).locator("tbody tr").all()
        return [[c.inner_text() for c in row.locator("th, td").all()] for row in rows]

    def download(self):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name="Download the rows to fill in").click()
        return rows_of(started.value.path().read_text())


def test_each_role_finds_its_answer(page, tmp_path):
    market.settle()
    for day, run_type in ((RERUN, "R1"), (PLAIN, "SF"), (PROVISIONAL, "II")):
        out = str(tmp_path / str(day))
        call_command("export", "--date", str(day), "--type", run_type, "--out", out)
    page.set_viewport_size(DESKTOP)
    inspector = Inspector(page)

    def exported(table, column, key, value):
        files = tmp_path.glob(f"*/{table}.csv")
        return sums([r for file in files for r in rows_of(file.read_text())], column, key)[value,]

    vlp = Person(page, "lead party")
    assert vlp.headline("Earned") == exported(
        "daily_trading_charges", "net_credit_gbp", "party_id", "FLEX"
    )
    charges = {name: number(amount) for name, amount in vlp.rows("Trading Charges by charge")}
    assert charges["BM Unit cashflow"] == 3 * 120
    assert sum(charges.values()) == vlp.headline("Earned")
    short = exported("bm_unit_charges", "non_delivered_offer_mwh", "bm_unit_id", t.SECONDARY)
    ((unit, up, down, delivered, _),) = vlp.rows("Instructed against delivered")
    assert (unit, number(up), number(down)) == (t.SECONDARY, 3, 0)
    assert number(delivered) == round(3 - short, 3)
    ((pair, mwh),) = vlp.rows("Delivered by MSID Pair")
    assert pair.split() == [t.WORKS, t.SECONDARY]
    assert number(mwh) == exported("meter_delivered_volumes", "delivered_mwh", "msid", t.WORKS)
    assert [",".join(row.values()) for row in vlp.download()] == [f"FLEX,{t.WORKS},{PLAIN},20,,"]
    inspector.inspect("lead party")
    page.get_by_role("link", name=t.WORKS, exact=True).click()
    assert vlp.headline("Delivered") == number(mwh)
    inspector.inspect("pair")

    supplier = Person(page, "supplier")
    take = exported("supplier_takes", "deemed_take_mwh", "supplier_id", "SUPP")
    assert supplier.headline("Deemed Take") == take
    assert supplier.headline("Non-chargeable import") == exported(
        "declaration_volumes", "non_chargeable_mwh", "declaration_id", "EMR-1"
    )
    # The store has 142 readings of 0.5 MWh. In the R1 run the works took 0.25 MWh more.
    assert supplier.rows("Import by EMR Declaration") == [
        ["EMR-1 Store", "0.000", "71.000", "100.0%"]
    ]
    assert [row[:3] for row in supplier.rows("What later runs changed")] == [
        ["28 Jun 2026", "SF to R1", "+0.250000"]
    ]
    assert supplier.rows("Shares of shared meters") == [
        [f"{market.PRIMARY} Primary", "17,280.0", "28,800.0", "60.0%"]
    ]
    inspector.inspect("supplier")
    page.get_by_role("link", name="Deemed Take", exact=False).first.click()
    assert supplier.headline("Deemed Take") == take
    days = supplier.rows("Deemed Take by day")
    assert sum(number(mwh) for _, run, mwh in days if run != "Not settled") == take
    page.get_by_text("25 Jun to 1 Jul 2026").first.click()
    inspector.inspect("a table over time")

    Run.objects.create(settlement_date=PLAIN, run_type="R1", requested_at="2026-07-01T00:00Z")
    analyst = Person(page, "analyst")
    assert [analyst.headline(each) for each in ("Runs late", "Running", "Published")] == [1, 1, 5]
    rival, supply = analyst.rows("Suppliers by the source of their energy")
    estimated = exported("supplier_data_quality", "estimated_mwh", "supplier_id", "RIVL")
    assert (rival[0], supply[0], estimated) == ("Rival", "Supply", 3 * 48)
    assert number(rival[2]) == round(100 * estimated / (3 * 48 * Decimal("1.08")), 2)
    # The Take was 3 MWh too high, and 10.7 MWh of classed meters bore it.
    expect(page.get_by_role("link", name="beyond the tolerance")).to_have_text(
        "+28.0, beyond the tolerance"
    )
    inspector.inspect("analyst")
    page.get_by_role("link", name="1 open case").click()
    expect(page.get_by_role("link", name="Unusual correction factor").first).to_be_visible()

    service = Person(page, "data service")
    page.locator(".range-picker summary").click()
    page.get_by_label("First day").fill(str(RERUN))
    page.get_by_label("Last day").fill(str(PLAIN))
    page.get_by_role("button", name="Show").click()
    assert service.rows("Readings to collect") == [[market.STORE, "29 Jun 2026", "1", "2"]]
    inspector.inspect("data service")

    netso = Person(page, "netso")
    assert netso.headline("Trading Charges, net credit") == exported(
        "daily_trading_charges", "net_credit_gbp", "party_id", "NESO"
    )
    inspector.inspect("netso")
    assert inspector.problems == []
