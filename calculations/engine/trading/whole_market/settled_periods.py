"""Some of a day's periods, settled. Several workers may each make one, and hand it over."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import polars as pl

from calculations.engine.trading import chargeable_demand, figures, findings
from calculations.engine.trading.day import TradingDay
from calculations.engine.trading.defaults import Cause
from calculations.engine.trading.output_rows import Sheet
from calculations.engine.trading.result_tables import CHARGEABLE_DEMAND
from calculations.engine.trading.whole_market.market_day import MarketDay
from calculations.rules.trading.charges import Charges
from calculations.rules.trading.exact import ZERO, quick
from calculations.rules.trading.period import settle_period

ALL_CHARGES = "Trading Charges and the System Operator Cashflow net to zero"
COMPENSATION = "The three compensation cashflows net to zero"


@dataclass(frozen=True)
class SettledPeriods:
    #: Their rows of the tables that go by period, as those are published.
    tables: dict[str, pl.DataFrame]
    #: Each Party's exact totals.
    charges: dict[str, Charges]
    causes: list[tuple[int, Cause]]
    #: Each check that a period was put to, its number, and what should have been zero.
    nets: list[tuple[str, int, Fraction]]

    @classmethod
    def of(cls, inputs: TradingDay, numbers: Sequence[int], wanted: Collection[str]) -> Self:
        """In a period with any credited energy, the charges must net to zero (P344 BR18.4)."""
        sheets = {name: Sheet(name) for name in figures.PERIOD_FIGURES if name in wanted}
        charges: dict[str, list[Charges]] = defaultdict(list)
        causes, nets, losses = [], [], {}
        for number in numbers:
            period = inputs.period(number)
            settled = settle_period(period)
            for name, sheet in sheets.items():
                rows = figures.PERIOD_FIGURES[name](period, settled)
                sheet.add(rows, settlement_date=inputs.day, settlement_period=number)
            for party_id, amounts in settled.parties.items():
                charges[party_id].append(amounts)
            causes += [(number, each) for each in findings.period_causes(inputs, number, settled)]
            if settled.returns_residual:
                nets.append((ALL_CHARGES, number, settled.system.net_credit))
            if settled.compensation.price and any(map(any, settled.compensation.volumes.values())):
                nets.append((COMPENSATION, number, settled.system.net_compensation))
            losses[number] = settled.losses

        quiet = {}
        if isinstance(inputs, MarketDay) and "bm_unit_charges" in sheets:
            quiet["bm_unit_charges"] = inputs.quiet.charges(losses)
        tables = {name: sheet.published(quiet.get(name)) for name, sheet in sheets.items()}
        if CHARGEABLE_DEMAND.name in wanted:
            tables[CHARGEABLE_DEMAND.name] = chargeable_demand.published(inputs, losses)
        totals = {party_id: Charges.summing(each) for party_id, each in charges.items()}
        return cls(tables, totals, causes, nets)

    def as_frames(self) -> list[pl.DataFrame]:
        """Exact figures go as text, such as 1/3."""
        records: list[list[tuple]] = [
            [(name,) for name in self.tables],
            [(party_id, *vars(each).values()) for party_id, each in self.charges.items()],
            [(number, *cause) for number, cause in self.causes],
            [*self.nets],
        ]
        texts = ([[str(cell) for cell in row] for row in rows] for rows in records)
        schema = {"cells": pl.List(pl.String)}
        return [*(pl.DataFrame({"cells": rows}, schema) for rows in texts), *self.tables.values()]

    @classmethod
    def from_frames(cls, frames: Sequence[pl.DataFrame]) -> Self:
        names, charges, causes, nets = (frame["cells"].to_list() for frame in frames[:4])

        def exact(text: str) -> Fraction:
            return quick(text) or ZERO

        return cls(
            {name: rows for (name,), rows in zip(names, frames[4:], strict=True)},
            {party_id: Charges(*map(exact, amounts)) for party_id, *amounts in charges},
            [(int(number), (kind, subject, exact(mwh))) for number, kind, subject, mwh in causes],
            [(check, int(number), exact(net)) for check, number, net in nets],
        )
