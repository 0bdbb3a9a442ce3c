from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest

from registers.domain.identifiers import check_digit, check_digit_of, is_msid
from registers.domain.quantities import round_half_away


def test_check_digit():
    # 1*3 + 2*5 + 7*43 = 314, which leaves 6 when divided by 11.
    assert check_digit("120000000007") == 6
    # 1*3 + 1*7 = 10, which leaves 10, and so 0.
    assert check_digit("101000000000") == 0
    assert pl.select(check_digit_of(pl.lit(120000000007))).item() == 6


@pytest.mark.parametrize(
    ("text", "valid"),
    [("1200000000076", True), ("1200000000075", False), ("120000000007", False)],
)
def test_is_msid(text, valid):
    assert is_msid(text) is valid


@pytest.mark.parametrize(
    ("value", "rounded"),
    [(Fraction(25, 1000), "0.03"), (Decimal("-0.025"), "-0.03"), (Fraction(-1, 300), "0.00")],
)
def test_halves_go_away_from_zero_and_there_is_no_minus_zero(value, rounded):
    assert str(round_half_away(value, 2)) == rounded
