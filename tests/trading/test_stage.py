"""The trading stage on the paper market of tests/support/trading_day.py."""

from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest

from calculations.engine import local
from calculations.engine.trading import rows
from calculations.engine.trading.indicative import INDICATIVE_INPUTS, bid_totals, indicative
from calculations.engine.trading.output_rows import Sheet
from calculations.engine.trading.stage import BALANCING_DATA
from registers.domain import calendar
from registers.domain.tables import TABLES
from tests.support.trading import F
from tests.support.trading_day import (
    BASE,
    CALLED,
    DAY,
    GENERATOR,
    SECONDARY,
    activation,
    frame,
    line,
    market,
)


def settle(tables, day=DAY):
    return local.settle(tables, day, reports=False)


def by(table, key, value):
    return dict(table.select(key, value).iter_rows())


@pytest.mark.paragraph("P344 BR9.2", "P344 BR11.2", "P344 BR17.2", "P344 BR23.10")
def test_a_day_from_readings_to_statements():
    results = settle(market())
    # The offer and the adjustment action cancel, so NIV is 0 and the price is the market's 50.
    assert set(results["system_prices"]["system_price"]) == {50}
    accounts = results["account_imbalances"].filter(settlement_period=CALLED)
    assert by(accounts, "party_id", "imbalance_mwh") == {
        "SUPP": 0,
        "FLEX": Decimal("-0.25"),
        "GENR": Decimal("-0.75"),
    }
    # FLEX: 120 - 0.25 * (120 - 50) - 0.25 * 50. The 50 of imbalance returns to the other two.
    assert by(results["daily_trading_charges"], "party_id", "net_credit_gbp") == {
        "FLEX": 90,
        "SUPP": 25,
        "GENR": Decimal("-12.50"),
        "NESO": Decimal("-102.50"),
    }
    assert results["exceptions"].is_empty()


def test_a_market_with_no_balancing_data_settles_its_volumes_and_no_money():
    results = settle({name: t for name, t in market().items() if name not in BALANCING_DATA})
    assert len(results["bm_unit_volumes"]) == 48
    assert results["trading_charges"].is_empty()


@pytest.mark.paragraph("P344 BR6.2")
def test_what_is_missing_is_reported_and_the_day_still_settles():
    tables = market()
    del tables["delivered_volumes"]
    tables["metered_volumes"] = tables["metered_volumes"].filter(pl.col("settlement_period") > 2)
    assert by(settle(tables)["exceptions"], "kind", "periods") == {
        "missing_delivered_volume": "20",
        "missing_metered_volume": "1-2",
        "losses_not_shared": "1-2",
    }


def test_an_unregistered_bm_unit_has_no_charges_but_its_acceptance_sets_the_price():
    start = calendar.period_start(DAY, 1)
    results = settle(
        market(
            acceptances=[line("T_NEW-1", start, 30, 8, acceptance_id="1", accepted_at=start)],
            bid_offer_pairs=[line("T_NEW-1", start, 30, 8, pair=1, bid_price=9, offer_price=300)],
        )
    )
    assert results["system_prices"].select("system_price", "niv_mwh").row(0) == (300, 4)
    assert "T_NEW-1" not in results["bm_unit_charges"]["bm_unit_id"]
    assert by(results["exceptions"], "kind", "subject") == {"unregistered_bm_unit": "T_NEW-1"}


def test_an_unregistered_bm_unit_s_reserve_meets_the_need_like_any_other():
    start = calendar.period_start(DAY, 1)

    def stack(unit):
        blocks = {
            "rr_activations": [activation(unit, start, 2, 48, 70)],
            "rr_need_met": [activation("", start, 2, 48, 70)],
        }
        actions = settle(market(**blocks))["price_actions"].filter(settlement_period=1)
        return by(actions, "id", "volume_mwh")

    # Of the 12 MWh needed, the ramp down leaves 1 to the next period: 24 MW for 5 minutes, halved.
    expected = {"RR need up 23:15Z": 12, "RR unpriced buy": -1}
    assert stack("T_NEW-1") == stack(GENERATOR) == expected


@pytest.mark.paragraph("P344 BR2.7")
def test_a_secondary_bm_unit_joins_no_trading_unit():
    members = [
        {"bm_unit_id": unit, "trading_unit_id": "STATION", "effective_from": DAY}
        for unit in (GENERATOR, SECONDARY)
    ]
    tables = market(trading_units=members)
    tables["metered_volumes"] = tables["metered_volumes"].with_columns(pl.col("mwh") + 1)
    tlm = by(settle(tables)["bm_unit_charges"].filter(settlement_period=1), "bm_unit_id", "tlm")
    assert tlm[GENERATOR] < 1 < tlm[BASE] == tlm[SECONDARY]


def test_figures_are_rounded_with_halves_away_from_zero():
    values = [F(5, 10**7), F(-5, 10**7), F(-1, 3 * 10**6), F(10**20, 3), None]
    sheet = Sheet("system_prices", ["niv_mwh"]).add({"niv_mwh": value} for value in values)
    assert sheet.frame()["niv_mwh"].cast(pl.String).to_list() == [
        "0.000001",
        "-0.000001",
        "0.000000",
        "33333333333333333333.333333",
        None,
    ]


@pytest.mark.paragraph("P344 BR9.3", "P344 BR9.4", "P344 BR12.1", "P344 BR14.1")
@pytest.mark.parametrize(
    ("day", "hour", "period"),
    [
        pytest.param(date(2026, 10, 25), 1, 5, id="the hour that comes twice"),
        pytest.param(date(2026, 3, 29), 1, 3, id="the hour after the one that is skipped"),
    ],
)
def test_reserve_across_a_clock_change(day, hour, period):
    start = datetime(day.year, day.month, day.day, hour, tzinfo=UTC)
    tables = market(day, rr_activations=[activation(GENERATOR, start, 1, 48, 70, "PT30M")])
    unit = settle(tables, day)["bm_unit_charges"].filter(
        pl.col("bm_unit_id") == GENERATOR, pl.col("rr_offer_mwh") != 0
    )
    # 24 MWh are paid in one period, and the ramps move 1 MWh into each of its neighbours.
    assert unit.select("settlement_period", "rr_offer_mwh", "rr_cashflow_gbp").rows() == [
        (period - 1, 1, 0),
        (period, 22, 24 * 70),
        (period + 1, 1, 0),
    ]


def test_tomorrow_s_first_activation_ramps_in_today_s_last_period():
    midnight = calendar.day_start(DAY + calendar.DAY)
    results = settle(market(rr_activations=[activation(GENERATOR, midnight, 1, 48, 70)]))
    last = results["bm_unit_charges"].filter(bm_unit_id=GENERATOR, settlement_period=48)
    assert last.select("rr_offer_mwh", "rr_cashflow_gbp").row(0) == (1, 0)


@pytest.mark.paragraph("P344 BR8.2", "P344 BR8.3")
def test_the_exchange_rate_is_the_mean_of_its_quotes_or_else_the_previous_day_s():
    quotes = [("A", "1.10", -2), ("B", "1.20", -2), ("A", "1.30", 1)]
    tables = market(
        exchange_rates=[
            {"provider": p, "eur_per_gbp": Decimal(rate), "effective_from": DAY + n * calendar.DAY}
            for p, rate, n in quotes
        ]
    )
    assert rows.exchange_rate(tables, DAY) == (F("1.15"), DAY - 2 * calendar.DAY)
    assert settle(tables)["exceptions"]["kind"].to_list() == ["missing_exchange_rate"]


@pytest.mark.paragraph("P344 BR27.6", "P344 BR28.1", "P344 BR28.2")
def test_indicative_figures_need_no_registration_or_metering():
    hour = datetime(2026, 6, 17, 12, tzinfo=UTC)
    block = activation("T_NEW-1", hour, 1, 48, 70)
    given = market(rr_activations=[block], rr_need_met=[block])
    results = indicative(DAY, {n: given.get(n, TABLES[n].empty()) for n in INDICATIVE_INPUTS})
    assert results["rr_schedules"]["level_to"].to_list() == [48, 48, 0]
    assert results["rr_quarter_hours"]["cashflow_gbp"].to_list() == [12 * 70]
    # The need is 12 MWh, of which the schedule has 11 in the period: 1 unpriced sell nets off.
    prices = results["system_prices"].filter(settlement_period=27)
    assert prices.select("system_price", "niv_mwh").row(0) == (70, 11)


@pytest.mark.paragraph("P344 BR27.2")
def test_bids_are_totalled_by_quarter_hour():
    hour = datetime(2026, 6, 17, 12, tzinfo=UTC)
    half_hour = activation(GENERATOR, hour, 1, 1, 70, "PT30M")
    bids = [
        half_hour | {"maximum_mw": mw, "status": status}
        for mw, status in ((40, "available"), (8, "restricted"))
    ]
    activated = frame("rr_activations", [activation(GENERATOR, hour, 2, 20, 70)])
    totals = bid_totals(frame("rr_bids", bids), activated)
    assert totals.drop("quarter_start").rows() == [("up", 12, 2, 0), ("up", 12, 2, 5)]
