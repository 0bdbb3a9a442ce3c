"""Each trading figure's explanation has the published value, and its inputs give its result."""

import random
from decimal import Decimal

import polars as pl
import pytest

from calculations import explain
from calculations.engine import local, settlement
from calculations.engine.trading.result_tables import RESULT_TABLES
from calculations.explain import trading
from calculations.explain.context import Context, Viewer, Workings
from registers.domain import calendar
from registers.domain.quantities import round_half_away
from tests.explain.opening import RunReader
from tests.explain.test_steps import check
from tests.support.trading_day import (
    BASE,
    CALLED,
    DAY,
    GENERATOR,
    SECONDARY,
    WORKS,
    activation,
    line,
    market,
)

#: A period with a STOR offer, flagged actions and an unregistered BM Unit.
FLAGGED = 30


@pytest.fixture(scope="module")
def run():
    """The paper market with losses, reserve, a reallocation and each kind of action added."""
    call = {"settlement_date": DAY, "settlement_period": CALLED}
    later = call | {"settlement_period": FLAGGED}
    hour, start = calendar.period_start(DAY, CALLED - 1), calendar.period_start(DAY, FLAGGED)
    issued = {"accepted_at": start - calendar.HALF_HOUR}
    tables = market(
        rr_activations=[
            activation(GENERATOR, hour, 3, 4, 70),
            activation(GENERATOR, hour, 4, -2, 30),
        ],
        rr_need_met=[activation("", hour, 3, 2, 70)],
        rr_interconnector_schedules=[activation("", hour, 4, 1, 0) | {"interconnector_id": "LINK"}],
        acceptances=[
            line(GENERATOR, start, 30, 24, acceptance_id="8", stor_flag=True, **issued)
            | {"level_to": 31},
            line("T_NEW-1", start, 30, -3, acceptance_id="9", **issued),
        ],
        bid_offer_pairs=[
            line(GENERATOR, start, 30, 6, pair=n, bid_price=20, offer_price=70 * n) for n in (1, 2)
        ],
        adjustment_actions=[
            {"action_id": "2", "volume": Decimal("0.5"), "price": 60, **call},
            {"action_id": "tiny", "volume": Decimal("0.05"), "price": 5, **later},
            {"action_id": "crossing", "volume": Decimal("-0.4"), "price": 100, **later},
            {"action_id": "flagged", "volume": 3, "price": 900, "so_flag": True, **later},
            {"action_id": "cut", "volume": 1, "demand_control": True, "cadl_flag": True, **later},
        ],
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
    tables["price_adjustments"] = tables["price_adjustments"].with_columns(
        loss_of_load_probability=Decimal("0.02"), buy_price_adjustment=Decimal("1.5")
    )
    with local.inputs_of(tables, DAY) as inputs:
        workings = Workings(inputs)
        yield workings, settlement.settle(workings.volumes).tables


def figures(tables):
    for table, column in trading.FIGURES:
        for row in tables[table].iter_rows(named=True):
            if (
                row.get("settlement_period", CALLED) in (CALLED, FLAGGED)
                and row[column] is not None
            ):
                yield table, column, row


def test_every_figure_of_two_busy_periods_and_of_the_statements(run):
    workings, tables = run
    context, seen, explained = Context(workings, Viewer()), set(), set()
    for table, column, row in figures(tables):
        step = explain.figure(context, table, column, row)
        assert round_half_away(step.value, -row[column].as_tuple().exponent) == row[column]
        check(step, seen, random.Random(0), breadth=4)
        explained.add((table, column))
    decimals = {(t.name, f.name) for t in RESULT_TABLES for f in t.figures if f.places is not None}
    assert decimals - explained == {("bm_unit_charges", "baseline_mwh")}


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


def test_what_is_at_stake_in_an_exception_opens_into_the_bm_unit_s_volumes():
    start = calendar.period_start(DAY, 3)
    tables = market(
        acceptances=[line(BASE, start, 30, 5, acceptance_id="4", accepted_at=start)],
        transmission_loss_factors=[{"bm_unit_id": GENERATOR, "factor": 0, "effective_from": DAY}],
    )
    with local.inputs_of(tables, DAY) as inputs:
        reader = RunReader(inputs, breadth=1)
        rows = reader.rows("exceptions").filter(subject=BASE).to_dicts()
        steps = {row["kind"]: reader.open_row("exceptions", "mwh", row) for row in rows}
        assert all(step.open().input_at(0).open().formula for step in steps.values())
    assert {kind: step.value for kind, step in steps.items()} == {
        "missing_bid_offer_pair": Decimal("2.5"),
        "missing_physical_notification": Decimal("2.5"),
        "missing_loss_factor": 480 - Decimal("0.75"),
    }
    assert reader.faults == []
