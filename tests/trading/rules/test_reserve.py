"""Replacement Reserve. The auction period is minutes 0 to 60, so its gate closes at -60."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.rules.trading.bm_units.acceptances import Kind, instructed_level
from calculations.rules.trading.bm_units.levels import Span
from calculations.rules.trading.bm_units.reserve import quarter_hours
from calculations.rules.trading.bm_units.rr_schedules import Rate
from tests.support.trading import (
    BEFORE,
    FIRST,
    GENERATOR,
    SECOND,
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

PAIRS = [pair(1, 500, offer=90, bid=85), pair(-1, -500, offer=30, bid=20)]


def rates(up, down):
    return [Rate(F(-999), True, F(0), F(up)), Rate(F(-999), False, F(0), F(down))]


def corners(unit):
    (schedule,) = unit.schedules
    segments = schedule.profile.segments
    return [(s.start, s.level_from) for s in segments] + [(segments[-1].end, segments[-1].level_to)]


@pytest.mark.paragraph("P344 BR9.4")
def test_positions_become_quarter_hours():
    assert quarter_hours(F(0), 60, 1) == [0, 15, 30, 45]
    assert quarter_hours(F(0), 30, 2) == [30, 45]
    assert quarter_hours(F(0), 15, 2) == [15]


@pytest.mark.paragraph("P344 BR10.1", "P344 BR10.2", "P344 BR11.1")
def test_each_block_is_paid_in_its_own_period_with_no_loss_multiplier():
    unit = dispatch(100, activations=[block(0, 40, 70), block(15, -20, 30), block(30, 8, 50)])
    lossy = settle(position(GENERATOR, 60, unit), position(SUPPLIER, -50))
    assert lossy.units["T_GEN"].tlm != 1
    assert lossy.parties["GEN"].rr_cashflow == 10 * 70 - 5 * 30
    assert unit.during(SECOND).reserve.cashflow == 2 * 50


@pytest.mark.paragraph("P344 BR12.1")
@pytest.mark.parametrize(
    ("declared", "expected"),
    [
        pytest.param([], [(-5, 100), (5, 160), (10, 160), (20, 100)], id="standard"),
        pytest.param(rates(15, 30), [(-2, 100), (2, 160), (14, 160), (16, 100)], id="fast"),
        pytest.param(rates(3, 4), [(-15, 100), (5, 160), (10, 160), (25, 100)], id="slow"),
        pytest.param(rates(1, 1), [(-25, 100), (5, 160), (10, 160), (40, 100)], id="infeasible"),
        pytest.param(
            [*rates(2, 6), Rate(F(-999), True, F(120), F(10)), Rate(F(-59), True, F(0), F(99))],
            [(-9, 100), (1, 120), (5, 160), (10, 160), (20, 100)],
            id="an elbow, and a rate notified too late",
        ),
    ],
)
def test_a_schedule_ramps_at_the_declared_rates(declared, expected):
    assert corners(dispatch(100, activations=[block(0, 60)], rates=declared)) == expected


def test_a_step_between_two_blocks_has_only_ten_minutes():
    unit = dispatch(0, activations=[block(0, 10), block(15, 50)], rates=rates(2, 10))
    assert corners(unit)[2:4] == [(10, 10), (20, 50)]


def test_delivery_runs_on_level_from_one_auction_into_the_next():
    unit = dispatch(100, activations=[block(45, 60), block(60, 60)], rates=rates(3, 3))
    level = instructed_level(unit.fpn, unit.schedules, Span(F(0), F(120)))
    assert [s.accepted_at for s in unit.schedules] == [-60, 0]
    assert {level.at(F(minute)) for minute in range(50, 71)} == {160}


@pytest.mark.paragraph("P344 BR13.1 to BR13.6")
def test_a_schedule_builds_on_earlier_acceptances_and_is_not_paid_as_an_offer():
    earlier = acceptance(1, -60, (-30, 130), (60, 130))
    later = acceptance(2, -20, (5, 200), (10, 200))
    first = dispatch(100, PAIRS, [earlier, later], [block(0, 60), block(15, -24)]).during(FIRST)
    # The first acceptance is 30 MW all period. The second is 10 MW above 130 + 60 for 5 minutes.
    assert {v.acceptance.id: v.volume for v in first.accepted} == {"1": 15, "2": F(50, 60)}
    # Up: 45 * 5 + 60 * 5, then 60 MW falling to nothing in 50/7 minutes. Down: the rest.
    assert first.reserve.offers == (225 + 300 + F(60 * 50, 2 * 7)) / 60
    assert first.reserve.bids == -(F(24 * 20, 2 * 7) + 24 * 5 + 18 * 5) / 60


@pytest.mark.paragraph("P344 BR14.1", "P344 BR15.1")
def test_the_standard_product_spills_across_period_boundaries():
    unit = dispatch(0, activations=[block(0, 48, 70), block(15, 96, 80)])
    # Each spill is a triangle of 5 minutes and half the level: a forty-eighth of the MW.
    assert unit.during(BEFORE).reserve.standard_product == [(1, 70)]
    assert unit.during(FIRST).reserve.standard_product == [(12 - 1, 70), (24 - 2, 80)]
    assert unit.during(SECOND).reserve.standard_offers == 2
    assert unit.during(SECOND).reserve.cashflow == 0


@pytest.mark.paragraph("P344 BR15.2", "P344 BR16.1", "P344 BR16.2", "P344 BR16.3", "P344 BR17.1")
@pytest.mark.parametrize("sign", [1, -1])
def test_a_slow_unit_deviates_from_the_standard_product(sign):
    unit = dispatch(100, activations=[block(0, 60 * sign)], rates=rates(3, 3))
    reserve = unit.during(FIRST).reserve
    # Scheduled: 52.5 * 5 + 60 * 5 + 30 * 20 MW minutes = 19.375 MWh. Standard: 15 - 1.25.
    deviations = (reserve.offer_deviation, reserve.bid_deviation)[::sign]
    assert deviations == (sign * F("5.625"), 0)
    market = position(GENERATOR, 50, unit), position(SUPPLIER, -50)
    assert settle(*market).parties["GEN"].rr_deviation_cashflow == 0
    priced = settle(*market, parameters=replace(TODAY, rr_deviation_price=F(8)))
    assert priced.parties["GEN"].rr_deviation_cashflow == sign * 45


@pytest.mark.paragraph("P344 BR9.5", "P344 BR19.1")
def test_an_instruction_earns_nothing_and_is_the_baseline_of_the_next_acceptance():
    instruction = acceptance(1, -25, (0, 150), (30, 150), kind=Kind.RR_INSTRUCTION)
    later = acceptance(2, -10, (0, 170), (30, 170))
    first = dispatch(100, PAIRS, [instruction, later]).during(FIRST)
    assert [(v.acceptance.id, v.volume) for v in first.accepted] == [("2", 10)]


@pytest.mark.paragraph("P344 BR20.1")
@pytest.mark.parametrize(
    ("issued", "level", "expected"),
    [
        pytest.param(-45, 130, 0, id="before the results, asking for less"),
        pytest.param(-45, 172, F(12 * 10, 60), id="before the results, asking for more"),
        pytest.param(-45, 94, F(-66 * 10, 60), id="before the results, the other way"),
        pytest.param(-30, 130, F(-30 * 10, 60), id="once the results were known"),
    ],
)
def test_an_acceptance_issued_blind_does_not_undo_a_schedule(issued, level, expected):
    blind = acceptance(1, issued, (10, level), (20, level))
    first = dispatch(100, PAIRS, [blind], [block(0, 60), block(15, 60)]).during(FIRST)
    assert first.offers + first.bids == expected


@settings(max_examples=25)
@given(st.lists(st.integers(-50, 50), min_size=8, max_size=8), st.integers(1, 20))
def test_every_block_is_at_its_full_level_for_its_middle_five_minutes(levels, rate):
    blocks = [block(15 * n, mw) for n, mw in enumerate(levels)]
    unit = dispatch(100, activations=blocks, rates=rates(rate, rate))
    level = instructed_level(unit.fpn, unit.schedules, Span(F(-30), F(150)))
    for active in (b for b in blocks if b.mw):
        assert level.at(active.start + 5) == level.at(active.start + 10) == 100 + active.mw
