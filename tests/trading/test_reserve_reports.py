"""Replacement Reserve by quarter hour, and what the Settlement Report's sub-flows hold of it."""

import csv
import io
from datetime import timedelta
from decimal import Decimal

import pytest
from django.urls import reverse

from calculations.engine import local
from calculations.engine.trading.indicative import INDICATIVE_INPUTS, indicative
from calculations.trading.activations import activation_report
from calculations.trading.reports import Report
from registers.domain import calendar
from registers.domain.tables import TABLES
from tests.support.market import actor, user
from tests.support.runs import run_here
from tests.support.trading_day import (
    BASE,
    DAY,
    GENERATOR,
    SECONDARY,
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


@pytest.mark.paragraph("P344 BR24.6", "P344 BR24.9 to BR24.13", "P344 BR25.5")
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
