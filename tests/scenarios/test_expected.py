"""The check of a scenario leaves no row of a result out of account."""

from datetime import date

import pytest

from tests.reference.market import read_folder
from tests.scenarios.expected import SCENARIOS, assert_expected, periods_in, starts_in
from tests.support import engine


def right_results(scenario):
    folder = SCENARIOS / scenario
    wanted = read_folder(folder / "expected")
    results = engine.work_out(wanted, read_folder(folder), date(2026, 1, 14))
    assert_expected(scenario, results)
    return results


def test_a_row_may_stand_for_several_periods():
    assert periods_in("1-3 7 47-48") == ["1", "2", "3", "7", "47", "48"]
    assert starts_in("2026-01-02T02:00:00Z") == ["2026-01-02T02:00:00Z"]
    assert starts_in("2026-01-02T02:30:00Z/2026-01-02T03:30:00Z") == [
        f"2026-01-02T{time}:00Z" for time in ("02:30", "03:00", "03:30")
    ]


@pytest.mark.parametrize(
    ("scenario", "table", "column"),
    [
        pytest.param("declared_sites", "non_final_demand", "demand_mwh", id="not listed"),
        pytest.param("gsp_group_correction", "supplier_takes", "cap_take_mwh", id="in a span"),
    ],
)
def test_a_wrong_figure_in_the_last_period_fails(scenario, table, column):
    results = right_results(scenario)
    next(row for row in results[table] if row["settlement_period"] == "48")[column] = "0.000001"

    with pytest.raises(AssertionError, match=table):
        assert_expected(scenario, results)


def test_an_exception_of_a_kind_that_is_not_listed_fails():
    results = right_results("p344_appendix_c")
    results["exceptions"].append(results["exceptions"][0] | {"kind": "missing_class"})

    with pytest.raises(AssertionError, match="exceptions"):
        assert_expected("p344_appendix_c", results)
