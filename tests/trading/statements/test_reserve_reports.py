"""Replacement Reserve by quarter hour, and what the Settlement Report's sub-flows hold of it."""

import csv
import io
from datetime import timedelta
from decimal import Decimal

import pytest
from django.urls import reverse

from calculations.engine import local
from calculations.engine.trading.indicative import INDICATIVE_INPUTS, indicative
from calculations.reports.statements.activations import activation_report
from calculations.reports.statements.reports import Report
from registers.actors import Actor
from registers.domain import calendar
from registers.domain.tables import TABLES
from tests.support.market import actor, user
from tests.support.runs import run_here
from tests.support.trading_day import (
    BASE,
    DAY,
    GENERATOR,
    SECONDARY,
    TOWN,
    WORKS,
    activation,
    frame,
    market,
    send,
)

HOUR, QUARTER = calendar.period_start(DAY, 31), timedelta(minutes=15)


@pytest.mark.paragraph("P344 BR14.1", "P344 BR15.1")
def test_each_quarter_hour_s_standard_product_is_listed_in_each_period_that_it_reaches():
    blocks = [activation(GENERATOR, HOUR, 2, 96, 70), activation(GENERATOR, HOUR, 3, -48, 30)]
    results = local.settle(market(rr_activations=blocks), DAY, reports=False)
    # A ramp leaves half the level for five minutes, halved, beyond the boundary: MW / 48.
    assert results["rr_standard_products"].drop("settlement_date", "bm_unit_id").rows() == [
        (31, HOUR + QUARTER, "up", 24 - 2, 70),
        (31, HOUR + 2 * QUARTER, "down", -1, 30),
        (32, HOUR + QUARTER, "up", 2, 70),
        (32, HOUR + 2 * QUARTER, "down", -12 + 1, 30),
    ]


def test_a_block_of_no_mw_keeps_its_direction():
    blocks = [activation(GENERATOR, HOUR, 1, mw, 70) for mw in (-4, 0)]
    blocks[1]["direction"] = "up"
    quarters = local.settle(market(rr_activations=blocks), DAY, reports=False)["rr_quarter_hours"]
    assert quarters.select("direction", "volume_mwh").rows() == [("down", -1), ("up", 0)]


@pytest.mark.paragraph("P344 BR28.1", "P344 BR28.2")
def test_a_period_whose_activations_net_to_zero_has_its_indicative_figures():
    blocks = [activation("T_UP-1", HOUR, 1, 48, 70), activation("T_DOWN-1", HOUR, 1, -48, 70)]
    tables = {name: TABLES[name].empty() for name in INDICATIVE_INPUTS}
    results = indicative(DAY, tables | {"rr_activations": frame("rr_activations", blocks)})
    assert results["price_actions"].is_empty()
    assert results["system_prices"].select("settlement_period", "niv_mwh").rows() == [
        (30, 0),
        (31, 0),
    ]
    assert results["rr_quarter_hours"]["cashflow_gbp"].to_list() == [-12 * 70, 12 * 70]
    assert results["accepted_volumes"]["volume_mwh"].to_list() == [-1, 1, -11, 11]


@pytest.mark.paragraph("P344 BR9.6", "P344 BR6.2")
def test_the_activation_report_lists_a_secondary_bm_unit_s_quarter_hours(loaded, client):
    blocks = [(SECONDARY, 6), (SECONDARY, -6), (GENERATOR, 9)]
    send(rr_activations=[activation(unit, HOUR, 1, mw, 70, "PT30M") for unit, mw in blocks])
    client.force_login(user("FLEX"))
    response = client.get(reverse("activations"), {"date": DAY, "csv": 1})
    rows = csv.DictReader(io.StringIO(b"".join(response.streaming_content).decode()))
    assert [
        (r["bm_unit_id"], r["quarter_start"][11:16], Decimal(r["volume_mwh"])) for r in rows
    ] == [(SECONDARY, start, mwh) for start in ("14:00", "14:15") for mwh in (-1.5, 1.5)]
    assert (
        "RR activations by quarter hour" in client.get(reverse("activations"), {"date": DAY}).text
    )
    # The two cancel and move nothing, but a delivered volume is still owed.
    assert activation_report(DAY, actor("FLEX"))[0].missing == (31,)


@pytest.mark.paragraph("P344 BR24.13", "P344 BR25.5")
def test_the_netso_s_report_has_every_bm_unit_and_a_virtual_lead_party_s_its_dynamic_data(loaded):
    midnight, rate = calendar.day_start(DAY), {"item": "run_up_rate"}
    send(
        rr_activations=[activation(SECONDARY, HOUR, 2, 4.8, 70)],
        dynamic_data=[
            rate
            | {"bm_unit_id": unit, "notified_at": midnight + timedelta(hours=h), "value": value}
            for unit in (SECONDARY, GENERATOR)
            for h, value in ((-90, 1), (-30, 2), (20, 3), (24, 4))
        ],
    )
    run = run_here(DAY)
    netso = Report(run, "NESO", actor("NESO"))
    assert set(netso.group("bm_unit_charges")["bm_unit_id"]) == {BASE, GENERATOR, SECONDARY}
    assert netso.group("rr_standard_products")["volume_mwh"].to_list() == [
        Decimal("1.1"),
        Decimal("0.1"),
    ]
    for name in ("accepted_volumes", "rr_quarter_hours", "non_delivery", "supplier_adjustments"):
        assert len(netso.group(name)) == len(Report(run, "FLEX", actor("FLEX")).group(name)) > 0
    assert netso.group("daily_supplier_adjustments").rows() == [(DAY, BASE, Decimal("0.75"))]
    assert netso.group("daily_trading_charges")["party_id"].to_list() == ["NESO"]
    assert set(Report(run, "NESO", actor("SUPP")).group("bm_unit_charges")["bm_unit_id"]) == {BASE}

    own = Report(run, "FLEX", actor("FLEX"))
    assert own.group("dynamic_data").select("bm_unit_id", "value").rows() == [
        (SECONDARY, 2),
        (SECONDARY, 3),
    ]
    (items,) = (batch for batch in own.items() if "dynamic_data" in batch["group"])
    assert items.filter(item="dynamic_value")["value"].to_list() == ["2.000", "3.000"]


#: A group, an item and a value that it has. Beside the paper market's offer, 4.8 MW are activated
#: at £70 in the second quarter hour of period 31. Of the 1.2 MWh, the ramp leaves 0.1 to period 32.
REPORTED = [
    ("exchange_rate", "eur_per_gbp", "1.17"),
    ("bm_unit_charges", "rr_cashflow_gbp", "84"),
    ("daily_system_cashflows", "total_rr_cashflow_gbp", "84"),
    ("system_cashflows", "total_rr_cashflow_gbp", "84"),
    ("bm_unit_charges", "rr_deviation_cashflow_gbp", "0"),
    ("daily_trading_charges", "rr_deviation_cashflow_gbp", "0"),
    ("system_prices", "rr_deviation_price", "0"),
    ("system_prices", "system_price", "50"),
    ("bm_unit_charges", "metered_mwh", "-1.25"),
    ("bm_unit_charges", "bm_cashflow_gbp", "120"),
    ("bm_unit_charges", "non_delivery_charge_gbp", "17.5"),
    ("bm_unit_charges", "offer_deviation_mwh", "0"),
    ("bm_unit_charges", "secondary_delivered_mwh", "0.75"),
    ("rr_bids", "price", "64"),
    ("rr_activations", "mw", "4.8"),
    ("rr_quarter_hours", "volume_mwh", "1.2"),
    ("rr_standard_products", "volume_mwh", "1.1"),
    ("rr_need_met", "price", "70"),
    ("rr_interconnector_schedules", "mw", "2"),
    ("acceptances", "level_to", "-2"),
]


@pytest.mark.paragraph("P344 BR24.1 to BR24.12", "P344 BR25.1 to BR25.8")
def test_each_sub_flow_holds_the_items_that_p344_asks_for(loaded):
    block = activation(SECONDARY, HOUR, 2, 4.8, 70)
    bid = {"bid_id": "B7", "party_id": "FLEX", "maximum_mw": 5, "price": 64, "status": "available"}
    send(
        rr_bids=[block | bid],
        rr_activations=[block],
        rr_need_met=[block],
        rr_interconnector_schedules=[block | {"interconnector_id": "LINK", "mw": 2}],
        exchange_rates=[{"provider": "B", "eur_per_gbp": Decimal("1.17"), "effective_from": DAY}],
    )
    run = run_here(DAY)
    send(parties=[{"party_id": "FLEX", "name": "Flex", "roles": ["vlp"], "account": "energy"}])
    reports = [
        Report(run_here(DAY, "R1"), "FLEX", actor("FLEX")),
        Report(run, "NESO", actor("NESO")),
        Report(run, None, Actor.operator()),
        Report(run, "FLEX", actor("FLEX")),
    ]
    for sub_flow, report in enumerate(reports, 1):
        groups = {name: report.group(name) for name in report.groups}
        lacking = [
            (g, i) for g, i, value in REPORTED if Decimal(value) not in groups[g][i].to_list()
        ]
        assert (report.sub_flow, lacking) == (sub_flow, [])


@pytest.mark.paragraph("P344 BR5.5", "P344 BR6.3")
def test_a_lead_party_gets_its_meters_volumes_and_hears_of_a_delivery_that_matches_no_pair():
    stray = {"party_id": "FLEX", "import_id": TOWN, "settlement_date": DAY, "settlement_period": 4}
    tables = market(delivered_volumes=[stray | {"mwh": 1}])
    tables["line_loss_factors"] = tables["line_loss_factors"].with_columns(factor=Decimal("1.04"))
    results = local.settle(tables, DAY)
    first = results["secondary_meter_volumes"].filter(settlement_period=1)
    assert first.select("meter_id", "demand_mwh", "losses_mwh").rows() == [
        (WORKS, 2, Decimal("0.08"))
    ]
    assert results["exceptions"].select("kind", "subject").rows() == [
        ("unmatched_delivered_volume", TOWN)
    ]


def test_a_run_from_before_the_standard_products_still_has_its_report_and_pages(loaded, client):
    send(rr_activations=[activation(SECONDARY, HOUR, 2, 4.8, 70)])
    run = run_here(DAY)
    run.results.filter(table="rr_standard_products").delete()
    groups = {
        batch["group"][0] for batch in Report(run, "FLEX", actor("FLEX")).items() if len(batch)
    }
    assert {"rr_quarter_hours", "rr_standard_products"} & groups == {"rr_quarter_hours"}
    client.force_login(user("FLEX"))
    assert "RR activations" in client.get(reverse("unit_period", args=[run.pk, 31, SECONDARY])).text


def test_a_day_with_instructions_but_no_activations_says_so(loaded, client):
    line = {"time_from": HOUR, "time_to": HOUR + timedelta(minutes=30), "level_from": 2}
    issued = {"acceptance_id": "1", "accepted_at": HOUR - timedelta(minutes=5), "level_to": 2}
    send(acceptances=[{"bm_unit_id": SECONDARY, "settlement_date": DAY} | line | issued])
    client.force_login(user("FLEX"))
    page = client.get(reverse("activations"), {"date": DAY}).text
    assert SECONDARY in page
    assert "There were no RR activations on this day" in page
