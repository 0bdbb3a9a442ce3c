"""A case leads straight to what puts it right."""

from datetime import date

import pytest

from calculations.engine.exceptions import finding_kinds
from calculations.engine.trading import findings as trading
from registers.actors import Actor
from registers.domain.findings import Finding
from registers.models.cases import Case
from registers.operations.review import validation
from registers.operations.review.cases import reconcile
from registers.pages.casework.cure_kinds import CURES
from registers.pages.casework.cures import Cures
from registers.pages.common.catalogue import catalogue
from registers.pages.common.plain_words import placed
from tests.support import market as m
from tests.support.market import row
from tests.support.pages import bytes_of, confirm, text_of, upload
from tests.support.runs import DAY, run_here


@pytest.fixture
def market(db):
    m.load_market()


def cures(case, *party_ids):
    return {link.text: link.url for link in Cures(case, m.actor(*party_ids)).links()}


def test_every_kind_that_a_run_or_a_validation_raises_has_a_cure():
    kinds = {*finding_kinds.MESSAGES, *trading.MESSAGES, *(c.kind for c in validation.CHECKS)}
    assert kinds - CURES.keys() == set()
    for kind, each in CURES.items():
        for cure in each:
            assert set(cure.columns.split()) <= {*catalogue()[cure.table].table.schema}, kind


def test_every_cure_opens(market, browse):
    cases = reconcile("run", [Finding(k, m.IMPORT_1, "Wrong.", "FLXA", DAY, (1,)) for k in CURES])
    analyst = m.actor()
    addresses = {link.url for case in cases for link in Cures(case, analyst).links()}
    client = browse(analyst.user)
    assert len(addresses) > 30
    assert {url for url in addresses if client.get(url).status_code != 200} == set()


def test_the_rows_to_fill_in_cure_the_case_once_they_are_filled(market, browse):
    run_here()
    case = Case.objects.get(kind="missing_take", subject="_C")
    client = browse(m.user())
    header, *rows = bytes_of(client.get(cures(case)["Download the rows to fill in"])).splitlines()
    assert (len(rows), rows[0]) == (48, b"_C,2026-06-17,1,,")
    text = b"\n".join([header, *(line[:-1] + b"0.004," for line in rows)]).decode()
    confirm(client, upload(client, "gsp_group_takes", text))
    run_here(run_type="R1")
    case.refresh_from_db()
    assert (case.status, cures(case)) == ("closed", {})


@pytest.mark.paragraph("P344 BR5.8")
def test_a_party_is_offered_only_what_it_may_do_and_on_its_own_days(market, browse):
    later = date(2026, 6, 18)
    m.load(metering_systems=[row("metering_systems", msid=m.IMPORT_1, effective_to=DAY)])
    new = row("metering_systems", msid=m.IMPORT_1, supplier_id="BRCH", effective_from=later)
    m.load(metering_systems=[new])
    unread = [
        Finding("missing_reading", m.IMPORT_1, "Send it.", party_id, day, (3,))
        for party_id in ("FLXA", "ALDR")
        for day in (DAY, later)
    ]
    holders, suppliers = reconcile("run", unread)
    meter = f"/meters/{m.IMPORT_1}/?day=2026-06-17"
    assert cures(holders, "FLXA") == {"See the readings of 17 Jun 2026": meter}
    links = cures(suppliers, "ALDR")
    assert links["Upload Readings"] == f"/registers/readings/upload/?meter={m.IMPORT_1}"
    rows = bytes_of(browse(m.user("ALDR")).get(links["Download the rows to fill in"]))
    # Period 3 starts at 01:00 BST.
    assert rows.decode().splitlines()[1:] == [f"{m.IMPORT_1},2026-06-17T00:00:00Z,,A"]
    client, filled = browse(m.user("ALDR")), rows.decode().replace("Z,,", "Z,1.5,")
    assert "Fill in kWh on each row" in text_of(client.get(suppliers.get_absolute_url()))
    unfilled = text_of(upload(client, "readings", rows, meter=m.IMPORT_1))
    assert "Fill it in" in unfilled
    assert "Say what each column is" not in unfilled
    receipt = confirm(client, upload(client, "readings", filled, meter=m.IMPORT_1))
    assert f'href="{meter}"' in receipt.text
    assert client.get(meter).context["periods"][2].kwh == 1.5
    reader = Actor.of(m.user("ALDR", level="reader"))
    assert [link.url for link in Cures(suppliers, reader).links()] == [meter]


def test_forms_open_filled_in(market, browse):
    declared = [row("emr_declarations", meter_id=meter) for meter in (m.IMPORT_1, m.IMPORT_2)]
    m.load(emr_declarations=declared)
    m.load(metering_systems=[row("metering_systems", msid=m.IMPORT_2, effective_to=DAY)])
    validation.validate()

    def form_of(kind, party_id):
        [url] = cures(Case.objects.get(kind=kind), party_id).values()
        page = browse(m.user(party_id)).get(url)
        return page.context["form"], page.context["back"]

    form, _ = form_of("pair_to_confirm", "DATA")
    assert (form["msid"].value(), form["effective_from"].value()) == (m.IMPORT_1, m.START)
    form, record = form_of("invalid_declaration", "ALDR")
    assert form["effective_to"].value() == str(DAY)
    assert m.IMPORT_2 in browse(m.user("ALDR")).get(record).text


def test_a_missing_delivered_volume_has_a_row_for_each_pair_and_asset_of_the_unit(market, browse):
    message = trading.MESSAGES["missing_delivered_volume"].format(subject="V__CFLXA001")
    found = Finding("missing_delivered_volume", "V__CFLXA001", message, "FLXA", DAY, (4, 7))
    [case], client = reconcile("run", [found]), browse(m.user("FLXA"))

    _, rows = Cures(case, m.actor("FLXA")).rows_to_fill()

    assert sorted(rows.select("import_id", "settlement_period", "mwh").rows()) == [
        (id, period, None) for id in sorted([m.IMPORT_1, m.BATTERY]) for period in (4, 7)
    ]
    page = text_of(client.get(case.get_absolute_url()))
    assert "Submit its Delivered Volumes." in page
    assert "Settlement Periods 4 (01:30 to 02:00), 7 (03:00 to 03:30)" in page


def test_a_case_says_once_what_its_days_share_and_gives_each_its_own_count(market, browse):
    m.load(
        gsp_group_takes=[
            row("gsp_group_takes", gsp_group="_C", settlement_date=DAY, settlement_period=1, mwh=1)
        ]
    )
    for day, count in ((DAY, 2), (date(2026, 6, 18), 5)):
        message = f"Unread. The most is {count}. To list them, use `explain exceptions mwh`."
        found = Finding("missing_export_readings", "_C", message, None, day, (1,))
        reconcile(f"run:{day}", [found])

    page = browse(m.user()).get(Case.objects.get(subject="_C").get_absolute_url(), follow=True)

    assert page.context["found"] == "Unread."
    assert [span.message for span in page.context["spans"]] == ["The most is 2.", "The most is 5."]
    assert "GSP Group Takes" not in page.context["behind"]


def test_a_note_names_its_column_as_a_page_does_and_leaves_a_files_name_alone():
    said = "row 1, effective_from: S-2026-06-17 starts on 2026-06-17."
    worded = "Effective from: S-2026-06-17 starts on 17 Jun 2026."
    assert placed(said) == worded
    assert placed(f"msid_pairs.csv, {said}") == f"msid_pairs.csv, row 1, {worded}"
