"""The run being explained, and who is asking."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

import polars as pl

from calculations.engine.allocation.meters import Meters
from calculations.engine.exceptions import stakes
from calculations.engine.inputs import Inputs
from calculations.engine.volumes import Volumes
from calculations.explain.steps import Row
from calculations.explain.volumes.market_meters import population
from calculations.rules.grids import PERIOD
from registers.domain.findings import Finding


@dataclass(frozen=True)
class Viewer:
    """With no arguments it is BSCCo, which sees everything."""

    party_ids: frozenset[str] | None = None
    #: Whether it may see a meter's readings on a Settlement Day.
    may_read: Callable[[str, date], bool] = lambda meter_id, day: True

    @property
    def sees_all(self) -> bool:
        return self.party_ids is None

    def acts_for(self, party_id: str | None) -> bool:
        return self.party_ids is None or party_id in self.party_ids


class Workings:
    """A run's steps, kept from one question to the next. It knows nothing of who asks."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.volumes = inputs, Volumes(inputs)
        self.meters = lru_cache(64)(self._meters)
        self.population = lru_cache(4)(self._population)
        self.exceptions = lru_cache(1)(self._exceptions)

    def _exceptions(self) -> tuple[list[Finding], stakes.Stakes]:
        with stakes.recorded() as rows:
            return list(self.volumes.findings()), rows

    def _meters(self, day: date, *ids: str) -> Meters:
        suppliers = self.volumes.suppliers
        if day == self.inputs.day and suppliers.meters.asked.issuperset(ids):
            return suppliers.meters
        return Meters(self.inputs, day, ids, shapes=suppliers.shapes)

    def _population(self, day: date, period: int, **traits: object) -> pl.DataFrame:
        return population(self.volumes.suppliers, day, period, traits)


class Context:
    def __init__(self, workings: Workings, viewer: Viewer) -> None:
        self.viewer, self.inputs, self.day = viewer, workings.inputs, workings.inputs.day
        self.meters, self.population = workings.meters, workings.population
        self.exceptions = workings.exceptions
        self.volumes = volumes = workings.volumes
        self.suppliers, self.flexibility = volumes.suppliers, volumes.flexibility


def at(rows: pl.DataFrame, period: int, **keys: object) -> pl.DataFrame:
    return rows.filter(pl.col(PERIOD) == period, **keys)


def first(rows: pl.DataFrame) -> Row:
    """The first row, or an empty one."""
    return rows.row(0, named=True) if len(rows) else {}


def kwh(wh: int) -> Decimal:
    return Decimal(wh).scaleb(-3)
