"""The registers by API."""

from urllib.parse import urlsplit

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from registers.models.records import MODELS
from registers.models.submissions import Submission
from settlement_portal.api.common.parsing import WriteThrottle
from tests.support import market as m

PAIRS = "/api/v1/msid-pairs/"
HELD = f"{PAIRS}FLXA/{m.IMPORT_1}/boundary/2026-01-01/"
NEW_PAIR = m.row("msid_pairs", effective_from=m.FUTURE)


def route(table):
    return f"/api/v1/{table.replace('_', '-')}/"


def every_row(client, url):
    while url:
        page = client.get(url).json()
        yield from page["results"]
        url = page["next"]


def test_a_batch_can_be_tried_saved_and_safely_sent_again(market, api):
    flex = api("FLXA")

    receipts = [
        flex.post(PAIRS + query, [NEW_PAIR]).json()
        for query in ("?dry_run=true", "?reason=Won", "")
    ]

    tallies = [receipt["tables"]["msid_pairs"] for receipt in receipts]
    assert [(t["added"], t["unchanged"]) for t in tallies] == [(1, 0), (1, 0), (0, 1)]
    saved = Submission.objects.get(reason="Won").pk
    assert [receipt["submission"] for receipt in receipts] == [None, saved, None]


def test_a_misspelt_dry_run_is_refused_and_not_taken_for_a_real_one(market, api):
    response = api("FLXA").post(PAIRS + "?dryrun=true", [NEW_PAIR])

    assert (response.status_code, response.json()["faults"][0]["column"]) == (400, "dryrun")


def test_several_tables_are_saved_together_or_not_at_all(market, api):
    unit = m.row("bm_units", bm_unit_id="V__CFLXA002")
    pair = {**NEW_PAIR, "bm_unit_id": "V__CFLXA002"}
    flex, url = api("FLXA"), "/api/v1/submissions/"

    refused = flex.post(
        url, {"msid_pairs": [{**pair, "import_msid": m.NORTHERN}], "bm_units": [unit]}
    )
    saved = flex.post(url, {"msid_pairs": [pair], "bm_units": [unit]})

    assert refused.status_code == 400
    assert saved.json()["tables"]["bm_units"]["added"] == 1
    assert len(flex.get("/api/v1/refusals/").json()["results"]) == 1


def test_a_row_is_read_ended_and_withdrawn_by_its_business_key(market, api):
    flex, before = api("FLXA"), timezone.now()
    assert flex.get(HELD).json()["export_msid"] == m.EXPORT_1

    flex.patch(HELD + "?reason=Over", {"effective_to": "2026-05-31"})
    latest = flex.get(HELD + "history/").json()[0]
    assert (latest["why"], latest["changes"]) == ("Over", {"effective_to": [None, "2026-05-31"]})

    june = {"on": "2026-06-01", "import_msid": m.IMPORT_1}
    assert flex.get(PAIRS, june).json()["results"] == []
    assert len(flex.get(PAIRS, {**june, "known_at": before.isoformat()}).json()["results"]) == 1
    assert [flex.delete(HELD).status_code for _ in range(2)] == [200, 404]


def test_only_its_own_party_reaches_a_row_and_only_an_editor_changes_it(market, api, client):
    assert client.get(HELD).status_code == 401
    for party in ("FLXB", "ALDR"):
        other = api(party)
        answers = [other.get(HELD), other.get(HELD + "history/"), other.delete(HELD)]
        assert {answer.status_code for answer in answers} == {404}
    reader = api("FLXA", "reader")
    assert (reader.delete(HELD).status_code, reader.post(PAIRS, [NEW_PAIR]).status_code) == (
        403,
        403,
    )


def test_no_register_tells_a_supplier_of_a_virtual_lead_party(market, api):
    m.load(delivered_volumes=[m.row("delivered_volumes")])
    supplier = api("ALDR")

    for table in MODELS:
        assert b"FLXA" not in supplier.get(route(table)).content
        assert b"FLXA" not in supplier.get(route(table) + "export.csv").getvalue()


def test_pages_follow_a_key_with_empty_parts_in_a_constant_number_of_queries(market, api):
    rows = [*m.schedule(), *m.schedule(settlement_period=2), *m.schedule(schedule_id="A/B 1%")]
    m.load(allocation_schedules=rows)
    supplier, url = api("ALDR"), route("allocation_schedules")

    whole = supplier.get(url).json()["results"]
    assert len(whole) == len(rows)
    assert list(every_row(supplier, url + "?limit=1")) == whole
    assert [supplier.get(urlsplit(row["url"]).path).json() for row in whole] == whole

    counts = []
    for limit in (1, 6):
        with CaptureQueriesContext(connection) as queries:
            supplier.get(url, {"limit": limit})
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.parametrize("table", m.MARKET)
def test_an_export_loads_again_unchanged(market, api, table):
    analyst = api(None)
    file = SimpleUploadedFile("ours.csv", analyst.get(route(table) + "export.csv").getvalue())

    receipt = analyst.post(route(table), {"file": file}, format="multipart").json()

    assert receipt["tables"][table]["unchanged"] == len(m.MARKET[table])


def test_a_file_says_what_its_columns_are_in_form_fields(market, api):
    text = "Unit,Import MSID,Use,Status,From,Closing,Review\n"
    text += f"V__CFLXA001,{m.IMPORT_2},boundary,active,{m.FUTURE},31/12/2099,01/06/2099\n"

    def send(**fields):
        file = SimpleUploadedFile("ours.csv", text.encode())
        return api("FLXA").post(PAIRS, {"file": file, **fields}, format="multipart")

    choices = ["Unit=bm_unit_id", "Closing=effective_to"]
    asked = {fault["column"]: fault["message"] for fault in send().json()["faults"]}
    assert 'the form field map set to "Closing=effective_to"' in asked["Closing"]
    assert asked.keys() == {"Unit", "Closing", "Review"}
    assert send(map=choices, ignore="Reveiw").status_code == 400
    assert send(map=choices, ignore="Review").json()["tables"]["msid_pairs"]["added"] == 1
    assert (
        api("FLXA").get(PAIRS, {"import_msid": m.IMPORT_2}).json()["results"][0]["effective_to"]
        == "2099-12-31"
    )


def test_numbers_are_kept_exactly_and_the_party_need_not_be_named(market, api):
    flex, url = api("FLXA"), route("delivered_volumes")
    body = f"""[{{"import_id": "{m.IMPORT_1}", "settlement_date": "2026-06-17",
        "settlement_period": 1, "mwh": 123456789.123456789}}]"""

    flex.post(url, body, content_type="application/json")

    assert flex.get(url).json()["results"][0]["mwh"] == "123456789.123456789"


@pytest.mark.parametrize(
    "body",
    ["", "{", "[1]", "null", "[NaN]", "[" * 100_000, '[{"use": {"a": []}}]', '[{"\\ud800": 1}]'],
    ids=lambda body: body[:20],
)
def test_a_malformed_body_is_refused_in_the_usual_shape(market, api, body):
    response = api("FLXA").post(PAIRS, body, content_type="application/json")

    assert (response.status_code, set(response.json())) == (400, {"detail", "faults"})


def test_a_post_without_its_slash_is_not_turned_into_a_get(market, api):
    assert api("FLXA").post(PAIRS.rstrip("/"), [NEW_PAIR]).status_code == 404


def test_size_and_rate_are_limited(market, api, settings, monkeypatch):
    flex = api("FLXA")
    monkeypatch.setattr(WriteThrottle, "rate", "1/minute", raising=False)
    assert [flex.post(PAIRS, []).status_code for _ in range(2)] == [200, 429]
    assert flex.get(PAIRS).status_code == 200

    settings.API_JSON_BYTES = 10
    assert flex.post(PAIRS, [NEW_PAIR]).status_code == 413
