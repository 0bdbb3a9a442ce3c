"""What the trading registers take, refuse and show."""

from datetime import UTC, datetime, timedelta

import pytest

from registers.domain.faults import Refused
from registers.models.records import MODELS
from tests.support.market import actor
from tests.support.trading_day import (
    BASE,
    DAY,
    GENERATOR,
    SECONDARY,
    activation,
    line,
    send,
)

NOON = datetime(2026, 6, 17, 12, tzinfo=UTC)
PERIOD = {"settlement_date": DAY, "settlement_period": 1}
BID = activation(SECONDARY, NOON, 1, 5, 70) | {"bid_id": "B1", "party_id": "FLEX"}
BID |= {"maximum_mw": 5, "status": "available"}
ACCEPTED = {"acceptance_id": "8", "accepted_at": NOON}
CONTRACT = {"contract_id": "C2", "seller_id": "GENR", "seller_account": "production"}
CONTRACT |= {"buyer_id": "FLEX", "buyer_account": "consumption", "mwh": 1, **PERIOD}


BAD_ROWS = [
    ("times_out_of_order", "acceptances", [line(GENERATOR, NOON, 0, 5, **ACCEPTED)]),
    ("overlapping_lines", "physical_notifications", [line(GENERATOR, NOON, 30, 5)]),
    ("line_too_long", "physical_notifications", [line(BASE, NOON, 12 * 60, 5)]),
    (
        "wrong_settlement_date",
        "physical_notifications",
        [line(BASE, NOON + timedelta(hours=11), 30, 5) | {"settlement_date": DAY + timedelta(2)}],
    ),
    (
        "two_acceptances",
        "acceptances",
        [line(SECONDARY, NOON, 5, 5, acceptance_id="7", accepted_at=NOON)],
    ),
    (
        "pair_sign",
        "bid_offer_pairs",
        [line(BASE, NOON, 30, 5, pair=-1, bid_price=1, offer_price=2)],
    ),
    (
        "two_prices",
        "bid_offer_pairs",
        [
            line(BASE, NOON + timedelta(minutes=n), 15, 5, pair=1, bid_price=1, offer_price=2 + n)
            for n in (0, 15)
        ],
    ),
    (
        "two_prices",
        "bid_offer_pairs",
        [
            line(BASE, NOON + timedelta(minutes=n), 45, 5, pair=1, bid_price=1, offer_price=2 + n)
            for n in (0, 45)
        ],
    ),
    (
        "rate_not_positive",
        "dynamic_data",
        [{"bm_unit_id": BASE, "notified_at": NOON, "item": "run_up_rate", "value": 0}],
    ),
    ("position", "rr_activations", [activation(GENERATOR, NOON, 3, 5, 70, "PT30M")]),
    ("auction_start", "rr_need_met", [activation("", NOON + timedelta(minutes=15), 1, 5, 70)]),
    ("unknown_bm_unit", "rr_activations", [activation("T_NONE", NOON, 1, 5, 70)]),
    (
        "overlapping_blocks",
        "rr_activations",
        [activation(BASE, NOON, 4, 5, 70), activation(BASE, NOON, 2, 5, 70, "PT30M")],
    ),
    ("not_own_bm_unit", "rr_bids", [BID | {"bm_unit_id": GENERATOR}]),
    ("minimum_above_maximum", "rr_bids", [BID | {"minimum_mw": 6}]),
    ("volume_is_allocated", "metered_volumes", [{"bm_unit_id": BASE, "mwh": 1, **PERIOD}]),
    ("no_energy_accounts", "energy_contracts", [CONTRACT]),
    (
        "secondary_bm_unit",
        "reallocations",
        [{"bm_unit_id": SECONDARY, "party_id": "SUPP", **PERIOD}],
    ),
    (
        "over_100_percent",
        "reallocations",
        [{"bm_unit_id": BASE, "party_id": p, "percent": 60, **PERIOD} for p in ("GENR", "NESO")],
    ),
    (
        "secondary_bm_unit",
        "trading_units",
        [{"bm_unit_id": SECONDARY, "trading_unit_id": "_C", "effective_from": DAY}],
    ),
    (
        "secondary_bm_unit",
        "credit_assessments",
        [{"bm_unit_id": SECONDARY, "capacity_mw": 1, "load_factor": 1, "effective_from": DAY}],
    ),
]


@pytest.mark.paragraph("P344 BR1.4", "P344 BR2.6", "P344 BR2.7", "P344 BR9.1", "P344 BR30.2")
def test_rows_that_could_not_be_settled_are_refused(loaded):
    for kind, table, rows in BAD_ROWS:
        with pytest.raises(Refused) as refusal:
            send(**{table: rows})
        assert {fault.kind for fault in refusal.value.faults} == {kind}


@pytest.mark.paragraph("P344 BR9.7")
def test_a_suspended_party_s_bids_are_refused_for_those_days(loaded):
    days = {"effective_from": DAY, "effective_to": DAY}
    send(rr_suspensions=[{"party_id": "FLEX", "reason": "In Default", **days}])
    with pytest.raises(Refused, match="suspended"):
        send(rr_bids=[BID])
    tomorrow = {"settlement_date": DAY + timedelta(1), "auction_start": NOON + timedelta(1)}
    assert send(rr_bids=[BID | tomorrow]).tables["rr_bids"].added == 1


@pytest.mark.paragraph("P344 BR9.1", "P344 BR8.1")
def test_the_netso_sends_auction_data_and_only_bscco_the_exchange_rate(loaded):
    netso, rate = actor("NESO"), {"provider": "A", "eur_per_gbp": 1, "effective_from": DAY}
    assert send(netso, rr_bids=[BID]).tables["rr_bids"].added == 1
    for sender, tables in [
        (actor("FLEX"), {"rr_bids": [BID]}),
        (netso, {"exchange_rates": [rate]}),
    ]:
        with pytest.raises(Refused):
            send(sender, **tables)
    assert send(exchange_rates=[rate]).tables["exchange_rates"].added == 1


def test_volumes_and_contracts_are_seen_only_by_the_parties_to_them(loaded):
    def seen(viewer):
        names = ("metered_volumes", "energy_contracts", "acceptances")
        return [MODELS[name].objects.visible_to(viewer).count() for name in names]

    assert seen(actor("GENR")) == [48, 48, 1]
    assert seen(actor("SUPP")) == [0, 48, 1]
    assert seen(actor("FLEX")) == [0, 0, 1]
