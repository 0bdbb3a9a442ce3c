"""One formula serves a rule's columns and an explanation's single values."""

from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest

from calculations.rules.exact import EXACT
from calculations.rules.formula import BadFormula, Formula

SHARE = Formula("min(total, metered) if total >= 0 and metered != 0 else abs(total) / 4 - 0.1")


@pytest.mark.parametrize(
    ("total", "metered", "share", "branch"),
    [
        ("3", "2", "2", ("min(total, metered)", "total >= 0 and metered != 0")),
        ("-3", "2", "0.65", ("abs(total) / 4 - 0.1", "total < 0 or metered == 0")),
        ("0", "0", "-0.1", ("abs(total) / 4 - 0.1", "total < 0 or metered == 0")),
    ],
)
def test_a_column_a_value_and_a_branch_come_from_one_text(total, metered, share, branch):
    inputs = {"total": Decimal(total), "metered": Decimal(metered)}

    assert pl.DataFrame([inputs]).cast(EXACT).select(SHARE.column()).item() == Decimal(share)
    assert SHARE.value(inputs) == Fraction(share)
    assert SHARE.branch(inputs) == branch


def test_an_input_is_written_out_with_the_brackets_that_it_needs():
    formula = Formula("round(a * b, 0.000001)").where(a="b - c", b="a / 1000")

    assert formula.text == "round((b - c) * (a / 1000), 0.000001)"
    assert formula.names == ["b", "c", "a"]


@pytest.mark.parametrize("text", ["a.real", "a[0]", "'a'", "1e3", "True", "pow(a, a)", "a < a < a"])
def test_nothing_but_arithmetic_is_a_formula(text):
    with pytest.raises(BadFormula):
        Formula(text).value({"a": 1})
