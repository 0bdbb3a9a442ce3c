"""The comparison must see each way in which written results can be wrong."""

from fractions import Fraction

import pytest

from tests.reference.compare import differences
from tests.reference.settle import Results

ROW = {"settlement_period": "1", "bm_unit_id": "U", "baselined_mwh": "0.333333", "expected_mwh": ""}
TOO_FEW = {"kind": "baseline_too_few_days", "subject": "M"}
SHAPE = {"period_start": "T", "category_id": "C", "kwh": "1.000", "flag": "B"}
RIGHT = {"expected_volumes": [ROW], "exceptions": [TOO_FEW], "load_shapes": [SHAPE]}
EXACT = Results(
    figures={("expected_volumes", "baselined_mwh", 1, "U"): Fraction(1, 3)},
    undetermined={("expected_volumes", "expected_mwh", 1, "U")},
    load_shapes={("T", "C"): (Fraction(1), "B")},
    exceptions={"baseline_too_few_days": {"M"}},
)


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        ("expected_volumes", [ROW | {"baselined_mwh": "0.333334"}]),
        ("expected_volumes", [ROW | {"baselined_mwh": ""}]),
        ("expected_volumes", [ROW | {"expected_mwh": "0.000000"}]),
        ("expected_volumes", []),
        ("expected_volumes", [ROW, ROW]),
        ("expected_volumes", [ROW, ROW | {"bm_unit_id": "V"}]),
        ("load_shapes", [SHAPE | {"flag": "A"}]),
        ("load_shapes", []),
        ("exceptions", []),
        ("exceptions", [TOO_FEW, TOO_FEW | {"subject": "N"}]),
    ],
)
def test_a_wrong_missing_or_extra_value_is_a_difference(table, rows):
    assert differences(EXACT, RIGHT) == []
    assert differences(EXACT, RIGHT | {table: rows})
