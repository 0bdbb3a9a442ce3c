"""Explains the trading figures, from a line of a statement down to acceptances and meters."""

from collections.abc import Callable
from functools import partial

from calculations.engine.trading.result_tables import BY_NAME
from calculations.explain.context import Context
from calculations.explain.steps import Row, Step
from calculations.explain.trading import parties, system
from calculations.explain.trading.scene import Scene
from calculations.explain.trading.units import UnitSteps
from calculations.rules.trading.market import Account


def _scene(x: Context, row: Row) -> Scene:
    return Scene(x, row["settlement_period"])


def _unit(x: Context, row: Row, key: str = "bm_unit_id") -> UnitSteps:
    return UnitSteps(_scene(x, row), row[key])


def _accepted_volume(x: Context, row: Row) -> Step:
    unit, wanted = _unit(x, row), (row["acceptance_id"], row["pair"], row["direction"] == "up")
    volumes = (*unit.instructed.accepted, *unit.instructed.scheduled)
    return unit.volume(
        next(a for a in volumes if (a.acceptance.id, a.pair, a.volume > 0) == wanted)
    )


#: Tables in which every number is explained, given the column's name.
_WHOLE_TABLES: dict[str, Callable[[str, Context, Row], Step]] = {
    "bm_unit_charges": lambda name, x, row: _unit(x, row)[name],
    "account_imbalances": lambda name, x, row: parties.account_figure(
        _scene(x, row), Account(row["party_id"], row["account"]), name
    ),
    "trading_charges": lambda name, x, row: parties.charge(_scene(x, row), row["party_id"], name),
    "daily_trading_charges": lambda name, x, row: parties.daily_charge(x, row["party_id"], name),
}

FIGURES: dict[tuple[str, str], Callable[[Context, Row], Step]] = {
    **{
        (table, figure.name): partial(explain, figure.name)
        for table, explain in _WHOLE_TABLES.items()
        for figure in BY_NAME[table].figures
        if figure.places is not None
    },
    ("system_prices", "system_price"): lambda x, row: system.system_price(_scene(x, row)),
    ("system_prices", "niv_mwh"): lambda x, row: system.niv(_scene(x, row)),
    ("accepted_volumes", "volume_mwh"): _accepted_volume,
    ("non_delivery", "charge_gbp"): lambda x, row: _unit(x, row).non_delivery(
        row["order_number"] - 1
    ),
    ("supplier_adjustments", "adjustment_mwh"): lambda x, row: _unit(
        x, row, "secondary_bm_unit_id"
    ).adjustment(row["supplier_bm_unit_id"]),
}
