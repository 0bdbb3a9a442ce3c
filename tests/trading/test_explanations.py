"""Each trading figure's explanation has the published value, and its inputs give its result."""

import random
from decimal import Decimal

import polars as pl
import pytest

from calculations import explain
from calculations.engine import local, settlement
from calculations.explain import trading
from calculations.explain.context import Context, Viewer, Workings
from registers.domain import calendar
from registers.domain.quantities import round_half_away
from tests.explain.test_steps import check
from tests.support.trading_day import (
    BASE,
    CALLED,
    DAY,
    GENERATOR,
    SECONDARY,
    WORKS,
    activation,
    market,
)


@pytest.fixture(scope="module")
def run():
    """The paper market with losses, reserve, a reallocation and a short system added."""
    call = {"settlement_date": DAY, "settlement_period": CALLED}
    hour = calendar.period_start(DAY, CALLED - 1)
    tables = market(
        rr_activations=[
            activation(GENERATOR, hour, 3, 4, 70),
            activation(GENERATOR, hour, 4, -2, 30),
        ],
        adjustment_actions=[{"action_id": "2", "volume": Decimal("0.5"), "price": 60, **call}],
        reallocations=[{"bm_unit_id": GENERATOR, "party_id": "SUPP", "percent": 10, **call}],
        balancing_services_volumes=[
            {"bm_unit_id": BASE, "absvd_mwh": 2, "deducted_mwh": 1, **call}
        ],
        transmission_loss_factors=[{"bm_unit_id": BASE, "factor": 0.01, "effective_from": DAY}],
        parameters=[
            {"name": name, "value": "3", "effective_from": DAY}
            for name in ("rr_deviation_price", "information_imbalance_price")
        ],
    )
    tables["metered_volumes"] = tables["metered_volumes"].with_columns(
        pl.col("mwh") + Decimal("0.2")
    )
    with local.inputs_of(tables, DAY) as inputs:
        workings = Workings(inputs)
        yield workings, settlement.settle(workings.volumes).tables


def figures(tables):
    for table, column in trading.FIGURES:
        for row in tables[table].iter_rows(named=True):
            if row.get("settlement_period", CALLED) == CALLED and row[column] is not None:
                yield table, column, row


def test_every_figure_of_a_busy_period_and_of_the_statements(run):
    workings, tables = run
    context, seen, explained = Context(workings, Viewer()), set(), set()
    for table, column, row in figures(tables):
        step = explain.figure(context, table, column, row)
        assert round_half_away(step.value, -row[column].as_tuple().exponent) == row[column]
        check(step, seen, random.Random(0), breadth=4)
        explained.add((table, column))
    assert set(trading.FIGURES) - explained == {("bm_unit_charges", "baseline_mwh")}


def titles(context, table, column, row):
    """The title of every step that can be reached."""
    seen, waiting = set(), [explain.figure(context, table, column, row)]
    while waiting:
        step = waiting.pop()
        if (step.title, step.value) not in seen:
            seen.add((step.title, step.value))
            waiting += [each for _, each in step.open().listing(0, 100)]
    return " | ".join(title for title, _ in seen)


def test_a_party_reaches_its_own_acceptances_and_meters_and_nobody_else_s(run):
    workings, tables = run

    def reached(party_id, table, column, **key):
        row = tables[table].filter(party_id=party_id, settlement_period=CALLED, **key)
        context = Context(workings, Viewer(frozenset([party_id])))
        return titles(context, table, column, row.row(0, named=True))

    own = reached("FLEX", "trading_charges", "net_credit_gbp")
    assert "Acceptance 7" in own
    assert WORKS in own
    assert not [name for name in ("GENR", "SUPP,", GENERATOR) if name in own]
    volumes = reached("SUPP", "account_imbalances", "imbalance_mwh", account="consumption")
    assert "Supplier adjustment" in volumes
    assert SECONDARY not in volumes
    charges = reached("SUPP", "trading_charges", "net_credit_gbp")
    assert f"Metered, {GENERATOR}" not in charges
