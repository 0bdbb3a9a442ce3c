"""Price stacks that were built elsewhere, such as those that Elexon publishes."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from calculations.engine.table_description import BY_PERIOD
from calculations.engine.trading import figures, rows
from calculations.engine.trading.output_rows import Sheet
from calculations.rules.trading.price import Pricing, imbalance_price

Priced = tuple[date, int, Pricing]
#: Elexon rounds the stack that it publishes, so a penny, or 0.01 MWh, either way is agreement.
TOLERANCE = Decimal("0.01")


def price_stacks(stack: pl.DataFrame, adjustments: pl.DataFrame) -> Iterator[Priced]:
    """Price each period of a ready-made stack, with the default parameters of its day."""
    adjusted = rows.grouped(adjustments.iter_rows(named=True), *BY_PERIOD)
    for (day, number), lines in sorted(
        rows.grouped(stack.iter_rows(named=True), *BY_PERIOD).items()
    ):
        actions = [rows.stack_action(line) for line in lines]
        given = rows.adjustments(adjusted[day, number])
        yield day, number, imbalance_price(actions, given, rows.parameters_on({}, day))


def prices(priced: Iterable[Priced]) -> pl.DataFrame:
    """Each period's price and NIV."""
    columns = (*BY_PERIOD, "system_price", "niv_mwh")
    lines = (dict(zip(columns, (day, n, p.price, p.niv), strict=True)) for day, n, p in priced)
    return Sheet("system_prices", columns).add(lines).frame().rename({"niv_mwh": "niv"})


def steps(priced: Iterable[Priced]) -> pl.DataFrame:
    """What each step left of each action, in the order that they were given."""
    lines = (
        {"settlement_date": day, "settlement_period": number, **figures.steps(pricing, action)}
        for day, number, pricing in priced
        for action in pricing.actions
    )
    return Sheet("price_actions").add(lines).frame()


def beside_published(ours: pl.DataFrame, published: pl.DataFrame) -> pl.DataFrame:
    """`prices` with Elexon's figures. `agrees` is empty for a period that Elexon's file lacks."""
    theirs = published.select(*BY_PERIOD, published_price="system_price", published_niv="niv")
    keys = {name: ours.schema[name] for name in BY_PERIOD}
    both = ours.join(theirs.cast(pl.Schema(keys)), on=BY_PERIOD, how="left", maintain_order="left")
    columns = ("system_price", "published_price", "niv", "published_niv")
    agrees = [
        None if price is None else max(abs(own - price), abs(own_niv - niv)) <= TOLERANCE
        for own, price, own_niv, niv in both.select(columns).rows()
    ]
    return both.with_columns(agrees=pl.Series(agrees, dtype=pl.Boolean))
