"""Claims, disputes, readings, runs and results by API."""

import pytest

from tests.support import market as m
from tests.support.runs import day_of_readings, run_here

pytestmark = pytest.mark.usefixtures("market")

V1 = "/api/v1/"
NOTE = {"text": "Our contract runs on"}


def only(client, route):
    [row] = client.get(V1 + route).json()["results"]
    return row


def test_a_backdated_claim_is_approved_disputed_and_resolved(api):
    winner, loser, analyst = api("FLXB"), api("FLXA"), api(None)
    cells = {"party_id": "FLXB", "bm_unit_id": "V__CFLXB001", "effective_from": "2026-03-01"}
    pair = m.row("msid_pairs", import_msid=m.IMPORT_1, export_msid=m.EXPORT_1, **cells)

    held = winner.post(V1 + "msid-pairs/", [pair])
    approve = f"{V1}claims/{held.json()['claim']}/approve/"
    assert (held.status_code, winner.post(approve, NOTE).status_code) == (202, 403)
    assert loser.get(V1 + "claims/").json()["results"] == []
    assert analyst.post(approve, NOTE).json()["status"] == "approved"

    dispute = f"{V1}losses/{only(loser, 'losses/')['id']}/dispute/"
    assert winner.post(dispute, NOTE).status_code == 404
    assert loser.post(dispute, NOTE).json()["grounds"] == NOTE["text"]

    case = f"{V1}exceptions/{only(loser, 'exceptions/?kind=pair_dispute')['id']}/"
    assert loser.post(case + "comment/", {"text": "Here"}).json()["events"][-1]["text"] == "Here"
    assert analyst.post(case + "resolve/", NOTE).json()["status"] == "resolved"
    for route in ("losses/", "exceptions/", "notifications/", "submissions/"):
        assert b"FLXB" not in loser.get(V1 + route).content


def test_readings_go_in_from_the_agent_and_out_to_the_holders(api):
    rows = day_of_readings(m.IMPORT_1, "1.5")
    query = {"meter_id": m.IMPORT_1, "first_day": "2026-06-17"}

    assert api("BRCH").post(V1 + "readings/", rows).status_code == 403
    assert api("DATA").post(V1 + "readings/", rows).json()["tables"]["readings"]["added"] == 48

    first = api("FLXA").get(V1 + "readings/", query).json()["results"][0]
    assert (first["period_start"], first["kwh"]) == ("2026-06-16T23:00:00Z", "1.500")
    assert api("FLXB").get(V1 + "readings/", query).json()["results"] == []


def test_each_party_gets_its_own_results(api):
    m.load(readings=day_of_readings(m.IMPORT_1, "100"))
    run = run_here()
    url = f"{V1}results/secondary-bm-unit-volumes/"

    page = api("FLXA").get(url, {"run": run.pk, "settlement_period": 1}).json()
    assert [row["demand_mwh"] for row in page["results"]] == ["0.100000"]
    for party in ("FLXB", "ALDR"):
        export = api(party).get(url + "export.csv", {"settlement_date": "2026-06-17"})
        assert export.getvalue().count(b"\n") == 1
    assert api("FLXA").get(url, {"settlement_date": "2026-06-18"}).status_code == 404


def test_only_an_analyst_starts_a_run_and_a_retry_starts_no_second(api):
    asked, analyst = {"settlement_date": "2026-06-17"}, api(None)

    first, again = (analyst.post(V1 + "runs/", asked).json() for _ in range(2))

    assert (first["status"], first["id"]) == ("queued", again["id"])
    assert api("ALDR").post(V1 + "runs/", asked).status_code == 403
    assert api("ALDR").get(f"{V1}runs/{first['id']}/").status_code == 404


def test_facilities_are_public_and_amsids_are_not(api, client):
    m.load(emr_declarations=[m.row("emr_declarations")])

    published = client.get(V1 + "facilities/", {"on": "2026-06-17"}).json()

    assert published == [{"name": "Works", "declaration": "EMR"}]
    assert api("DATA").post(V1 + "amsids/").status_code == 403
    assert api("FLXA").post(V1 + "amsids/").json()["import_amsid"].startswith("77")
