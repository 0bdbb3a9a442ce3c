"""Each role's main tasks, in a real browser against a real worker."""

import gzip
import io
import re
from datetime import timedelta

import openpyxl
import pytest
from django.utils import timezone
from playwright.sync_api import Page, expect

from calculations.lifecycle import runs
from registers.models.tables.declarations import EmrDeclaration
from registers.models.tables.metering import LineLossFactor
from tests.support import market as m
from tests.support.market import EXPORT_2, FUTURE, IMPORT_1, IMPORT_2, PRIMARY, SECONDARY, row
from tests.support.runs import day_of_readings

expect.set_options(timeout=30_000)


@pytest.fixture
def sign_in(page: Page, worker):
    m.load_market()

    def sign_in(party_id: str) -> Page:
        user = m.user(party_id)
        user.set_password("a password for tests")
        user.save()
        page.goto("/accounts/login/")
        page.locator("[name=login]").fill(user.username)
        page.locator("[name=password]").fill("a password for tests")
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Needs your attention")).to_be_visible()
        return page

    return sign_in


def press(page: Page, name: str) -> None:
    main = page.get_by_role("main")
    main.get_by_role("button", name=name).or_(main.get_by_role("link", name=name)).first.click()


def send_file(page: Page, name: str, content: str | bytes) -> None:
    buffer = content.encode() if isinstance(content, str) else content
    page.get_by_label("File", exact=True).set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": buffer}
    )
    press(page, "Check the file")


def confirm(page: Page) -> None:
    press(page, "Confirm and save")
    expect(page.get_by_role("heading", name="Saved")).to_be_visible()


def test_a_virtual_lead_party_registers_a_pair_and_later_sees_its_volumes(sign_in):
    page, day = sign_in("FLXA"), timezone.localdate() + timedelta(days=2)
    msid, unit = page.get_by_label("Import MSID"), page.get_by_role("combobox", name="BM Unit")

    press(page, "Register an MSID Pair")
    unit.select_option("V__PFLXA001")
    msid.fill(IMPORT_2[:12] + str((int(IMPORT_2[12]) + 1) % 10))
    page.get_by_label("Export MSID").fill(EXPORT_2)
    page.get_by_label("Boundary").check()
    page.get_by_label("Active", exact=True).check()
    page.get_by_label("Effective from").fill(day.isoformat())
    press(page, "Continue")
    expect(msid).to_have_accessible_description(re.compile("check digit"))

    page.get_by_role("alert").get_by_role("link").click()
    expect(msid).to_be_focused()
    msid.fill(IMPORT_2)
    press(page, "Continue")
    expect(page.locator(".field-invalid").first).to_contain_text("is in GSP Group _C")

    unit.select_option("V__CFLXA001")
    press(page, "Continue")
    expect(page.get_by_role("heading", name="Check your answers")).to_be_visible()
    confirm(page)

    # 100 kWh more output, all of which the 250 kWh of export can carry.
    m.load(
        readings=[*day_of_readings(IMPORT_2, "40", day), *day_of_readings(EXPORT_2, "250", day)],
        delivered_volumes=[row("delivered_volumes", import_id=IMPORT_2, settlement_date=day)],
    )
    runs.wait(runs.request_run(day))
    press(page, "Go to the register")
    press(page, IMPORT_2)
    press(page, "Volumes")
    chart = page.get_by_role("img", name=re.compile("^Delivered volume"))
    expect(chart).to_have_accessible_name(re.compile(r" to 0\.10* MWh"))


def test_a_supplier_uploads_a_declaration_and_a_schedule(sign_in, worker):
    page = sign_in("ALDR")
    m.load(readings=day_of_readings(PRIMARY, "50"))

    press(page, "Upload an EMR Declaration")
    with page.expect_download() as download:
        press(page, "Download a template as CSV")
    template = download.value.path().read_text()
    send_file(page, "works.csv", f"{template}EMR-1,Works,msid,1.2E+12,boundary,{FUTURE},")
    expect(page.get_by_role("row", name=re.compile("^6 meter_id"))).to_contain_text("spreadsheet")

    # The corrected file goes in on the page that lists the faults.
    send_file(page, "works.csv", f"{template}EMR-1,Works,msid,{IMPORT_2},boundary,{FUTURE},")
    expect(page.get_by_role("row", name="Works")).to_contain_text("Added")
    confirm(page)

    page.get_by_role("link", name="Home", exact=True).click()
    press(page, "Upload an Allocation Schedule")
    start = f"AS-1,{PRIMARY},{timezone.localdate():%d/%m/%Y},percentage"
    header = "schedule_id,primary_msid,effective_from,method,msid,value"
    send_file(page, "split.csv", f"{header}\n{start},{SECONDARY},60\n{start},{PRIMARY},")
    expect(page.get_by_role("img", name="AS-1 on")).to_be_visible()
    confirm(page)

    worker.wait_until_idle()
    page.goto("/")
    expect(page.get_by_role("link", name="Late schedule")).to_be_visible()


def test_a_supplier_fills_70_and_30_into_the_excel_template_and_sees_the_split(sign_in):
    page = sign_in("ALDR")
    m.load(readings=day_of_readings(PRIMARY, "50", timezone.localdate() - timedelta(days=2)))

    press(page, "Upload an Allocation Schedule")
    with page.expect_download() as download:
        press(page, "Download a template for Excel")
    blank = download.value.path().read_bytes()
    send_file(page, "schedule.xlsx", blank)
    expect(page.get_by_role("main")).to_contain_text("The file has no rows to save")

    workbook, start = openpyxl.load_workbook(io.BytesIO(blank)), timezone.localdate() + timedelta(2)
    for msid, share in ((PRIMARY, 70), (SECONDARY, 30)):
        workbook.active.append(["AS-1", PRIMARY, start, "percentage", msid, share])
    workbook.save(filled := io.BytesIO())
    send_file(page, "schedule.xlsx", filled.getvalue())

    expect(page.get_by_role("main")).to_contain_text(f"{SECONDARY}, the highest Secondary MSID")
    page.get_by_text("Show the figures").click()
    expect(page.get_by_role("row", name="period 20 35.000 15.000 50.000")).to_be_visible()
    confirm(page)


def test_a_supplier_says_what_a_column_is_and_is_not_asked_again(sign_in):
    page = sign_in("ALDR")
    header = "Declaration,Site,Type,MPAN,Role,Start,Contract Close\n"

    press(page, "Upload an EMR Declaration")
    send_file(page, "ours.csv", f"{header}E1,Works,msid,{IMPORT_2},boundary,{FUTURE},31/12/2099")
    expect(page.get_by_role("row", name="Contract Close")).to_contain_text("31/12/2099")
    page.get_by_label("Contract Close").select_option(label="Effective to")
    press(page, "Use these columns")
    confirm(page)

    press(page, "Upload another file")
    send_file(page, "next.csv", f"{header}E2,Dock,msid,{IMPORT_1},boundary,{FUTURE},30/06/2099")
    confirm(page)

    ends = EmrDeclaration.objects.order_by("declaration_id").values_list("effective_to", flat=True)
    assert list(map(str, ends)) == ["2099-12-31", "2099-06-30"]


def test_a_data_service_sends_readings_in_the_background_and_sees_them(sign_in):
    page = sign_in("DATA")
    rows = f"MPAN,Start,kWh\n{IMPORT_1},2026-01-15T12:00Z,1.5\n{IMPORT_1},2026-01-15T12:30Z,2\n"

    press(page, "Upload readings")
    send_file(page, "january.csv.gz", gzip.compress(rows.encode()))
    confirm(page)

    page.get_by_role("searchbox").fill(IMPORT_1)
    page.keyboard.press("Enter")
    expect(page.get_by_role("main")).to_contain_text(re.compile(r"Metered\s*3\.5 kWh"))


def test_a_distributor_adds_a_loss_factor_by_keyboard_on_a_phone(sign_in):
    page = sign_in("LOND")
    page.set_viewport_size({"width": 360, "height": 700})

    def tab_to(name: str) -> None:
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.innerText") == name:
                return
        pytest.fail(f"The keyboard cannot reach {name}")

    def follow(name: str) -> None:
        tab_to(name)
        with page.expect_navigation():
            page.keyboard.press("Enter")

    tab_to("Menu")
    page.keyboard.press("Enter")
    follow("Line Loss Factors")
    follow("Add Line Loss Factor")
    tab_to("Skip to the content")
    page.keyboard.press("Enter")
    # Past the link back to the register. Day and month are alike, whichever comes first.
    page.keyboard.press("Tab")
    for name, typed in (
        ("distributor", "12"),
        ("llf_id", "30A"),
        ("settlement_date", "06062026"),
        ("settlement_period", "7"),
        ("factor", "1.05"),
    ):
        for _ in range(3):
            if page.evaluate("document.activeElement.name") != name:
                page.keyboard.press("Tab")
        page.keyboard.type(typed)
    follow("Continue")
    follow("Confirm and save")

    assert str(LineLossFactor.objects.get()) == "12 30A 2026-06-06 7"
