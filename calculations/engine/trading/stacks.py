"""Price stacks that were built elsewhere, such as those that Elexon publishes."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from calculations.engine.trading import rows
from calculations.rules.trading.price import Pricing, imbalance_price


def price_stacks(
    stack: pl.DataFrame, adjustments: pl.DataFrame
) -> Iterator[tuple[date, int, Pricing]]:
    """Price each period of a ready-made stack, with the default parameters of its day."""
    key = ("settlement_date", "settlement_period")
    adjusted = rows.grouped(adjustments.iter_rows(named=True), *key)
    for (day, number), lines in sorted(rows.grouped(stack.iter_rows(named=True), *key).items()):
        actions = [rows.stack_action(line) for line in lines]
        given = rows.adjustments(adjusted[day, number])
        yield day, number, imbalance_price(actions, given, rows.parameters_on({}, day))
