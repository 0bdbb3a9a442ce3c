"""One settled period, and the steps that the trading explanations share."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

from calculations.engine import settlement
from calculations.engine.trading import stage
from calculations.engine.trading.day import VOLUME_RESULTS, TradingDay
from calculations.engine.trading.result_tables import BY_NAME
from calculations.engine.volumes import Volumes
from calculations.explain.context import Context
from calculations.explain.steps import OTHERS_DATA, Row, Source, Step, Terms, Working, show
from calculations.explain.volumes import baselines, disconnections, flexibility, sites, suppliers
from calculations.rules.trading.exact import total
from calculations.rules.trading.period import Period, SettledPeriod, settle_period
from registers.domain.quantities import round_half_away

#: As many places as the engine's decimals have.
PLACES = 22
VOLUME_FIGURES: dict[tuple[str, str], Any] = {
    **suppliers.FIGURES,
    **disconnections.FIGURES,
    **flexibility.FIGURES,
    **baselines.FIGURES,
    **sites.FIGURES,
}

Opener = Callable[[], Working]


class _Day:
    """A run's trading day. Each period is settled again when it is first asked about."""

    def __init__(self, volumes: Volumes) -> None:
        tables = {name: settlement.volume_table(volumes, name) for name in VOLUME_RESULTS}
        self.inputs = stage.trading_day(volumes.inputs, tables)
        self.settle = cache(self._settle)

    def _settle(self, number: int) -> tuple[Period, SettledPeriod]:
        period = self.inputs.period(number)
        return period, settle_period(period)


_DAYS: WeakKeyDictionary[Volumes, _Day] = WeakKeyDictionary()


def step(
    title: str, value: Fraction | None, unit: str, opener: Opener, paragraph: str = ""
) -> Step:
    exact = None if value is None else round_half_away(value, PLACES)
    return Step(title, exact, unit, paragraph, opener)


def described(table: str, column: str, whose: str, value: Fraction | None, opener: Opener) -> Step:
    """A step titled as its result table describes it."""
    figure = next(each for each in BY_NAME[table].figures if each.name == column)
    return step(f"{figure.title}, {whose}", value, figure.unit, opener, figure.paragraph)


def stated(
    title: str, value: Fraction | None, unit: str, table: str, rows: Iterable[Row], column: str = ""
) -> Step:
    """A value that is read from a column of input rows, or is the default where there are none."""
    if sources := [Source(table, row, column) for row in rows]:
        return step(title, value, unit, lambda: Working(sources=sources))
    note = f"There is no row in {table}, so the default applies."
    return step(
        title, value, unit, lambda: Working("" if value is None else show(value), note=note)
    )


def same_as(other: Step, name: str, note: str = "") -> Working:
    return Working(name, {name: other}, note)


def total_of(
    title: str, unit: str, terms: Iterable[tuple[Fraction, Step]], paragraph: str = ""
) -> Step:
    """A sum of steps, each given with its exact value."""
    terms = list(terms)
    value = total(exact for exact, _ in terms)
    return step(title, value, unit, lambda: sum_of(each for _, each in terms), paragraph)


def sum_of(steps: Iterable[Step], formula: str = "sum") -> Working:
    return Working(formula, Terms.listed(each for each in steps if each.value))


class Scene:
    """One period of a run, as one viewer may see it."""

    def __init__(self, x: Context, number: int) -> None:
        if x.volumes not in _DAYS:
            _DAYS[x.volumes] = _Day(x.volumes)
        day = _DAYS[x.volumes]
        self.x, self.number = x, number
        self.day: TradingDay = day.inputs
        self.period, self.settled = day.settle(number)

    def rows(self, table: str, **key: object) -> list[Row]:
        """The period's rows of a table."""
        return [*self.day.lookup(table, settlement_period=self.number, **key)]

    def for_bscco(self, opener: Opener) -> Opener:
        """A total over the market, which opens for BSCCo alone."""
        return opener if self.x.viewer.sees_all else lambda: OTHERS_DATA

    def parameter(self, name: str, title: str, unit: str) -> Step:
        rows = self.day.lookup("parameters", name=name)[-1:]
        return stated(
            title, getattr(self.period.parameters, name), unit, "parameters", rows, "value"
        )

    def adjustment(self, column: str, title: str, unit: str = "£/MWh") -> Step:
        """A cell of the period's row of price_adjustments. An empty one counts as zero."""
        value = getattr(self.period.adjustments, column) or Fraction(0)
        return stated(
            title, value, unit, "price_adjustments", self.rows("price_adjustments"), column
        )

    def published(self, title: str, table: str, column: str, **key: object) -> Step:
        """A volume that volume allocation published, which opens into that explanation."""
        rows = self.rows(table, **key)
        if not rows:
            return Step(title, 0, "MWh", open=lambda: Working("0", note="The run allocated none."))

        def working() -> Working:
            volume = VOLUME_FIGURES[table, column](self.x, rows[0])
            return Working("round(volume, 0.000001)", {"volume": volume})

        return Step(title, rows[0][column], "MWh", open=working)
