"""A `TradingDay` for settling all of the day at once. It gives the same figures, far sooner."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import cached_property

import polars as pl

from calculations.engine.trading import rows
from calculations.engine.trading.day import TradingDay
from calculations.engine.trading.rows import Row, Tables
from calculations.engine.trading.whole_market.quiet_units import QuietUnits, as_mwh, in_wh
from calculations.rules.grids import PERIOD
from calculations.rules.trading.bm_units.balancing import Dispatch
from calculations.rules.trading.market import Account, Unit
from calculations.rules.trading.period import Period

#: The tables that have a row for nearly each BM Unit and period.
LONG_TABLES = ("metered_volumes", "bm_unit_volumes")


class MarketDay(TradingDay):
    """Its periods have pools for the quiet BM Units, and positions only for the rest."""

    exact = staticmethod(rows.quickly_exact)

    def __init__(self, day: date, tables: Tables, volumes: Tables) -> None:
        super().__init__(day, tables, volumes)
        self.quiet = QuietUnits(self)

    @cached_property
    def _is_not_quiet(self) -> pl.Expr:
        return ~pl.col("bm_unit_id").is_in(sorted(self.quiet.names))

    def rows(self, name: str) -> list[Row]:
        if name in LONG_TABLES and name not in self._rows and len(found := self.frame(name)):
            self._rows[name] = found.filter(self._is_not_quiet).to_dicts()
        return super().rows(name)

    @cached_property
    def positioned(self) -> Mapping[str, Unit]:
        return {name: unit for name, unit in self.units.items() if name not in self.quiet.names}

    @cached_property
    def dispatches(self) -> dict[str, Dispatch]:
        name = "physical_notifications"
        tables = {**self.tables, name: self.frame(name).filter(self._is_not_quiet)}
        return rows.dispatches(tables, self.day, self.exact)

    @cached_property
    def _contracts(self) -> dict[tuple, pl.DataFrame]:
        contracts = self.frame("energy_contracts")
        sides = (
            contracts.select(
                PERIOD,
                party_id=f"{side}_id",
                kind=f"{side}_account",
                wh=sign * in_wh(pl.col("mwh")),
            )
            for side, sign in (("seller", 1), ("buyer", -1))
        )
        sums = pl.concat(sides).group_by(PERIOD, "party_id", "kind").agg(pl.sum("wh"))
        return sums.partition_by(PERIOD, as_dict=True, include_key=False)

    def contracts(self, number: int) -> dict[Account, Fraction]:
        found = self._contracts.get((number,), pl.DataFrame()).iter_rows()
        return {Account(party_id, kind): as_mwh(wh) for party_id, kind, wh in found}

    def period(self, number: int) -> Period:
        delivering = self.quiet.delivering_units.get(number, frozenset())
        pools = self.quiet.pools(number)
        return replace(super().period(number), pools=pools, delivering_units=delivering)
