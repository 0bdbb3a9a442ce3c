"""Advice notes, reports, credit and public data, on the paper market of tests/support."""

import csv
import io
from datetime import timedelta
from decimal import Decimal

import polars as pl
import pytest
from django.urls import reverse
from playwright.sync_api import expect

from calculations.models.runs import Run
from calculations.pages.analysis.explain import url_of
from calculations.reports.statements import credit, monthly, public
from calculations.reports.statements.activations import activation_report
from calculations.reports.statements.advice_notes import AdviceNote
from calculations.reports.statements.reports import Report
from calculations.scheduling import digests
from registers.actors import Actor
from registers.domain import calendar
from registers.models.cases import Case
from registers.models.records import MODELS
from registers.operations.tables import starter
from tests.support.market import actor, user
from tests.support.runs import finish, run_here
from tests.support.trading_day import (
    BASE,
    CALLED,
    DAY,
    GENERATOR,
    SECONDARY,
    WORKS,
    activation,
    send,
)

NOON = calendar.period_start(DAY, 27)
RESERVE = {
    "rr_bids": [
        activation(SECONDARY, NOON, 1, 4, 60)
        | {"bid_id": "B1", "party_id": "FLEX", "maximum_mw": 4, "status": "available"}
    ],
    "rr_activations": [activation(SECONDARY, NOON, 1, 4, 70)],
    "rr_need_met": [activation("", NOON, 1, 4, 70)],
    "exchange_rates": [{"provider": "A", "eur_per_gbp": Decimal("1.15"), "effective_from": DAY}],
}


def downloaded(response):
    return list(csv.DictReader(io.StringIO(b"".join(response.streaming_content).decode())))


@pytest.mark.paragraph("P344 BR11.3", "P344 BR17.3")
def test_a_later_run_is_reconciled_against_the_one_before(loaded):
    run_here(DAY, "II")
    first = AdviceNote(run_here(DAY, "SF"), "FLEX", actor("FLEX"))
    assert (first.lines[-1].change, first.due) == (0, 90)
    send(rr_activations=[activation(SECONDARY, NOON, 1, 4, 70)])
    note = AdviceNote(run_here(DAY, "R1"), "FLEX", actor("FLEX"))
    # 1 MWh is paid at 70 and never delivered: 20 is taken back, and it is 1 MWh short at 50.
    assert {line.figure.term: line.change for line in note.lines if line.change} == {
        "CRR": 70,
        "CND": -20,
        "CAEI": -50,
    }
    assert (note.lines[-1].amount, note.due) == (90, 0)


def test_an_advice_note_says_when_its_run_used_the_starter_set(loaded, client):
    client.force_login(user("FLEX"))
    before = run_here(DAY, "SF")
    starter.load(Actor.operator())
    for run, is_marked in ((before, False), (run_here(DAY, "R1"), True)):
        page = client.get(reverse("advice_note", args=[run.pk, "FLEX"]))
        assert ("rests on the starter set" in page.text) == is_marked


def test_of_two_runs_at_once_a_party_is_paid_on_one(loaded, client):
    slow = Run.objects.create(settlement_date=DAY, run_type="SF")
    quick = run_here(DAY, "R1")
    runs = [quick, finish(slow), run_here(DAY, "R2")]
    assert [AdviceNote(run, "FLEX", actor("FLEX")).due for run in runs] == [90, 0, 0]
    client.force_login(user("FLEX"))
    page = client.get(reverse("advice_note", args=[slow.pk, "FLEX"]))
    assert f"Run {quick.pk} was asked for later and published first" in page.text


def test_nothing_is_paid_on_a_run_that_comes_after_a_further_one(loaded, client, monkeypatch):
    final = run_here(DAY, "RF")
    monkeypatch.setattr("calculations.engine.trading.stage.BALANCING_DATA", ())
    runs = [final, run_here(DAY, "R1"), run_here(DAY, "DF")]
    # Only RF has charges, of 90. R1 does not take them back, and DF does.
    assert [AdviceNote(run, "FLEX", actor("FLEX")).due for run in runs] == [90, 0, -90]
    client.force_login(user("FLEX"))
    page = client.get(reverse("advice_note", args=[runs[1].pk, "FLEX"]))
    assert "The Final Reconciliation run had already been published" in page.text
    digests.send_digest(DAY)
    assert "Against the RF run: Net credit down £90.00" in client.get("/notifications/").text


def test_a_note_that_was_paid_on_out_of_order_by_an_earlier_release_stands(db):
    final, first = (
        Run.objects.create(
            settlement_date=DAY, run_type=kind, status="published", finished_at=NOON + timedelta(n)
        )
        for n, kind in enumerate(["RF", "R1"])
    )
    note = AdviceNote(first, "FLEX", Actor.operator())
    assert (note.is_for_information, note.last_paid) == (False, final)
    later = Run(pk=first.pk + 1, settlement_date=DAY, finished_at=NOON + timedelta(2))
    assert AdviceNote(later, "FLEX", Actor.operator()).last_paid == first


def test_a_run_with_no_charges_takes_back_those_of_the_run_before(loaded, client, monkeypatch):
    run_here(DAY)
    monkeypatch.setattr("calculations.engine.trading.stage.BALANCING_DATA", ())
    later = run_here(DAY, "R1")
    client.force_login(user("FLEX"))
    assert [note.due for note in client.get(reverse("advice_notes")).context["notes"]] == [-90, 90]
    assert "Due from you" in client.get(reverse("advice_note", args=[later.pk, "FLEX"])).text


@pytest.mark.paragraph("P344 BR24.13", "P344 BR25.9", "P344 BR26.1", "P344 BR26.2")
def test_each_party_gets_its_own_sub_flow_and_nothing_of_another_s(loaded, client, monkeypatch):
    monkeypatch.setattr("calculations.reports.statements.reports.RECORDS_AT_ONCE", 20)
    send(**RESERVE)
    run = run_here(DAY)
    parties = ("SUPP", "NESO", None, "FLEX")
    assert [Report(run, party, Actor.operator()).sub_flow for party in parties] == [1, 2, 3, 4]

    client.force_login(user("FLEX"))
    items = downloaded(client.get(reverse("party_report", args=[run.pk, "FLEX"]), {"csv": "all"}))
    values = {(item["group"], item["item"]): item["value"] for item in items}
    assert values["exchange_rate", "eur_per_gbp"] == "1.150000"
    assert values["daily_trading_charges", "rr_cashflow_gbp"] == "70.00"
    assert values["daily_system_cashflows", "total_rr_cashflow_gbp"] == "70.000000"
    assert values["rr_bids", "price"] == "60.00"
    periods = [
        i for i in items if (i["group"], i["item"]) == ("system_prices", "settlement_period")
    ]
    assert [(i["record"], i["value"]) for i in periods] == [(str(n), str(n)) for n in range(1, 49)]
    assert "account_imbalances" not in {group for group, _ in values}
    assert not {GENERATOR, "GENR", "SUPP"} & {item["value"] for item in items}

    supplier = Report(run, "SUPP", actor("SUPP"))
    assert supplier.group("daily_supplier_adjustments").rows() == [(DAY, BASE, Decimal("0.75"))]
    assert not {SECONDARY, WORKS, "FLEX"} & set(pl.concat(supplier.items())["value"])

    own = [
        reverse("advice_note", args=[run.pk, "FLEX"]),
        reverse("party_period", args=[run.pk, "FLEX", CALLED]),
        reverse("charge", args=[run.pk, "FLEX", "imbalance_cashflow_gbp"]),
        reverse("unit_period", args=[run.pk, 27, SECONDARY]),
        reverse("party_report", args=[run.pk, "FLEX"]),
        url_of(run, "daily_trading_charges", "net_credit_gbp", {"party_id": "FLEX"}),
        reverse("advice_notes", query={"party": "FLEX"}),
    ]
    assert {client.get(url).status_code for url in own} == {200}
    client.force_login(user("SUPP"))
    assert {client.get(url).status_code for url in own} == {404}
    assert client.get(reverse("market_report", args=[run.pk])).status_code == 403


@pytest.mark.paragraph(
    "P344 BR8.4", "P344 BR22.6", "P344 BR27.1 to BR27.6", "P344 BR28.1", "P344 BR28.2"
)
def test_anyone_may_read_public_data_as_soon_as_it_arrives(loaded, client):
    def rows(dataset):
        url = reverse("public_api", args=[dataset])
        return client.get(url, {"settlement_date": DAY}).json()["results"]

    assert rows("rr-period-cashflows") == []
    send(**RESERVE)
    assert [row["cashflow_gbp"] for row in rows("rr-period-cashflows")] == ["70.000000"]
    assert rows("system-prices")[26]["system_price"] == "70.00000"
    assert rows("exchange-rate")[0]["eur_per_gbp"] == "1.150000"
    assert any(dataset.name in MODELS for dataset in public.DATASETS.values())
    for slug, dataset in public.DATASETS.items():
        assert dataset.name not in MODELS or MODELS[dataset.name].is_public
        assert client.get(reverse("public_dataset", args=[slug]), {"date": DAY}).status_code == 200
    stack = client.get(reverse("price_stack", args=[27]), {"date": DAY})
    assert "RR need up 12:00Z" in stack.text
    url = reverse("public_api", args=["rr-bids"])
    assert client.post(url).status_code == 405
    assert client.get(url, {"settlement_date": "9999-12-31"}).status_code == 400


@pytest.mark.paragraph("P344 BR9.6")
def test_the_activation_report_says_which_delivered_volumes_are_due(loaded):
    send(rr_activations=[activation(SECONDARY, NOON, 2, 4, 70)])
    (called,) = activation_report(DAY, actor("FLEX"))
    assert (called.periods, called.missing) == ((CALLED, 27, 28), (27, 28))
    assert called.due == DAY + timedelta(1)
    assert activation_report(DAY, actor("SUPP")) == []


@pytest.mark.paragraph("P344 BR29.1", "P344 BR30.1", "P344 BR2.8")
def test_credit_is_estimated_until_a_run_settles_the_day(loaded):
    days = {"effective_from": DAY, "effective_to": DAY}
    send(
        credit_assessments=[{"bm_unit_id": BASE, "capacity_mw": -50, "load_factor": 0.5, **days}],
        credit_cover=[
            {"party_id": party_id, "amount": amount, "effective_from": DAY}
            for party_id, amount in (("SUPP", 14_000), ("GENR", 1000), ("FLEX", 0))
        ],
    )

    def indebtedness():
        return {p: held.indebtedness for p, held in credit.positions(DAY, Actor.operator()).items()}

    # The Supplier is assessed at 25 MW all day and bought 480 MWh. £12,000 is 86% of its cover.
    assert indebtedness() == {"SUPP": 600 - 480, "GENR": 0.75, "FLEX": 0}
    credit.warn(DAY)
    open_cases = Case.objects.filter(scope="credit", status="open")
    assert list(open_cases.values_list("party_id", "kind")) == [("SUPP", "credit_default_level_1")]

    run_here(DAY, "II")
    assert indebtedness() == pytest.approx(
        {"SUPP": -25 / 100, "GENR": 12.5 / 100, "FLEX": -90 / 100}
    )
    credit.warn(DAY)
    assert not open_cases.exists()
    assert list(credit.positions(DAY, actor("FLEX"))) == ["FLEX"]
    assert [bill.total for bill in monthly.bills(DAY, actor("FLEX"))] == [125 + 60]


def test_from_a_line_of_the_advice_note_to_the_acceptance_and_the_meters(
    transactional_db, loaded, client, page, live_server
):
    run_here(DAY)
    client.force_login(user("FLEX"))
    name, cookie = next(iter(client.cookies.items()))
    page.context.add_cookies([{"name": name, "value": cookie.value, "url": live_server.url}])
    page.goto(reverse("advice_notes"))
    page.get_by_role("link", name="17 Jun 2026").click()
    expect(page.get_by_text("£90.00")).to_be_visible()
    page.get_by_role("link", name="BM Unit cashflow").click()
    page.get_by_role("link", name=SECONDARY).click()
    expect(page.get_by_role("group", name="Acceptances")).to_contain_text("17 Jun 2026, 09:00 BST")
    expect(page.get_by_role("group", name="Non-delivery")).to_contain_text("17.50")
    page.get_by_role("link", name=WORKS).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(WORKS)
