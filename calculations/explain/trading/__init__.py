"""Explains the trading figures, from a line of a statement down to acceptances and meters."""

from collections.abc import Callable
from functools import partial

from calculations.engine.trading.result_tables import BY_NAME
from calculations.explain.context import Context
from calculations.explain.steps import Row, Step, Working
from calculations.explain.trading import compensation, instructions, party_charges, system
from calculations.explain.trading.chargeable_demand import ChargeableSteps
from calculations.explain.trading.scene import Scene
from calculations.explain.trading.unit_charges import UnitSteps
from calculations.rules.trading.bm_units.acceptances import Kind
from calculations.rules.trading.market import Account


def _scene(x: Context, row: Row) -> Scene:
    return Scene(x, row["settlement_period"])


def _unit(x: Context, row: Row, key: str = "bm_unit_id") -> UnitSteps:
    return UnitSteps(_scene(x, row), row[key])


def _accepted_volume(column: str, x: Context, row: Row) -> Step:
    unit = _unit(x, row)
    accepted = unit.told.find(row["acceptance_id"], row["pair"], row["direction"] == "up")
    if column == "price" and accepted.acceptance.kind is Kind.RR_SCHEDULE:
        return Step("Price", None, open=lambda: Working(note="An RR Schedule has no price."))
    makers = {"volume_mwh": unit.volume, "price": unit.told.price, "cashflow_gbp": unit.cashflow}
    return makers[column](accepted)


def _price_action(column: str, x: Context, row: Row) -> Step:
    scene = _scene(x, row)
    wanted = row["id"], row["acceptance_id"], row["pair"], row["direction"] == "up"
    actions = (action for action in scene.settled.pricing.actions if action.volume)
    action = next(a for a in actions if (a.id, a.acceptance_id, a.pair, a.volume > 0) == wanted)
    return system.action_figure(scene, action, column)


def _quarter_hour(column: str, x: Context, row: Row) -> Step:
    block = _unit(x, row).told.block_of(row)
    makers = {
        "activated_mw": block.activated,
        "volume_mwh": block.volume,
        "price": block.price,
        "cashflow_gbp": block.cashflow,
    }
    return makers[column]()


def _standard_product(column: str, x: Context, row: Row) -> Step:
    told = _unit(x, row).told
    block = told.block_of(row)
    return block.price() if column == "price" else block.standard_product(told.span)


def _supplier_adjustment(column: str, x: Context, row: Row) -> Step:
    unit = _unit(x, row, "secondary_bm_unit_id")
    makers = {"adjustment_mwh": unit.adjustment, "delivered_proportion": unit.proportion}
    make = makers.get(column, partial(compensation.part, unit, column=column))
    return make(row["supplier_bm_unit_id"])


#: How to explain each table's numbers, given the column's name.
_TABLES: dict[str, Callable[[str, Context, Row], Step]] = {
    "system_prices": lambda name, x, row: system.price_figure(_scene(x, row), name),
    "price_actions": _price_action,
    "system_cashflows": lambda name, x, row: party_charges.system_total(_scene(x, row), name),
    "rr_schedules": lambda name, x, row: instructions.schedule_level(Scene(x, 1), row, name),
    "accepted_volumes": _accepted_volume,
    "rr_quarter_hours": _quarter_hour,
    "rr_standard_products": _standard_product,
    "bm_unit_charges": lambda name, x, row: _unit(x, row)[name],
    "non_delivery": lambda name, x, row: _unit(x, row).non_delivery(row["order_number"] - 1, name),
    "supplier_adjustments": _supplier_adjustment,
    "account_imbalances": lambda name, x, row: party_charges.account_figure(
        _scene(x, row), Account(row["party_id"], row["account"]), name
    ),
    "trading_charges": lambda name, x, row: party_charges.charge(
        _scene(x, row), row["party_id"], name
    ),
    "chargeable_demand": lambda name, x, row: ChargeableSteps(_scene(x, row), row["bm_unit_id"])[
        name
    ],
    "daily_trading_charges": lambda name, x, row: party_charges.daily_charge(
        x, row["party_id"], name
    ),
}

FIGURES: dict[tuple[str, str], Callable[[Context, Row], Step]] = {
    (table, figure.name): partial(explain, figure.name)
    for table, explain in _TABLES.items()
    for figure in BY_NAME[table].figures
    if figure.places is not None
}
