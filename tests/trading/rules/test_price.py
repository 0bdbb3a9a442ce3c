from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calculations.rules.trading.actions import reserve_actions
from calculations.rules.trading.parameters import Parameters
from calculations.rules.trading.price import Action, Adjustments, imbalance_price
from tests.support.trading import TODAY, F, block


def action(volume, price, name="A", **more):
    return Action(name, F(volume), None if price is None else F(price), **more)


def priced(*actions, parameters=TODAY, **adjustments):
    return imbalance_price(actions, Adjustments(**adjustments), parameters)


@pytest.mark.paragraph("P344 BR22.4", "Annex T-1 16")
def test_the_dearest_megawatt_hour_is_weighted_by_losses_and_takes_the_buy_adjuster():
    result = priced(
        action("0.25", 100, tlm=F("0.8")),
        action(10, 60),
        buy_price_adjustment=F(3),
        sell_price_adjustment=F(-7),
    )
    assert result.price == (F("0.2") * 100 + F("0.75") * 60) / F("0.95") + 3


@pytest.mark.paragraph("P344 BR22.5")
def test_a_long_system_takes_its_lowest_sell_and_the_sell_adjuster():
    result = priced(
        action(-5, 20), action(-5, -10), buy_price_adjustment=F(3), sell_price_adjustment=F(-7)
    )
    assert (result.price, result.niv) == (-17, -10)


def test_par_was_fifty_before_november_2018():
    stack = action(10, 100), action(90, 50)
    assert priced(*stack, parameters=Parameters.on(date(2018, 10, 31))).price == 60
    assert priced(*stack, parameters=Parameters.on(date(2018, 11, 1))).price == 100


@pytest.mark.paragraph("Section T 4.4.3A")
@pytest.mark.parametrize(("market_price", "expected"), [(F(42), 42), (None, 0)])
def test_a_balanced_system_takes_the_market_price_with_no_adjuster(market_price, expected):
    result = priced(
        action(5, 90), action(-5, 10), market_price=market_price, sell_price_adjustment=F(1)
    )
    assert (result.price, result.niv) == (expected, 0)


@pytest.mark.paragraph("Annex T-1 6")
def test_small_acceptances_count_together_and_small_adjustment_actions_singly():
    accepted = [action("0.06", 70, "T_A", acceptance_id=n, pair=1) for n in "12"]
    other_way = action("-0.06", 70, "T_A", acceptance_id="3", pair=1)
    adjustments = [action("0.06", 500), action("0.06", 500), action("0.1", 70)]
    assert priced(*accepted, other_way, *adjustments).niv == F("0.22")


@pytest.mark.paragraph("Annex T-1 13")
def test_arbitrage_stops_where_the_prices_cross_and_equal_prices_share_the_cut():
    cheap, twin, other_twin = action(4, 10), action(6, 30), action(12, 30)
    high_sell, low_sell = action(-7, 30), action(-5, 29)
    left = priced(cheap, twin, other_twin, high_sell, low_sell).after_arbitrage
    assert left == {twin: 5, other_twin: 10, low_sell: 5}


@pytest.mark.paragraph("Annex T-1 8", "Annex T-1 14", "Annex T-1 15")
def test_flagged_actions_share_the_niv_cut_and_are_then_repriced():
    dear, dearer = action(10, 200, so_flag=True), action(30, 900, cadl_flag=True)
    unflagged_again = action(5, 80, emergency_flag=True)
    result = priced(dear, dearer, unflagged_again, action("0.5", 100), action(-8, 5))
    assert result.flagged == {dear, dearer}
    assert (result.after_niv[dear], result.after_niv[dearer]) == (8, 24)
    # Half a MWh at 100 and half at 80 give 90, and the repriced actions rank below the 100.
    assert (result.replacement_price, result.price) == (90, 95)


def test_with_nothing_unflagged_the_market_price_replaces_and_the_adjuster_still_applies():
    result = priced(
        action(5, 500, so_flag=True), action(5, None), market_price=F(40), buy_price_adjustment=F(2)
    )
    assert result.price == 42


@pytest.mark.paragraph("Section T 3.14")
def test_a_stor_action_costs_at_least_the_reserve_scarcity_price():
    stor = action(5, 150, stor_flag=True)
    assert priced(stor, loss_of_load_probability=F("0.1")).price == 600
    assert priced(stor, loss_of_load_probability=F("0.01")).price == 150


@pytest.mark.paragraph("P344 BR22.1", "P344 BR22.2", "P344 BR22.3")
def test_only_reserve_that_met_gb_s_need_has_a_price():
    need, flows = [block(0, 40, 70), block(15, 80, 75)], [block(0, -24)]
    stack = list(reserve_actions(need, flows, scheduled=F(36)))
    # BM Units gave 36 MWh against a need of 10 + 20, and the other 6 went abroad.
    assert [(a.volume, a.price) for a in stack] == [(10, 70), (20, 75), (6, None), (-6, None)]
    result = priced(*stack)
    assert (result.price, result.niv) == (75, 30)


ACTIONS = st.builds(
    action, st.integers(-9, 9), st.none() | st.integers(-3, 6), so_flag=st.booleans()
)


@given(st.lists(ACTIONS, max_size=8))
def test_the_order_of_the_stack_never_matters_and_niv_is_what_is_left(actions):
    result = priced(*actions)
    assert result.price == priced(*reversed(actions)).price
    assert result.niv == sum(a.volume for a in actions)
    assert sum(result.after_niv.values()) == abs(result.niv)
    assert sum(result.after_par.values()) == min(1, abs(result.niv))
