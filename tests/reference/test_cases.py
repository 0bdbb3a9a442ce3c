"""The reference calculation must itself be right before the engine is judged by it."""

from datetime import date

import pytest

from tests.reference.compare import differences
from tests.reference.market import read_folder
from tests.reference.settle import settle


@pytest.mark.parametrize(
    ("case", "day"),
    [("london", date(2013, 10, 27)), ("summer", date(2026, 6, 17)), ("spring", date(2026, 3, 29))],
)
def test_the_reference_agrees_with_the_worked_cases(shared, case, day):
    folder = shared / "cases" / case

    exact = settle(read_folder(folder), day)

    assert differences(exact, read_folder(folder / "expected")) == []
