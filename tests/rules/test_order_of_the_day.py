"""`day_calculation.py` shows the true order, and a declaration is all that a table needs."""

import inspect
import sys
from decimal import Decimal

import pytest

from calculations import explain
from calculations.engine import day_calculation, local, settlement
from calculations.engine.alternatives.comparison import TRADING_CAUSES, VOLUME_CAUSES
from calculations.engine.table_description import BY_PERIOD, ResultTable, mwh
from calculations.engine.volumes import Volumes
from calculations.explain import declared
from calculations.explain.context import Context, Viewer, Workings
from calculations.explain.step_checks import verdict
from calculations.rules.formula import Formula
from registers.domain.tables import TABLES
from tests.support import market as m
from tests.support import trading_day as t

STEPS = [
    function
    for function in vars(day_calculation).values()
    if inspect.isfunction(function) and function.__module__ == day_calculation.__name__
]


@pytest.fixture(scope="module")
def inputs():
    events = m.batch(
        "demand_disconnections",
        [
            m.row("demand_disconnections", event_id="E1", msid=t.TOWN, reference_date="2026-06-10")
            | {"first_period": 1, "last_period": 2}
        ],
    )
    tables = t.market() | {"demand_disconnections": events.table.conform(events.frame())}
    with local.inputs_of(tables, t.DAY) as pinned:
        yield pinned


def test_each_step_is_run_and_reads_only_steps_above_it(inputs):
    place = {function.__code__: number for number, function in enumerate(STEPS)}
    entered = []

    def watch(frame, event, _):
        if event == "call" and frame.f_code in place:
            entered.append(frame.f_code)

    # With nothing worked out yet, a step sets off each one that it reads.
    for step in STEPS[:-1]:
        volumes, [stage] = Volumes(inputs), inspect.get_annotations(step).keys() - {"return"}
        given = getattr(volumes, step.__annotations__[stage].lower())
        entered.clear()
        sys.setprofile(watch)
        try:
            step(given)
        finally:
            sys.setprofile(None)
        assert [code.co_name for code in entered if place[code] > place[step.__code__]] == []
    assert len(entered) > 10  # the last of them rests on most of the market's


def test_a_declared_formula_is_explained_down_into_the_table_it_is_made_from(inputs):
    chargeable = Formula("allocated_demand_mwh - non_chargeable_mwh")
    table = ResultTable(
        "undeclared_demand",
        "Undeclared demand",
        "",
        (*BY_PERIOD, "bm_unit_id"),
        (mwh("chargeable_mwh", "Chargeable").by(chargeable),),
        rows=lambda day: day.bm_unit_volumes().with_columns(chargeable_mwh=chargeable.column()),
        made_from="bm_unit_volumes",
    )
    [explainer] = declared.explainers({table.name: table}, explain.figure).values()
    keys = {"settlement_date": t.DAY, "settlement_period": t.CALLED, "bm_unit_id": t.BASE}

    step = explainer(Context(Workings(inputs), Viewer()), keys)

    assert step.value == Decimal("9.25")  # the town's 8 MWh and the works' 1.25, none declared
    working = step.open()
    assert working.formula == chargeable.text
    assert working.inputs["allocated_demand_mwh"].open().count > 0
    assert verdict(step, working).status == "agrees"


def test_the_causes_that_tables_name_are_those_that_a_comparison_tries():
    named = {table.cause for table in TABLES.values()} - {""}
    assert named == {*VOLUME_CAUSES, *TRADING_CAUSES}
    assert all(table.rows for table in settlement.VOLUME_TABLES)
