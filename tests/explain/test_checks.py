"""A step is worked out again from the values that are shown for its inputs."""

from decimal import Decimal

import polars as pl
import pytest

from calculations.explain.step_checks import Status, is_published, verdict
from calculations.explain.steps import OTHERS_DATA, Source, Step, Terms, Working, given

THIRD = "0." + "3" * 22
HIDDEN = Step("Another Party's meter", None, open=lambda: OTHERS_DATA)


def step(value, title="A step"):
    return Step(title, None if value is None else Decimal(value), "MWh")


def checked(value, formula, condition="", **inputs):
    steps = {name: each if isinstance(each, Step) else step(each) for name, each in inputs.items()}
    return verdict(step(value), Working(formula, steps, condition=condition))


def test_a_sum_that_is_not_its_terms_gives_both_values_and_what_to_do():
    working = Working("max(sum, 0)", Terms.listed([step("0.6"), step("0.06")]))

    assert verdict(step("0.66"), working).status is Status.AGREES
    assert verdict(step("1.32"), working).message == (
        "This step does not agree with its inputs. Its value is 1.32 MWh, but they give 0.66 MWh. "
        "Do not rely on this figure or its explanation. Download the evidence and send it to BSCCo."
    )


@pytest.mark.parametrize(
    ("value", "formula", "inputs"),
    [
        (THIRD, "a / b", {"a": "1", "b": "3"}),
        ("1000000000000", "a * b", {"a": THIRD, "b": "3000000000000"}),
        # A third of 0.015 is a tie, though a third cut short falls below it.
        ("0.01", "round(a * b, 0.01)", {"a": THIRD, "b": "0.015"}),
        ("-0.3", "round(a, 0.1)", {"a": "-0.25"}),
        ("-0.002", "trunc(a, 0.001)", {"a": "-0.0029"}),
        ("0.3", "0.1 + 0.2", {}),
        ("0", "a / b if b != 0 else 0", {"a": "1", "b": "0"}),
    ],
)
def test_honest_figures_agree(value, formula, inputs):
    assert checked(value, formula, **inputs).status is Status.AGREES


@pytest.mark.parametrize(
    ("value", "formula", "inputs"),
    [
        ("0.2", "round(a, 0.1)", {"a": "0.25"}),
        ("0.333333333333", "a / b", {"a": "1", "b": "3"}),
        ("1000000.000000000001", "a", {"a": "1000000"}),
        ("0", "a / b", {"a": "1", "b": "0"}),
        ("1", "a + b", {"a": "1"}),
        ("1", "a ** a", {"a": "1"}),
        ("1", "a +", {"a": "1"}),
        ("1", "len(a)", {"a": "1"}),
        (None, "a", {"a": "1"}),
    ],
)
def test_other_figures_do_not(value, formula, inputs):
    assert checked(value, formula, **inputs).disagrees


def test_a_branch_is_checked_against_the_inputs_that_chose_it():
    assert checked("0", "0", "imported == 0", imported="0").status is Status.AGREES
    assert (
        "imported = 0, which is false" in checked("0", "0", "imported == 0", imported="2").message
    )


def test_a_step_with_nothing_to_check_never_passes_as_checked():
    assert checked("5", "", whole="7").status is Status.UNCHECKED
    assert checked("0", "0", whole="7").status is Status.UNCHECKED
    assert checked("5", "a", a=None).status is Status.UNCHECKED
    assert verdict(step("5"), Working(note="It is so.")).status is Status.UNCHECKED


def test_a_value_from_a_register_is_checked_against_its_row_or_its_default():
    def of_factor(value, row):
        factor = given("Factor", Decimal(value), "line_loss_factors", row, "There is none.", 1)
        return verdict(factor, factor.open()).status

    row = {"settlement_period": 1, "factor": Decimal("1.05")}
    assert (of_factor("1.05", row), of_factor("1", row)) == (Status.AGREES, Status.DISAGREES)
    assert (of_factor("1", {}), of_factor("1.05", {})) == (Status.AGREES, Status.DISAGREES)
    assert verdict(step("2"), Working(sources=[Source("readings", {"kwh": 3}, "kwh")])).disagrees


def test_a_hidden_input_gives_nothing_away():
    terms = Working("sum", Terms.listed([step("1"), HIDDEN]))
    rows = pl.DataFrame({"at": [0, 1], "mwh": [5, 1]})
    lazy = Terms.of(rows, "mwh", ["at"], lambda r: HIDDEN if r["at"] else step(5), pl.col("mwh"))

    found = [
        checked("3", "a + b", a="1", b=HIDDEN),
        verdict(step("3"), terms),
        verdict(step("3"), Working("sum", lazy), 0, 50),
        verdict(step("3"), OTHERS_DATA),
    ]

    assert {(each.status, each.inputs_give) for each in found} == {(Status.WITHHELD, None)}
    assert [each.value for each in lazy.steps()] == [5, None]


def test_a_million_terms_are_checked_as_shown_without_being_made():
    made = []

    def make(row):
        made.append(row["n"])
        return step("7").less_if(row["n"] < 0)

    rows = pl.DataFrame({"n": [-1_000_000]}).vstack(pl.select(n=pl.int_range(1_000_000)))
    third = pl.lit(Decimal(THIRD), pl.Decimal(38, 22))
    working = Working("sum", Terms.of(rows, "n", [], make, adds=pl.col("n") * third))

    # 0 + 1 + ... + 999,999 - 1,000,000 is 499,998,500,000.
    assert verdict(step("166666166666.66666666665000005"), working).status is Status.AGREES
    assert verdict(step("166666166666.666666667"), working, 50, 50).disagrees
    assert len(made) < 100
    assert [(sign, each.value) for sign, each in working.listing(0, 2)] == [
        ("-", Decimal(THIRD) * 1_000_000),
        ("+", Decimal(THIRD) * 999_999),
    ]


@pytest.mark.parametrize(
    ("value", "published", "same"),
    [
        ("0.0000005", "0.000001", True),
        ("0.0000005", "0.000000", False),
        ("-0.0000004999999999999999", "-0.000001", True),
        ("0.00000049999", "0.000001", False),
        (None, "0.000000", False),
        ("0", None, False),
        (None, None, True),
    ],
)
def test_the_top_step_is_held_to_the_published_figure(value, published, same):
    assert is_published(step(value).value, step(published).value) is same
