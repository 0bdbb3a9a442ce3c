"""Settling a day on something other than a run's own inputs, by the same steps as a run."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl

from calculations.engine.allocation import mapping
from calculations.engine.allocation.load_shapes import LoadShapes
from calculations.engine.allocation.meters import Meters
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.inputs import Inputs, Pins
from calculations.engine.lazy import step
from calculations.rules.dated import in_force
from calculations.rules.exact import exact
from calculations.rules.grids import PERIOD
from calculations.store.files import Store
from registers.domain import calendar
from registers.domain.quantities import WH_PER_KWH
from registers.domain.tables import TABLES

FACTORS = ("import_factor", "export_factor")


class ReadOnly(Store):
    """A view of a store that keeps nothing, so that no run can take up a variant's workings."""

    def __init__(self, store: Store) -> None:
        vars(self).update(vars(store))

    def put(self, *arguments: Any, **options: Any) -> None:
        return


class Supposed(Inputs):
    """Pinned inputs, with some tables supposed to hold other rows."""

    def __init__(
        self, store: Store, pins: Pins, tables: Mapping[str, pl.DataFrame] | None = None
    ) -> None:
        super().__init__(ReadOnly(store), pins)
        self.supposed = {
            name: TABLES[name].conform(rows).with_columns(submission_id=pl.lit(None, pl.Int64))
            for name, rows in (tables or {}).items()
        }

    def version(self, table: str, day: date | None = None) -> list[str]:
        return ["supposed"] if table in self.supposed else super().version(table, day)

    def loss_factors(self, day: date, among: pl.DataFrame) -> pl.DataFrame:
        return self._some_loss_factors(day, among)

    def table(self, name: str, day: date | None = None) -> pl.DataFrame:
        if name not in self.supposed:
            return super().table(name, day)
        rows = self.supposed[name]
        if day is None:
            return rows
        return (
            rows.filter(settlement_date=day) if "settlement_date" in rows else in_force(rows, day)
        )


class WithFactors(Suppliers):
    """A market corrected by given factors, rather than to its Take."""

    def __init__(self, inputs: Inputs, factors: pl.DataFrame) -> None:
        super().__init__(inputs)
        self.given_factors = factors

    @step
    def factors(self) -> pl.DataFrame:
        return self.given_factors.select("gsp_group", PERIOD, *(exact(pl.col(f)) for f in FACTORS))


class NamedMetersOnly(WithFactors):
    """Just the paired and declared meters, which need no pass over the market nor load shapes."""

    @step
    def meters(self) -> Meters:
        return Meters(self.inputs, self.day, mapping.named_meters(self.inputs, self.day))


class PublishedShapes(LoadShapes):
    """Load shapes as a run published them, rather than from the readings at hand."""

    def __init__(self, inputs: Inputs, published: pl.DataFrame) -> None:
        super().__init__(inputs)
        self.published = published

    def _of_settlement_day(self, day: date) -> pl.DataFrame:
        periods = calendar.periods(day)
        starts = [calendar.period_start(day, period) for period in periods]
        numbered = pl.DataFrame(
            {"period_start": starts, PERIOD: pl.Series(periods, dtype=pl.Int32)}
        )
        wh = (pl.col("kwh") * WH_PER_KWH).cast(pl.Int64)
        return self.published.join(numbered, on="period_start").with_columns(wh=wh)
