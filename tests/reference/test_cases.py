"""The reference calculation must itself be right before the engine is judged by it."""

from datetime import date

import pytest

from tests.reference.compare import checks
from tests.reference.load_shapes import BACKSTOP
from tests.reference.market import read_folder
from tests.reference.settle import settle


@pytest.mark.parametrize(
    ("case", "day"),
    [("london", date(2013, 10, 27)), ("summer", date(2026, 6, 17)), ("spring", date(2026, 3, 29))],
)
def test_the_reference_agrees_with_the_worked_cases(shared, case, day):
    folder = shared / "cases" / case
    expected = read_folder(folder / "expected")

    made = checks(settle(read_folder(folder), day), expected)

    # The cases leave out losses on delivered volumes, and the load shapes of empty categories.
    given = [c for c in made if c.column != "losses_mwh" and (c.written or c.exact != BACKSTOP)]
    assert [str(check) for check in given if not check.agrees] == []


@pytest.mark.parametrize(
    "name",
    [
        "baselined-additional-bm-unit",
        "baselined-scheme-on-two-pairs",
        "bm-unit-changes-lead-party",
        "declared-meter-changes-supplier",
        "differencing-baseline-losses",
        "import-only-baseline-below-zero",
        "in-day-adjustment-missing-reading",
        "in-day-adjustment-no-baseline-day-before",
        "reference-day-loss-factor-silent",
    ],
)
def test_the_reference_gives_the_rows_worked_for_each_corner(shared, name):
    folder = shared / "faults" / "markets" / name
    expected = read_folder(folder / "expected")

    made = checks(settle(read_folder(folder / "inputs"), date(2026, 1, 14)), expected)

    given = [check for check in made if check.written]
    assert len(given) >= sum(map(len, expected.values()))
    assert [str(check) for check in given if not check.agrees] == []
