"""Changing from a date, conditional requests and previews, by API."""

import pytest

from calculations.models.runs import Run
from registers.models.tables.balancing_services import MsidPair
from tests.support import market as m

PAIRS = "/api/v1/msid-pairs/"
HELD = f"{PAIRS}FLXA/{m.IMPORT_1}/boundary/2026-01-01/"


@pytest.fixture
def flex(market, api):
    Run.objects.create(settlement_date="2026-03-02", run_type="SF", status="published")
    return api("FLXA")


def statuses():
    rows = MsidPair.objects.filter(import_msid=m.IMPORT_1).order_by("effective_from")
    return [(str(row.effective_from), row.status) for row in rows]


def test_change_from_keeps_the_earlier_days_and_history_follows_it(flex):
    assert flex.patch(f"{HELD}?change_from=2026-04-01", {"status": "inactive"}).status_code == 200

    assert statuses() == [("2026-01-01", "active"), ("2026-04-01", "inactive")]
    later = HELD.replace("01-01", "04-01")
    assert [entry["action"] for entry in flex.get(f"{later}history/").json()] == ["added"]
    change, first = flex.get(f"{later}history/?whole=true").json()
    assert (change["action"], change["since"], first["action"]) == (
        "changed",
        "2026-04-01",
        "added",
    )
    assert change["changes"] == {"status": ["active", "inactive"]}


@pytest.mark.parametrize("method", ["patch", "delete"])
def test_if_match_refuses_a_change_to_a_row_that_has_changed(flex, method):
    old = flex.get(HELD).headers["ETag"]
    assert flex.patch(HELD, {"status": "baselined"}, headers={"If-Match": old}).status_code == 200

    def again(etag):
        return getattr(flex, method)(HELD, {"status": "inactive"}, headers={"If-Match": etag})

    assert (again(old).status_code, again(old).json()["faults"][0]["kind"]) == (412, "stale")
    assert statuses() == [("2026-01-01", "baselined")]
    assert again(f"W/{flex.get(HELD).headers['ETag']}").status_code == 200


def test_a_dry_run_shows_each_row_before_and_after_and_can_be_insisted_on(flex):
    later = m.row(
        "msid_pairs", import_msid=m.IMPORT_1, effective_from="2026-02-01", effective_to="2026-02-28"
    )

    preview = flex.post(f"{PAIRS}?dry_run=true", later).json()["preview"]

    assert [
        (
            row["action"],
            *(row["after"][name] for name in ("effective_from", "effective_to", "export_msid")),
        )
        for row in preview["rows"]
    ] == [
        ("ended", "2026-01-01", "2026-01-31", m.EXPORT_1),
        ("added", "2026-02-01", "2026-02-28", None),
        ("added", "2026-03-01", None, m.EXPORT_1),
    ]
    assert (preview["settled_days"], preview["lost_days"]) == ([], [])
    flex.patch(HELD, {"status": "inactive"})
    assert flex.post(f"{PAIRS}?expecting={preview['fingerprint']}", later).status_code == 412


def test_a_call_that_loses_a_settled_day_still_works_and_says_so(flex):
    receipt = flex.patch(HELD, {"effective_from": "2026-04-01"}).json()

    assert statuses() == [("2026-04-01", "active")]
    assert receipt["notes"] == [f"{m.IMPORT_1} will no longer count on 1 settled day: 2 Mar 2026."]


def test_a_change_from_a_date_can_be_repeated(flex):
    url = f"{HELD}?change_from=2026-04-01"
    flex.patch(url, {"status": "inactive"})

    again = flex.patch(url, {"status": "inactive"})

    assert (again.status_code, again.json()["submission"]) == (200, None)
    assert flex.patch(url, {"status": "active"}).status_code == 400
    assert statuses() == [("2026-01-01", "active"), ("2026-04-01", "inactive")]


def test_an_end_tells_of_later_rows_and_can_take_them_out(flex):
    flex.patch(f"{HELD}?change_from=2026-04-01", {"status": "baselined"})
    end = {"effective_to": "2026-03-10"}

    assert "comes back on 1 Apr 2026" in flex.patch(HELD, end).json()["notes"][0]
    assert flex.patch(f"{HELD}?remove_later_rows=true", end).json()["notes"] == []
    assert statuses() == [("2026-01-01", "active")]
