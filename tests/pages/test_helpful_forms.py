"""Hints, ids of the wrong shape, what a check page says of a meter, and where a receipt leads."""

import re
from pathlib import Path

import pytest
from django.conf import settings
from django.forms import TextInput
from django.urls import reverse
from playwright.sync_api import expect

from registers import files
from registers.domain.examples import example_of, example_rows
from registers.domain.tables import TABLES
from registers.models.tables.balancing_services import Asset, AssetAllocation, MsidPair
from registers.models.tables.shared_meters import AllocationSchedule
from registers.models.tables.standing_data import BmUnit
from registers.pages.common.catalogue import catalogue
from tests.support import market as m
from tests.support.market import FUTURE, row
from tests.support.pages import add, as_answers, as_csv, confirm, send_on, text_of, upload


def link(page, text: str) -> str:
    return re.search(rf'href="([^"]*)">{text}<', page.text)[1].replace("&amp;", "&")


def test_each_typed_field_of_each_register_has_an_example_that_can_be_read(as_party):
    client = as_party()
    for name, entry in catalogue().items():
        if entry.register.model:
            form = client.get(reverse("add", args=[name])).context["form"]
            typed = [f for f in form if isinstance(f.field.widget, TextInput)]
            bare = {f.name for f in typed if ", such as " not in f.help_text}
            assert {name for name in bare if not name.endswith("-2")} == {"why"}, name
            free = [c for c in entry.typed_columns if not c.choices]
            examples = {c.name: example_of(entry.table, c) for c in free}
            files.from_records(name, [example_rows(entry.table)[0] | examples], name).frame()


@pytest.mark.parametrize(("party", "example"), [("FLXA", "V__CFLXA002"), ("ALDR", "2__CALDR001")])
def test_the_example_of_a_units_id_is_the_partys_next(as_party, party, example):
    assert f"such as {example}." in text_of(as_party(party).get(reverse("add", args=["bm_units"])))


def test_in_a_browser_odd_ids_are_refused_or_remarked_on_and_a_new_asset_is_allocated(page, client):
    m.load_market()
    m.load(line_loss_factors=[row("line_loss_factors", llf_id="202")])
    client.force_login(m.user("FLXA"))
    page.goto("/")
    name = settings.SESSION_COOKIE_NAME
    page.context.add_cookies([{"name": name, "value": client.cookies[name].value, "url": page.url}])
    main = page.get_by_role("main")

    def answer(label: str, value: str) -> None:
        main.get_by_role("textbox", name=label).fill(value)
        main.get_by_role("button", name="Continue").click()

    def change(label: str, value: str) -> None:
        main.get_by_role("button", name=f"Change {label}").click()
        answer(label, value)

    def save() -> None:
        expect(main).not_to_contain_text("Please note")
        main.get_by_role("button", name="Confirm and save").click()
        expect(main.get_by_role("heading", name="Saved")).to_be_visible()

    page.goto(reverse("add", args=["bm_units"]))
    main.get_by_label("Type").select_option("secondary")
    main.get_by_label("GSP Group").select_option("_C")
    main.get_by_label("Effective from").fill(FUTURE)
    answer("BM Unit", "Kite London 3")
    expect(main.locator(".field-error")).to_contain_text("is not like a Secondary BM Unit's id")
    answer("BM Unit", "V__CFLXB003")
    expect(main).to_contain_text("V__CFLXB003 has another Party's code, FLXB")
    change("BM Unit", "V__CFLXA003")
    save()
    main.get_by_role("link", name="See the record").click()
    expect(main.get_by_role("heading", level=1)).to_contain_text("BM Unit V__CFLXA003")

    page.goto(reverse("add", args=["assets"]))
    amsid = main.get_by_label("Import AMSID").input_value()
    main.get_by_label("GSP Group").select_option("_C")
    main.get_by_label("Connection type").select_option("L")
    main.get_by_label("Boundary MSIDs").fill(m.SITE)
    main.get_by_label("Effective from").fill(FUTURE)
    answer("LLF id", "999")
    expect(main).to_contain_text("has no Line Loss Factors for the LLF id 999")
    change("LLF id", "202")
    save()
    main.get_by_role("link", name="Allocate it to a BM Unit").click()
    main.get_by_role("button", name="Continue").click()
    save()

    units = BmUnit.objects.filter(effective_from=FUTURE).values_list("bm_unit_id", flat=True)
    assert list(units) == ["V__CFLXA003"]
    assert Asset.objects.get(import_amsid=amsid).llf_id == "202"
    assert AssetAllocation.objects.get(import_amsid=amsid).bm_unit_id == "V__CFLXA001"


def test_a_misshapen_id_is_refused_even_if_the_check_page_is_skipped(as_party):
    page = add(
        as_party(),
        "parties",
        [row("parties", party_id="Kite Ltd", name="K", roles="vlp")],
        confirm="",
    )

    assert "up to eight capitals" in page.context["form"].errors["party_id"][0]


def test_an_uploaded_id_of_the_wrong_shape_can_be_used_amended_and_ended(as_party):
    client, unit = as_party("FLXA"), row("bm_units", bm_unit_id="Kite London 3")
    preview = upload(client, "bm_units", as_csv([unit]))
    assert "Kite London 3 is not like" in text_of(preview)
    assert "Upload MSID Pairs" in text_of(confirm(client, preview))
    stored = BmUnit.objects.filter(bm_unit_id="Kite London 3")

    def change(route: str, **answers):
        url = reverse(route, args=["bm_units", stored.get().pk])
        return client.post(url, {"why": "Tidying", "confirm": "", **answers}, follow=True)

    renamed = change("amend", **as_answers("bm_units", [unit | {"bm_unit_id": "Kite London 4"}]))
    assert "bm_unit_id" in renamed.context["form"].errors
    change("amend", **as_answers("bm_units", [unit | {"name": "Batteries"}]))
    add(
        client,
        "msid_pairs",
        [row("msid_pairs", bm_unit_id="Kite London 3", effective_from=FUTURE)],
        confirm="",
    )
    receipt = change("end", effective_to=FUTURE)

    assert (stored.get().name, str(stored.get().effective_to)) == ("Batteries", FUTURE)
    assert MsidPair.objects.filter(bm_unit_id="Kite London 3")
    assert link(receipt, "See the record") == catalogue()["bm_units"].record_url(stored.get())


def test_an_llf_id_of_the_wrong_shape_is_refused_unless_it_has_factors(as_party):
    client, asset = as_party("FLXA"), row("assets", llf_id="LOW-1")

    assert "llf_id" in add(client, "assets", [asset]).context["form"].errors
    m.load(line_loss_factors=[row("line_loss_factors", llf_id="LOW-1")])
    assert "Check your answers" in text_of(add(client, "assets", [asset]))


def test_the_check_page_describes_a_meter_that_the_party_holds(as_party):
    page = text_of(add(as_party("FLXA"), "delivered_volumes", [row("delivered_volumes")]))
    assert (
        f"{m.IMPORT_1} Advanced import meter in London (_C), supplied by ALDR: non-domestic, high"
        " voltage, LLF id 30A. FLXA has it in a pair for boundary use, in V__CFLXA001."
    ) in page

    volume = row("delivered_volumes", import_id=m.BATTERY)
    page = text_of(add(as_party("FLXA"), "delivered_volumes", [volume]))
    assert f"The import meter of Battery in London (_C), behind {m.SITE}." in page


@pytest.mark.paragraph("P344 BR5.8")
def test_a_preview_is_no_way_to_look_a_meter_up(as_party):
    def echo(party: str, table: str, column: str, msid: str) -> str:
        answers = row(table, effective_from=FUTURE, **{column: msid})
        return add(as_party(party), table, [answers]).context["meters"][msid]

    others = (m.IMPORT_2, m.BIRCH_IMPORT, m.DE_ENERGISED)
    assert {
        echo("FLXA", table, column, msid)
        for table, column in (("msid_pairs", "import_msid"), ("assets", "boundary_msids"))
        for msid in others
    } == {"A registered import meter in London (_C). Its details are not yours to see."}

    paired, free = (
        echo("ALDR", "emr_declarations", "meter_id", id) for id in (m.IMPORT_1, m.IMPORT_2)
    )
    assert paired == free
    assert "supplied by ALDR" in free


def test_an_asset_with_no_pair_on_its_boundary_leads_to_one_and_then_to_its_allocation(as_party):
    client = as_party("FLXA")
    asset = row("assets", boundary_msids=m.IMPORT_2, effective_from=FUTURE)

    def follow(receipt, text: str, **answers: str):
        check = send_on(client, client.get(link(receipt, text)), **answers)
        return send_on(client, check, confirm="")

    receipt = add(client, "assets", [asset], confirm="")
    receipt = follow(
        receipt, "Register a pair on its boundary.*?", bm_unit_id="V__CFLXA001", status="active"
    )
    receipt = follow(
        receipt, "Allocate an asset.*?", import_amsid=asset["import_amsid"], status="active"
    )

    allocation = AssetAllocation.objects.get(import_amsid=asset["import_amsid"])
    assert link(receipt, "See the record") == catalogue()["asset_allocations"].record_url(
        allocation
    )
    assert asset["import_amsid"] in link(receipt, "Send its delivered volumes")


def test_a_receipt_offers_only_what_the_party_can_do(as_party):
    claim = text_of(add(as_party("FLXA"), "msid_pairs", [row("msid_pairs")], confirm=""))
    assert "Sent for approval" in claim
    assert "See the record" not in claim

    suppliers = text_of(add(as_party("ALDR"), "assets", [row("assets")], confirm=""))
    assert "Put it in an EMR Declaration" in suppliers
    assert "llocate" not in suppliers


@pytest.mark.parametrize(
    ("party", "table", "column", "is_flagged"),
    [
        ("FLXA", "msid_pairs", "bm_unit_id", True),
        ("NESO", "msid_pairs", "bm_unit_id", False),
        ("FLXA", "bm_units", "gsp_group", True),
    ],
)
def test_an_empty_form_flags_what_the_rules_will_ask_of_this_party(
    as_party, party, table, column, is_flagged
):
    errors = as_party(party).post(reverse("add", args=[table])).context["form"].errors

    assert (column in errors) == is_flagged


@pytest.mark.parametrize("table", ["assets", "bm_units", "parties", "msid_pairs"])
def test_a_list_links_to_its_own_submissions(as_party, table):
    client, entry = as_party(), catalogue()[table]

    page = client.get(link(client.get(entry.url), "Submissions to this register"))

    assert f"Submissions of {entry.title}" in text_of(page)


def test_no_template_asks_a_table_for_something_that_is_also_a_columns_name():
    """A template tries `table[name]` before `table.name`."""
    columns = {name for table in TABLES.values() for name in table.schema}
    templates = Path(__file__).parents[2] / "templates"
    text = "".join(path.read_text() for path in templates.rglob("*.html"))
    asked = set(re.findall(r"entry\.(?:register\.)?table\.(\w+)", text))

    assert asked
    assert not asked & columns


def test_a_schedule_is_shown_as_submitted_by_a_party_however_it_came(as_party):
    m.send(m.actor("ALDR", "FLXA"), allocation_schedules=m.schedule(schedule_id="OWN"))
    m.send(m.actor(), allocation_schedules=m.schedule(schedule_id="BY-HAND"))
    m.load(allocation_schedules=m.schedule(schedule_id="LOADED"))
    m.load(allocation_schedules=m.schedule(schedule_id="STATED", submitted_by="ALDR"))
    client, entry = as_party("BRCH"), catalogue()["allocation_schedules"]

    senders = {"OWN": "ALDR", "BY-HAND": "BSCCo", "LOADED": "BSCCo", "STATED": "ALDR"}
    for id, sender in senders.items():
        url = entry.record_url(AllocationSchedule.objects.filter(schedule_id=id).first())
        assert f"Submitted by {sender} " in text_of(client.get(url))
        assert f"Submitted by: {sender} " in text_of(client.get(f"{url}history/"))
    for url in (entry.url, f"{entry.url}?known_at=2999-01-01"):
        page = text_of(client.get(url))
        assert "OWN" in page
        assert "aldr-flxa-editor" not in page


def test_only_the_demo_suggests_meters(as_party, settings):
    client, urls = as_party("FLXA"), [reverse("things_to_try"), reverse("file_to_try")]

    assert [client.get(url).status_code for url in urls] == [404, 404]
    assert urls[0] not in client.get("/").text

    settings.DEMO = True
    assert m.IMPORT_2 in text_of(client.get(urls[0]))
    assert urls[0] in client.get("/").text
