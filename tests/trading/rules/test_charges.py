from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.rules.trading.bm_units.rr_schedules import Rate
from calculations.rules.trading.charges import Charges
from calculations.rules.trading.market import Account, Reallocation, Unit
from calculations.rules.trading.price import Action
from tests.support.trading import (
    GENERATOR,
    SECONDARY,
    SUPPLIER,
    TODAY,
    F,
    acceptance,
    block,
    dispatch,
    pair,
    position,
    settle,
)

OTHER_SUPPLIER = Unit("2__TWO", Account("TWO", "consumption"), "_C")
LINK = Unit("I_LINK", Account("LNK", "production"), "I_LINK", is_interconnector=True)
PAIRS = [pair(1, 20, 80, 75), pair(2, 900, 120, 110), pair(-1, -20, 35, 30), pair(-2, -900, 15, 10)]
#: Enough unflagged energy to hold the price at 50, whatever the small acceptances do.
PRICE_SETTER = {"adjustment_actions": [Action("big", F(1000), F(50)), Action("", F(-100), F(0))]}


def held_at(fpn, level, **flags):
    return dispatch(fpn, PAIRS, [acceptance(1, -20, (0, level), (30, level), **flags)])


@pytest.mark.paragraph("Section T 2.3.1", "P344 BR2.7")
def test_losses_fall_45_per_cent_on_delivery_and_none_on_an_interconnector():
    settled = settle(
        position(replace(GENERATOR, loss_factor=F("-0.01")), 600),
        position(replace(GENERATOR, id="T_TWO", trading_unit="T_TWO"), 300),
        position(LINK, 100),
        position(SUPPLIER, -1000),
        position(OTHER_SUPPLIER, 20),
        position(SECONDARY, 7),
    )
    # 20 MWh are lost. Delivery bears 9, of which its loss factors already take 6. Offtake bears 11.
    offtaking = 1 + F(11, 980)
    assert {name: unit.tlm for name, unit in settled.units.items()} == {
        "T_GEN": F("0.99") - F(3, 900),
        "T_TWO": 1 - F(3, 900),
        "I_LINK": 1,
        "2__SUP": offtaking,
        "2__TWO": offtaking,
        "V__VLP": offtaking,
    }


def test_a_market_with_no_generation_has_no_losses_to_share():
    assert settle(position(SUPPLIER, -100)).units["2__SUP"].tlm == 1


@pytest.mark.paragraph("Section T 3.11.1", "Section T 4.8.5", "Section T 4.8.11")
@pytest.mark.parametrize(
    ("level", "metered", "cashflow", "charge"),
    [
        (150, 57, 10 * 80 + 15 * 120, 15 * (120 - 50) + 3 * (80 - 50)),
        (150, 99, 10 * 80 + 15 * 120, 0),
        (150, 1, 10 * 80 + 15 * 120, 15 * (120 - 50) + 10 * (80 - 50)),
        (50, 43, -10 * 30 - 15 * 10, 15 * (50 - 10) + 3 * (50 - 30)),
    ],
)
def test_non_delivery_takes_back_the_best_paid_volume_first(level, metered, cashflow, charge):
    unit = position(GENERATOR, metered, held_at(100, level))
    settled = settle(unit, position(SUPPLIER, -metered), **PRICE_SETTER)
    assert settled.pricing.price == 50
    generator = settled.parties["GEN"]
    assert (generator.bm_cashflow, generator.non_delivery_charge) == (cashflow, charge)


@pytest.mark.paragraph("P344 BR21.1", "P344 BR21.2", "P344 BR21.3", "P344 BR21.4", "P344 BR23.7")
@pytest.mark.parametrize(("sign", "price"), [(1, 70), (-1, 30)])
def test_undelivered_reserve_is_charged_at_its_activation_price(sign, price):
    slow = [Rate(F(-999), upward, F(0), F(3)) for upward in (True, False)]
    unit = dispatch(100, activations=[block(0, 60 * sign, price)], rates=slow)
    settled = settle(position(GENERATOR, 50, unit), position(SUPPLIER, -50), **PRICE_SETTER)
    # None of the schedule's 19.375 MWh came: 13.75 of standard product and 5.625 of deviation.
    generator = settled.units["T_GEN"]
    assert generator.non_delivered_offers + generator.non_delivered_bids == sign * F("19.375")
    deviation_charge = F("5.625") * 50 if sign < 0 else 0
    assert generator.non_delivery_charge == F("13.75") * 20 + deviation_charge


@pytest.mark.paragraph("P344 BR18.1", "P344 BR18.2", "P344 BR18.3", "P344 BR18.4")
def test_a_whole_period_worked_by_arithmetic():
    unit = dispatch(200, activations=[block(0, 48, 70), block(15, 48, 70)])
    settled = settle(
        position(GENERATOR, 120, unit),
        position(SUPPLIER, -120),
        contracts={GENERATOR.account: F(100), SUPPLIER.account: F(-100)},
        **PRICE_SETTER,
    )
    # The schedule is 24 - 2 = 22 MWh and 20 came. So the generator is 2 short, the Supplier is
    # 20 short, and the 1,100 that they pay returns half to each.
    assert settled.parties == {
        "GEN": Charges(
            rr_cashflow=F(24 * 70),
            non_delivery_charge=F(2 * (70 - 50)),
            imbalance_cashflow=F(2 * 50),
            residual_cashflow=F(550),
        ),
        "SUP": Charges(imbalance_cashflow=F(20 * 50), residual_cashflow=F(550)),
        "NESO": Charges(system_operator_cashflow=F(1680 - 40)),
    }
    assert [p.net_credit for p in settled.parties.values()] == [2090, -450, -1640]


@pytest.mark.paragraph("P344 BR23.2 to BR23.6", "P344 BR23.8 to BR23.10")
def test_a_part_delivery_is_shared_between_suppliers_as_reported():
    reported = {"2__SUP": F(9), "2__TWO": F(3)}
    settled = settle(
        position(GENERATOR, 192),
        position(SUPPLIER, -94),
        position(OTHER_SUPPLIER, -98),
        position(SECONDARY, -12, held_at(-40, -20), supplier_delivered=reported),
    )
    # It was told to cut 20 MWh of demand to 10, and cut it to 12.
    assert settled.supplier_adjustments == {"V__VLP": {"2__SUP": 6, "2__TWO": 2}}
    imbalances = {a.party_id: held.volumes.imbalance for a, held in settled.accounts.items()}
    assert imbalances == {"GEN": 192, "SUP": -100, "TWO": -100, "VLP": -2}
    assert settled.parties["VLP"].residual_cashflow == 0


def test_no_supplier_is_adjusted_where_reported_deliveries_total_zero():
    reported = {"2__SUP": F(1), "2__TWO": F(-1)}
    unit = position(SECONDARY, -10, held_at(-40, -20), supplier_delivered=reported)
    assert settle(unit).supplier_adjustments == {"V__VLP": {"2__SUP": 0, "2__TWO": 0}}


@pytest.mark.paragraph("Section T 4.3.3")
def test_a_baseline_stands_in_for_the_notification():
    unit = position(SECONDARY, -10, held_at(-40, -20), baseline=F(-17))
    assert settle(unit).units["V__VLP"].non_delivered_offers == (-17 + 10) - -10


@pytest.mark.paragraph("Section T 4.5.1")
def test_a_reallocation_leaves_out_balancing_services_and_is_cut_to_the_kwh():
    third = [Reallocation("SUB", F(100, 3), F(1))]
    settled = settle(
        position(GENERATOR, 60, held_at(100, 120), reallocations=third), position(SUPPLIER, -60)
    )
    credited = {a.party_id: held.volumes.credited for a, held in settled.accounts.items()}
    assert credited == {"SUB": F("17.666"), "GEN": F("42.334"), "SUP": -60}


@pytest.mark.paragraph("P344 BR23.4", "P344 BR23.9")
@settings(max_examples=60)
@given(
    instructed=st.integers(-30, 30),
    part=st.fractions(0, 1, max_denominator=10),
    split=st.fractions(0, 1, max_denominator=10),
    contracted=st.integers(-600, 0),
)
def test_suppliers_are_left_whole_and_the_rest_falls_on_the_virtual_lead_party(
    instructed, part, split, contracted
):
    def market(volume):
        delivered = volume * part
        reported = {"2__SUP": delivered * split, "2__TWO": delivered * (1 - split)}
        # A third Supplier takes up the slack, so that the loss multipliers stay as they were.
        slack = Unit("2__REST", Account("RST", "consumption"), "_C")
        orders = held_at(-80, -80 + 2 * volume)
        return settle(
            position(GENERATOR, 1020),
            position(SUPPLIER, -500 + reported["2__SUP"]),
            position(OTHER_SUPPLIER, -300 + reported["2__TWO"]),
            position(slack, -200 - delivered),
            position(SECONDARY, -40 + delivered, orders, supplier_delivered=reported),
            contracts={SUPPLIER.account: F(contracted)},
        ).accounts

    told, left_alone = market(instructed), market(0)
    for account in (SUPPLIER.account, OTHER_SUPPLIER.account):
        assert told[account].volumes.imbalance == left_alone[account].volumes.imbalance
    tlm = 1 + F("0.55") * 20 / 1000
    assert told[SECONDARY.account].volumes.imbalance == -instructed * (1 - part) * tlm


@st.composite
def positions(draw, unit, metered):
    levels = st.integers(-150, 150)
    orders = dispatch(
        draw(levels),
        PAIRS,
        [
            acceptance(n, draw(st.integers(-70, 0)), (n, draw(levels)), (9 * n + 4, draw(levels)))
            for n in range(draw(st.integers(0, 2)))
        ],
        [block(15 * n, draw(levels), draw(levels)) for n in range(draw(st.integers(0, 2)))],
    )
    more = {"supplier_delivered": {"2__SUP": F(draw(levels)), "2__TWO": F(draw(levels))}}
    if not unit.is_secondary:
        more = {"reallocations": [Reallocation("SUB", F(draw(st.integers(0, 100))), F(1))]}
    lossy = replace(unit, loss_factor=F(draw(st.integers(-30, 30)), 1000))
    return position(lossy, draw(metered), orders, other_services=F(draw(levels), 7), **more)


@pytest.mark.paragraph("P344 BR18.4", "Section T 4.10")
@settings(max_examples=40)
@given(
    market=st.tuples(
        positions(GENERATOR, st.integers(200, 400)),
        positions(SUPPLIER, st.integers(-400, -200)),
        positions(OTHER_SUPPLIER, st.integers(-50, 50)),
        positions(LINK, st.integers(-50, 50)),
        positions(SECONDARY, st.integers(-50, 50)),
    ),
    sold=st.integers(-300, 300),
    price=st.integers(0, 9),
)
def test_every_period_nets_to_exactly_zero(market, sold, price):
    settled = settle(
        *market,
        parameters=replace(
            TODAY, rr_deviation_price=F(price), information_imbalance_price=F(price)
        ),
        contracts={GENERATOR.account: F(sold), Account("NESO", "consumption"): F(-sold)},
    )
    assert sum(party.net_credit for party in settled.parties.values()) == 0
    assert sum(account.volumes.credited for account in settled.accounts.values()) == 0
