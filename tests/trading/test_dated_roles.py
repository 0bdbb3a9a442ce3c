"""A Party's roles and accounts, and a BM Unit's Lead Party, are those of the day in question."""

from datetime import date, timedelta

import pytest
from django.urls import reverse

from calculations.engine import local
from calculations.reports.statements import credit, monthly
from calculations.reports.statements.reports import Report
from calculations.rules.roles import roles_on
from registers.actors import Actor
from registers.domain.faults import Refused
from registers.models.parties import Party, PartyRole
from registers.models.tables.trading import CreditAssessment
from registers.operations.amendments import end, withdraw
from tests.support.market import actor, user
from tests.support.runs import run_here
from tests.support.trading_day import CALLED, DAY, GENERATOR, SECONDARY, frame, market, send

OPERATOR = Actor.operator()
LONG_AGO, FAR_OFF = date(2020, 1, 1), date(2090, 3, 8)
ONE_DAY = timedelta(1)


def party(party_id, *roles, **more):
    return {"party_id": party_id, "name": party_id, "roles": list(roles), **more}


def spell(party_id, role, first, last=None, **more):
    days = {"qualified_from": LONG_AGO, "effective_from": first, "effective_to": last}
    return {"party_id": party_id, "role": role, **days, **more}


def contract(buyer, day):
    accounts = {"seller_account": "production", "buyer_account": "consumption"}
    when = {"settlement_date": day, "settlement_period": 3}
    return {"contract_id": "K9", "seller_id": "GENR", "buyer_id": buyer, "mwh": 2} | accounts | when


def kinds_refused(change, *args, **tables):
    with pytest.raises(Refused) as refusal:
        change(*args, **tables)
    return [(fault.kind, fault.column) for fault in refusal.value.faults]


@pytest.mark.paragraph("P344 BR1.1", "P344 BR1.5")
@pytest.mark.parametrize(
    ("day", "roles", "account"),
    [
        (date(2026, 2, 28), ["trader"], None),
        (date(2026, 3, 1), ["trader", "vlp"], "energy"),
        (date(2026, 3, 31), ["trader", "vlp"], "energy"),
        (date(2026, 4, 1), ["trader"], None),
        (date(2026, 9, 1), ["trader", "vlp"], None),
    ],
)
def test_a_role_is_held_in_its_spells_or_always_if_it_has_none(day, roles, account):
    parties = frame("parties", [party("KITE", "trader", "vlp"), party("WREN", "vlp")])
    spells = [
        spell("KITE", "vlp", date(2026, 3, 1), date(2026, 3, 31), account="energy"),
        spell("KITE", "vlp", date(2026, 9, 1)),
    ]
    held = roles_on(parties, frame("party_roles", spells), day)
    assert held.select("roles", "account").rows() == [(roles, account), (["vlp"], None)]


@pytest.mark.paragraph("P344 BR1.4", "P344 BR1.5")
@pytest.mark.parametrize(
    ("spells", "account"),
    [
        ([spell("FLEX", "trader", DAY + ONE_DAY)], "virtual"),
        ([spell("FLEX", "trader", DAY)], "consumption"),
        (
            [spell("FLEX", "trader", FAR_OFF), spell("FLEX", "vlp", DAY, account="energy")],
            "consumption",
        ),
    ],
)
def test_a_run_settles_in_the_account_of_its_day(spells, account):
    tables = market(party_roles=spells, parties=[party("FLEX", "vlp", "trader")])
    tables["parties"] = tables["parties"].unique("party_id", keep="last")
    charges = local.settle(tables, DAY, reports=False)["bm_unit_charges"]
    assert set(charges.filter(bm_unit_id=SECONDARY)["account"]) == {account}


def test_the_netso_of_the_day_pays_the_system_operator_cashflow():
    spells = [spell("AOLD", "netso", LONG_AGO, DAY - ONE_DAY), spell("NESO", "netso", DAY)]
    tables = market(parties=[party("AOLD", "netso")], party_roles=spells)
    daily = local.settle(tables, DAY, reports=False)["daily_trading_charges"]
    # 120 for the offer, less 17.50 for what was not delivered.
    assert daily.filter(system_operator_cashflow_gbp=102.5)["party_id"].to_list() == ["NESO"]


@pytest.mark.paragraph("P344 BR1.4")
def test_a_contract_needs_energy_accounts_on_its_own_day(loaded):
    send(
        parties=[party("FLEX", "vlp", "trader"), party("LARK", "trader")],
        party_roles=[spell(party_id, "trader", DAY + ONE_DAY) for party_id in ("FLEX", "LARK")],
    )
    for buyer in ("FLEX", "LARK"):
        refused = kinds_refused(send, energy_contracts=[contract(buyer, DAY)])
        assert refused == [("no_energy_accounts", "buyer_id")]
        assert send(energy_contracts=[contract(buyer, DAY + ONE_DAY)]).submission


@pytest.mark.paragraph("P344 BR1.6")
@pytest.mark.parametrize("table", ["energy_contracts", "reallocations"])
def test_energy_accounts_are_kept_while_a_notification_is_to_come(loaded, table):
    send(parties=[party("FLEX", "vlp", account="energy")])
    share = {"bm_unit_id": GENERATOR, "party_id": "FLEX", "percent": 5}
    send(**{table: [contract("FLEX", FAR_OFF) | share]})
    virtual = {"account": "virtual_balancing"}
    for column, tables in [
        ("account", {"parties": [party("FLEX", "vlp", **virtual)]}),
        ("roles", {"parties": [party("FLEX", "vlp")]}),
        ("account", {"party_roles": [spell("FLEX", "vlp", LONG_AGO, **virtual)]}),
        ("effective_to", {"party_roles": [spell("FLEX", "vlp", LONG_AGO, FAR_OFF - ONE_DAY)]}),
    ]:
        assert kinds_refused(send, **tables) == [("accounts_in_use", column)]
    assert Party.objects.get(party_id="FLEX").account == "energy"
    after = spell("FLEX", "vlp", FAR_OFF + ONE_DAY, **virtual)
    assert send(party_roles=[spell("FLEX", "vlp", LONG_AGO, FAR_OFF), after]).submission


@pytest.mark.paragraph("P344 BR1.6")
def test_the_role_that_gives_them_cannot_be_ended_dropped_or_withdrawn_either(loaded):
    send(
        parties=[party("FLEX", "vlp", "trader")],
        party_roles=[spell("FLEX", "trader", LONG_AGO, LONG_AGO), spell("FLEX", "trader", DAY)],
        energy_contracts=[contract("FLEX", FAR_OFF)],
    )
    trading = PartyRole.objects.get(effective_from=DAY)
    assert kinds_refused(end, trading, FAR_OFF - ONE_DAY, OPERATOR) == [
        ("accounts_in_use", "effective_to")
    ]
    assert [kind for kind, _ in kinds_refused(withdraw, trading, OPERATOR)] == ["accounts_in_use"]
    assert kinds_refused(send, parties=[party("FLEX", "vlp")]) == [("accounts_in_use", "roles")]
    assert end(trading, FAR_OFF, OPERATOR).submission


@pytest.mark.paragraph("P344 BR1.6")
def test_past_contracts_do_not_stop_the_removal_but_the_receipt_tells_of_them(loaded):
    past = date(2025, 5, 6)
    send(
        parties=[party("FLEX", "vlp", account="energy")], energy_contracts=[contract("FLEX", past)]
    )
    (note,) = send(parties=[party("FLEX", "vlp")]).notes
    assert "FLEX would have no Energy Accounts" in note
    assert "on 2025-05-06" in note


@pytest.mark.paragraph("P344 BR1.7", "P344 BR1.8", "P344 BR1.9", "P344 BR2.8")
def test_monthly_charges_follow_the_roles_held_in_the_month(loaded):
    send(
        parties=[party("FLEX", "vlp", "trader"), party("LARK", "trader")],
        party_roles=[
            spell(party_id, "trader", date(2026, 8, 31), date(2026, 9, 1))
            for party_id in ("FLEX", "LARK")
        ],
    )

    def bills(month):
        found = monthly.bills(date(2026, month, 1), OPERATOR)
        return {
            bill.party.party_id: (bill.total, bill.has_funding_share)
            for bill in found
            if bill.party.party_id in ("FLEX", "LARK")
        }

    assert bills(7) == bills(10) == {"FLEX": (125 + 60, False)}
    assert bills(8) == bills(9) == {"FLEX": (500 + 60, True), "LARK": (500, True)}


def test_a_party_that_is_yet_to_be_the_netso_is_assessed_for_credit(loaded):
    send(
        parties=[party("GENR", "generator", "netso")], party_roles=[spell("GENR", "netso", FAR_OFF)]
    )
    assert "GENR" in credit.positions(DAY, OPERATOR)
    assert "GENR" not in credit.positions(FAR_OFF, OPERATOR)


@pytest.mark.paragraph("P344 BR25.9")
def test_a_past_day_s_report_stays_with_the_party_and_the_roles_of_that_day(loaded, client):
    sold = {"bm_unit_id": GENERATOR, "type": "transmission", "party_id": "LARK"}
    send(
        parties=[party("FLEX", "vlp", "trader"), party("LARK", "generator")],
        party_roles=[spell("FLEX", "trader", DAY + ONE_DAY)],
        bm_units=[sold | {"effective_from": DAY + ONE_DAY}],
        credit_assessments=[
            {"bm_unit_id": GENERATOR, "capacity_mw": 9, "load_factor": 1, "effective_from": DAY}
        ],
    )
    run = run_here(DAY)
    assert Report(run, "FLEX", actor("FLEX")).sub_flow == 4
    for party_id, rows, status in (("GENR", 1, 200), ("LARK", 0, 404)):
        report = Report(run, party_id, actor(party_id))
        assert len(report.group("physical_notifications")) == rows
        assert len(report.group("bm_unit_charges")) == 48 * rows
        client.force_login(user(party_id))
        page = client.get(reverse("unit_period", args=[run.pk, CALLED, GENERATOR]))
        assert page.status_code == status
        # The assessment runs on through the sale, so it is both Parties' to see.
        assert CreditAssessment.objects.visible_to(actor(party_id)).count() == 1
