"""Each explanation has the published value, and each step's inputs give its result.

Set EVERY_FIGURE=1 to open every figure of the summer case, rather than a few of each column.
"""

import os
import random
from datetime import date
from fractions import Fraction

import pytest

from calculations import explain
from calculations.engine import local, settlement
from calculations.engine.settlement import RESULT_TABLES
from calculations.explain.context import Context, Viewer, Workings
from calculations.explain.step_checks import verdict
from calculations.explain.steps import Terms
from tests.reference.market import read_folder, rounded
from tests.scenarios.expected import SCENARIOS
from tests.support import engine

NEAR = Fraction(1, 10**12)


def evaluate(working, inputs):
    """The formula that the user is shown, worked in exact fractions."""
    if isinstance(working.inputs, Terms):
        total = sum(Fraction(step.value) * int(f"{sign}1") for sign, step in inputs)
        names = {"sum": Fraction(total), "count": len(inputs)}
    else:
        names = {name: Fraction(step.value) for name, step in inputs}
    functions = {
        "round": lambda value, step: rounded(value, Fraction(str(step))),
        "trunc": lambda value, step: int(value / Fraction(str(step))) * Fraction(str(step)),
    }
    return eval(working.formula, functions | names)


def check(step, seen, dice, breadth):
    """Check a step, and then some of its inputs in turn."""
    if step.value is None or (step.title, step.value) in seen:
        return
    seen.add((step.title, step.value))
    working = step.open()
    inputs = working.listing(0, working.count)
    found = verdict(step, working)
    assert not found.disagrees, (step, working.formula, found.message)
    if working.formula:
        assert abs(evaluate(working, inputs) - Fraction(step.value)) < NEAR, (step, working.formula)
    for source in working.sources:
        assert "submission_id" in source.row, step
        assert source.table != "readings" or source.row["kwh"] == step.value
    for _, each in dice.sample(inputs, min(breadth, len(inputs))):
        check(each, seen, dice, breadth)


def check_figures(folder, day, tables, rows_of_each, breadth):
    dice, seen, checked = random.Random(0), set(), 0
    with local.inputs_of(engine.as_frames(read_folder(folder)), day) as inputs:
        context = Context(Workings(inputs), Viewer())
        for table in tables:
            rows = settlement.volume_table(context.volumes, table).to_dicts()
            for figure in RESULT_TABLES[table].figures:
                if (table, figure.name) not in explain.FIGURES:
                    continue
                dice.shuffle(rows)
                for row in sorted(rows, key=lambda row: not row[figure.name])[:rows_of_each]:
                    step = explain.figure(context, table, figure.name, row)
                    if step.value is not None:
                        last_place = Fraction(1, 10 ** (figure.places or 0))
                        published = Fraction(row[figure.name])
                        assert abs(Fraction(step.value) - published) <= last_place / 2 + NEAR
                    check(step, seen, dice, breadth)
                    checked += 1
    assert checked
    return checked


def test_the_figures_of_the_summer_case(shared):
    folder = shared / "cases" / "summer"
    tables = [name for name in read_folder(folder / "expected") if name != "exceptions"]
    rows_of_each, breadth = (None, 1000) if os.environ.get("EVERY_FIGURE") else (3, 1)

    print(check_figures(folder, date(2026, 6, 17), tables, rows_of_each, breadth), "figures")


@pytest.mark.parametrize(
    ("scenario", "tables", "rows_of_each"),
    [
        ("shared_meters", ["shared_meter_allocations"], 40),
        ("p344_appendix_c", ["meter_delivered_volumes"], 17),
        ("secondary_bm_units", ["consented_delivered_volumes", "secondary_meter_volumes"], 2),
        ("gsp_group_correction", ["supplier_consumption"], 2),
        ("duos_report", ["duos_volumes", "duos_daily_volumes", "corrected_components"], 3),
        ("demand_disconnection", ["disconnection_volumes", "meter_disconnection_volumes"], 2),
        ("declared_sites", ["on_site_flows"], 1),
        ("baselines", ["baselines", "expected_volumes"], 1),
    ],
)
def test_the_figures_of_the_scenarios(scenario, tables, rows_of_each):
    check_figures(SCENARIOS / scenario, date(2026, 1, 14), tables, rows_of_each, breadth=2)


def test_a_load_shape_opens_into_the_day_it_was_taken_from():
    check_figures(SCENARIOS / "load_shape_defaults", date(2026, 1, 2), ["load_shapes"], 12, 2)


def test_load_shape_totals_open_into_days_and_half_hours():
    check_figures(SCENARIOS / "load_shape_totals", date(2026, 1, 8), ["load_shape_totals"], 1, 1)
