"""What a day's run takes from the tables whose changes do not say which days they reach.

A row of these has no last day, or no dates at all. If the part that a day takes is as the day's run
pinned it, no change to the table has affected that day.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import fields
from datetime import date

import polars as pl

from calculations.engine.inputs import Inputs
from calculations.engine.trading import rows as trading_rows
from calculations.engine.trading.stage import is_traded
from calculations.rules.dated import Parameters, latest, modifications_on
from calculations.rules.roles import roles_on
from calculations.rules.supplier_volumes.classes import classes_on
from calculations.rules.trading.parameters import Parameters as TradingParameters
from registers.domain import calendar

#: Read only for a day with balancing data, and not enough to make a day one.
TRADING_ONLY = {
    "balancing_services_volumes",
    "bid_offer_pairs",
    "dynamic_data",
    "exchange_rates",
    "reallocations",
    "rr_interconnector_schedules",
    "trading_units",
    "transmission_loss_factors",
}
#: Also read for the earlier days that a run looks back on.
QUALITY_PARAMETERS = ["default_import_quality", "default_export_quality"]
VOLUME_PARAMETERS = [field.name for field in fields(Parameters)]
#: Credit and the monthly charges are worked out from the registers, and are in no run.
TRADING_PARAMETERS = [
    field.name
    for field in fields(TradingParameters)
    if not field.name.endswith(("credit_assessment_price", "monthly_charge", "modifications"))
]
#: Where a day names the Parties whose roles and accounts matter to it.
PARTY_COLUMNS = {
    "asset_allocations": ["party_id"],
    "bm_units": ["party_id"],
    "delivered_volumes": ["party_id"],
    "energy_contracts": ["seller_id", "buyer_id"],
    "msid_pairs": ["party_id"],
    "reallocations": ["party_id"],
}


def differs(table: str, rows: pl.DataFrame, inputs: Inputs) -> bool:
    """Whether a day would take something else from these rows than from those that it pinned."""
    take = TAKEN[table]
    return take(rows, inputs) != take(inputs.table(table), inputs)


def _bag(rows: pl.DataFrame) -> Counter[str]:
    """Rows, whatever their order and whoever sent them."""
    columns = sorted(set(rows.columns) - {"submission_id"})
    return Counter(map(repr, rows.select(columns).iter_rows()))


def _begun(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    return rows.filter((pl.col("effective_from") <= day).fill_null(True))


def _parameters(rows: pl.DataFrame, inputs: Inputs) -> object:
    names = VOLUME_PARAMETERS + TRADING_PARAMETERS * is_traded(inputs)
    today = latest(rows, inputs.day, "name").filter(pl.col("name").is_in(names))
    earlier = _begun(rows, inputs.day).filter(pl.col("name").is_in(QUALITY_PARAMETERS))
    return _bag(today.select("name", "value")), _bag(earlier), modifications_on(inputs.day, rows)


def _parties(rows: pl.DataFrame, inputs: Inputs) -> object:
    named = {
        party_id
        for table, columns in PARTY_COLUMNS.items()
        for column in columns
        for party_id in inputs.table(table, inputs.day)[column].drop_nulls().unique()
    }
    wanted = pl.col("party_id").is_in(sorted(named)) | pl.col("roles").list.contains("netso")
    return _bag(rows.filter(wanted).select("party_id", "roles", "account"))


def _party_roles(rows: pl.DataFrame, inputs: Inputs) -> object:
    """A role with no spell has no limit, so a first spell also reaches the days outside it."""
    held = roles_on(inputs.table("parties"), rows, inputs.day)
    return _parties(held.with_columns(pl.col("roles").list.sort()), inputs)


def _classes(rows: pl.DataFrame, inputs: Inputs) -> object:
    return _bag(latest(rows, inputs.day, "ccc_id")), _bag(classes_on(inputs.day, rows))


def _default_expected_volumes(rows: pl.DataFrame, inputs: Inputs) -> object:
    start = pl.col("effective_from")
    return _bag(
        _begun(rows, inputs.day).filter(start == start.max().over("party_id", "bm_unit_id"))
    )


def _exchange_rates(rows: pl.DataFrame, inputs: Inputs) -> object:
    return trading_rows.exchange_rate({"exchange_rates": rows}, inputs.day)


def _dynamic_data(rows: pl.DataFrame, inputs: Inputs) -> object:
    """Only RR Schedules read it, and those of the next day begin before this one ends."""
    activated = inputs.table("rr_activations")["bm_unit_id"].implode()
    by_then = pl.col("notified_at") < calendar.day_start(inputs.day + 2 * calendar.DAY)
    return _bag(rows.filter(by_then, pl.col("bm_unit_id").is_in(activated)))


TAKEN: dict[str, Callable[[pl.DataFrame, Inputs], object]] = {
    "consumption_component_classes": _classes,
    "default_expected_volumes": _default_expected_volumes,
    "dynamic_data": _dynamic_data,
    "exchange_rates": _exchange_rates,
    "parameters": _parameters,
    "parties": _parties,
    "party_roles": _party_roles,
}
