import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.rules.trading.bm_units.acceptances import accepted_volumes, continuous_duration
from calculations.rules.trading.bm_units.balancing import final_physical_notification
from calculations.rules.trading.bm_units.levels import Segment, Span
from tests.support.trading import FIRST, SECOND, F, acceptance, flat, line, pair


def volumes(fpn, pairs, *acceptances):
    found = accepted_volumes(fpn, pairs, acceptances, FIRST)
    return {(v.acceptance.id, v.pair, v.price): v.volume for v in found}


@pytest.mark.paragraph("Section T 3.6", "Section T 3.8")
def test_a_ramp_is_shared_between_the_pairs_it_passes_through():
    pairs = [pair(1, 20, offer=60, bid=55), pair(2, 100, offer=90, bid=80)]
    ramp = acceptance(1, -10, (0, 100), (30, 160))
    # It leaves pair 1 after 10 minutes: 20 * 10 / 2 + 20 * 20, then 40 * 20 / 2, in MW minutes.
    assert volumes(flat(100), pairs, ramp) == {("1", 1, 60): F(500, 60), ("1", 2, 90): F(400, 60)}


def test_a_later_acceptance_undoes_an_offer_at_the_same_pair_s_bid_price():
    up = acceptance(9, -10, (0, 160), (30, 160))
    down = acceptance(10, -10, (10, 130), (20, 130))
    assert volumes(flat(100), [pair(1, 100, offer=60, bid=55)], down, up) == {
        ("9", 1, 60): 30,
        ("10", 1, 55): -5,
    }


def test_offers_and_bids_of_one_acceptance_do_not_net():
    pairs = [pair(1, 50, offer=60, bid=55), pair(-1, -50, offer=40, bid=30)]
    crossing = acceptance(1, -10, (0, 90), (30, 120))
    assert volumes(flat(100), pairs, crossing) == {
        ("1", -1, 30): F(-10 * 10, 2 * 60),
        ("1", 1, 60): F(20 * 20, 2 * 60),
    }


@pytest.mark.paragraph("Section T 3.4A.2", "Section T 3.4B.1")
@pytest.mark.parametrize(
    ("fpn", "level", "expected"),
    [
        (100, 140, {("1", 1, 60): 20}),
        (100, 60, {("1", -1, 30): -5, ("1", -2, 0): -15}),
        (-100, -140, {("1", -1, 30): -20}),
        (-100, -60, {("1", 1, 60): 5, ("1", 2, 0): 15}),
    ],
)
def test_beyond_the_last_pair(fpn, level, expected):
    pairs = [pair(1, 10, offer=60, bid=55), pair(-1, -10, offer=40, bid=30)]
    assert volumes(flat(fpn), pairs, acceptance(1, -5, (0, level), (30, level))) == expected


def test_with_no_pairs_the_volume_is_free():
    assert volumes(flat(10), [], acceptance(1, -5, (0, 30), (30, 30))) == {("1", 1, 0): 10}


def test_times_need_not_be_whole_minutes():
    ramp = acceptance(1, -5, (F(1, 3), 10), (F(61, 3), 40))
    assert volumes(flat(10), [], ramp) == {("1", 1, 0): F(30 * 20, 2 * 60)}


@pytest.mark.paragraph("Section T 3.2")
def test_a_notification_starts_from_zero_and_holds_to_the_end_of_its_period():
    fpn = final_physical_notification(
        [Segment(F(10), F(60), F(20), F(120)), Segment(F(60), F(6), F(120), F(6))]
    )
    assert fpn.energy(FIRST) == F(90 * 10 + 120 * 10, 60)
    assert fpn.energy(SECOND) == 0
    assert fpn.energy(Span(F(90), F(120))) == 3


@pytest.mark.paragraph("Annex T-1 12.3", "Annex T-1 12.1")
def test_touching_acceptances_are_one_for_their_duration():
    first, second = acceptance(1, 0, (2, 5), (8, 5)), acceptance(2, 5, (8, 5), (13, 5))
    apart, stale = acceptance(3, 9, (14, 5), (17, 5)), acceptance(4, -91, (-60, 5), (2, 5))
    every = [first, second, apart, stale]
    assert [continuous_duration(a, every) for a in (first, second, apart)] == [11, 11, 3]


LEVELS = st.integers(-200, 200)


@settings(max_examples=40)
@given(
    fpn=st.tuples(LEVELS, LEVELS),
    ramps=st.lists(st.tuples(st.integers(0, 29), LEVELS, LEVELS), max_size=3),
    last=st.tuples(LEVELS, LEVELS),
    widths=st.lists(st.integers(0, 80), max_size=3),
)
def test_the_volumes_add_up_to_the_last_level_less_the_notification(fpn, ramps, last, widths):
    pairs = [pair(s * n, s * w, 50, 40) for n, w in enumerate(widths, 1) for s in (1, -1)]
    earlier = [acceptance(n, n, (t, a), (t + 9, b)) for n, (t, a, b) in enumerate(ramps)]
    final = acceptance(9, 9, (0, last[0]), (30, last[1]))
    found = accepted_volumes(line((0, fpn[0]), (30, fpn[1])), pairs, [*earlier, final], FIRST)
    assert sum(v.volume for v in found) == F(sum(last) - sum(fpn), 4)
