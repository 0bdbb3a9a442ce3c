"""Two claims on one meter, claims that wait for an analyst, and what a Supplier may not learn."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection

from registers.domain.faults import Refused
from registers.domain.identifiers import is_msid
from registers.models.cases import Case
from registers.models.claims import Claim, Loss
from registers.models.notifications import Notification
from registers.models.tables.balancing_services import AssetAllocation, MsidPair
from registers.operations import amendments, history
from registers.operations.review import claims
from registers.operations.tables.assets import issue_amsids
from tests.support import market as m

FLXB = {"party_id": "FLXB", "bm_unit_id": "V__CFLXB001"}
ALDR = {"party_id": "ALDR", "bm_unit_id": "2__CALDR000"}
HELD = {"import_msid": m.IMPORT_1, "export_msid": m.EXPORT_1}
FUTURE, EVE = date(2099, 1, 1), date(2098, 12, 31)


def claim(party, dry_run=False, **cells):
    rows = [m.row("msid_pairs", **{"effective_from": FUTURE, **cells})]
    return m.send(m.actor(party), dry_run=dry_run, reason=f"{party} won it", msid_pairs=rows)


def holders(msid, day=FUTURE):
    return sorted(
        MsidPair.objects.on(day).filter(import_msid=msid).values_list("party_id", flat=True)
    )


@pytest.mark.paragraph("P344 BR4.3")
def test_a_claim_moves_the_pair_and_the_loser_is_told_but_not_who_has_it(market):
    claim("FLXB", **HELD, **FLXB)

    assert (holders(m.IMPORT_1, EVE), holders(m.IMPORT_1)) == (["FLXA"], ["FLXB"])
    notice = Notification.objects.get(party_id="FLXA")
    story = history.of(MsidPair.objects.get(party_id="FLXA", **HELD), m.actor("FLXA"))
    assert f"{m.IMPORT_1} is no longer in V__CFLXA001 from 1 Jan 2099" in notice.body
    assert "flxb" not in f"{notice.subject} {notice.body} {story}".lower()
    assert m.load(**m.MARKET).submission is None


def test_the_loser_disputes_once(market):
    claim("FLXB", **HELD, **FLXB)
    loss = Loss.objects.visible_to(m.actor("FLXA")).get()

    with pytest.raises(PermissionDenied):
        claims.dispute(loss, m.actor("FLXB"), "Not mine")
    claims.dispute(loss, m.actor("FLXA"), "Our contract runs on")
    with pytest.raises(Refused, match="already"):
        claims.dispute(loss, m.actor("FLXA"), "Again")

    assert Case.objects.values_list("kind", "party_id").get() == ("pair_dispute", "FLXA")


def test_the_netso_holds_a_pair_beside_a_lead_party(market):
    claim("NESO", party_id="NESO", bm_unit_id="", **HELD)

    assert holders(m.IMPORT_1) == ["FLXA", "NESO"]


def test_consent_is_dated_by_a_later_row(market):
    claim("FLXA", import_consent=True, **HELD)

    consent = MsidPair.objects.filter(**HELD).values_list("import_consent", flat=True)
    assert (consent.on(EVE).get(), consent.on(FUTURE).get()) == (None, True)
    assert not Loss.objects.exists()


def test_metering_on_metering_moves_an_asset_and_leaves_both_pairs(market):
    m.send(
        m.actor("FLXB"),
        msid_pairs=[
            m.row(
                "msid_pairs",
                import_msid=m.SITE,
                use="asset_metering",
                effective_from=FUTURE,
                **FLXB,
            )
        ],
        asset_allocations=[m.row("asset_allocations", effective_from=FUTURE, **FLXB)],
    )

    assert holders(m.SITE) == ["FLXA", "FLXB"]
    assert AssetAllocation.objects.on(FUTURE).get().party_id == "FLXB"
    assert Loss.objects.get().import_id == m.BATTERY


def test_a_backdated_claim_waits_whole_until_an_analyst_approves_it(market):
    tables = {
        "msid_pairs": [m.row("msid_pairs", import_consent=True)],
        "assets": [m.row("assets", boundary_msids=f"{m.IMPORT_2} {m.SITE}")],
        "delivered_volumes": [m.row("delivered_volumes", import_id=m.IMPORT_2, mwh="-0.000000001")],
    }
    receipt = m.send(m.actor("FLXA"), **tables)

    assert (receipt.submission, holders(m.IMPORT_2)) == (None, [])
    assert m.send(m.actor("FLXA"), **tables).claim == receipt.claim
    assert Case.objects.open().values_list("subject", "party_id").get() == (m.IMPORT_2, "")
    with pytest.raises(PermissionDenied):
        claims.approve(receipt.claim, m.actor("FLXA"))

    claims.approve(receipt.claim, m.actor(), "Contract seen")

    assert m.load(**tables).submission is None
    assert not Case.objects.open()
    with pytest.raises(Refused, match="decided already"):
        claims.reject(receipt.claim, m.actor())


def test_a_party_amends_its_own_past_days_at_once_but_not_earlier_ones(market):
    m.load(msid_pairs=[m.row("msid_pairs", effective_from="2026-03-01")])

    assert claim("FLXA", effective_from="2026-03-01", status="inactive").submission
    assert claim("FLXA", effective_from="2026-02-01").claim


def test_corrections_reach_back_only_as_far_as_the_parameter_says(market):
    m.load(parameters=[m.row("parameters", name="pair_amendment_working_days", value=34)])
    pair = MsidPair.objects.get(**HELD)

    with pytest.raises(Refused, match="reach back only"):
        amendments.end(pair, date(2026, 1, 2), m.actor("FLXA"))
    assert amendments.end(pair, FUTURE, m.actor("FLXA")).submission


def test_a_suppliers_clash_with_a_confidential_pair_goes_to_an_analyst(market):
    free = claim("ALDR", dry_run=True, **ALDR)
    for cells in ({"import_msid": m.SITE}, HELD):
        preview = claim("ALDR", dry_run=True, **cells, **ALDR)
        assert (preview.summary, preview.notes, preview.waits) == (free.summary, free.notes, [])

    receipt = claim("ALDR", import_msid=m.SITE, **ALDR)

    assert [fault.kind for fault in receipt.waits] == ["needs_analyst"]
    assert not Case.objects.visible_to(m.actor("ALDR"))
    with pytest.raises(Refused, match="both at the boundary"):
        claims.approve(receipt.claim, m.actor())
    assert Claim.objects.get().status == "waiting"


def test_with_consent_the_supplier_is_simply_refused(market):
    consented = m.row("msid_pairs", import_msid=m.SITE, use="asset_metering", import_consent=True)
    m.load(msid_pairs=[consented])

    with pytest.raises(Refused, match="both at the boundary"):
        claim("ALDR", import_msid=m.SITE, **ALDR)


def test_issued_amsids_are_sound_and_distinct(db):
    issued = issue_amsids(5)

    assert len(set(issued)) == 5
    assert all(is_msid(amsid) and amsid.startswith("77") for amsid in issued)


@pytest.mark.parametrize(("use", "accepted"), [("boundary", 2), ("differencing", 1)])
def test_two_claims_at_once_leave_one_holder(transactional_db, use, accepted):
    m.load_market()
    msids = [m.msid(100 + n) for n in range(4)]
    m.load(metering_systems=[m.row("metering_systems", msid=msid) for msid in msids])
    actors, together = {party: m.actor(party) for party in ("FLXA", "FLXB")}, Barrier(2)

    def claim_each(party):
        successes = 0
        for msid in msids:
            cells = {"party_id": party, "bm_unit_id": f"V__C{party}001", "import_msid": msid}
            rows = [m.row("msid_pairs", use=use, effective_from=FUTURE, **cells)]
            together.wait(20)
            try:
                successes += bool(m.send(actors[party], msid_pairs=rows).submission)
            except Refused as refusal:
                assert refusal.faults[0].kind == "second_differencing"  # noqa: PT017
        connection.close()
        return successes

    with ThreadPoolExecutor(2) as pool:
        assert sum(pool.map(claim_each, actors)) == accepted * len(msids)

    assert [len(holders(msid)) for msid in msids] == [1] * len(msids)
    assert Loss.objects.count() == (accepted - 1) * len(msids)
