"""How a result table is described, and how its figures are rounded and ordered for publishing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING

import polars as pl

from calculations.rules.exact import rounded
from calculations.rules.formula import Formula
from calculations.rules.grids import PERIOD
from registers.domain.quantities import FACTOR_PLACES, KWH_PLACES, MWH_PLACES

if TYPE_CHECKING:
    from calculations.engine.volumes import Volumes


@dataclass(frozen=True)
class Figure:
    """A column of values."""

    name: str
    title: str
    unit: str = ""
    #: Decimal places. Text and whole numbers have none.
    places: int | None = None
    #: The Code's acronym for it, and the paragraph that defines it.
    term: str = ""
    paragraph: str = ""
    #: The rule's own formula, over other columns of the table's `rows`. It is the explanation.
    formula: Formula | None = field(default=None, compare=False)
    #: Whether each value already covers several days, so that one day's overlaps the next.
    rolling: bool = False

    @property
    def adds(self) -> bool:
        """Energy and money add up. Prices, factors, levels and counts of meters do not."""
        return self.unit in ("MWh", "kWh", "£") and not self.rolling

    def by(self, formula: Formula) -> Figure:
        return replace(self, formula=formula)


def mwh(name: str, title: str, term: str = "", paragraph: str = "") -> Figure:
    return Figure(name, title, "MWh", MWH_PLACES, term, paragraph)


def kwh(name: str, title: str, term: str = "", paragraph: str = "") -> Figure:
    return Figure(name, title, "kWh", KWH_PLACES, term, paragraph)


def factor(name: str, title: str, term: str = "", paragraph: str = "") -> Figure:
    return Figure(name, title, "", FACTOR_PLACES, term, paragraph)


FEW_ROWS = 2_000
BY_PERIOD = ("settlement_date", PERIOD)


@dataclass(frozen=True)
class ResultTable:
    name: str
    title: str
    help: str
    #: Every key column, in the order that rows are sorted by.
    keys: tuple[str, ...]
    figures: tuple[Figure, ...]
    #: Stored columns that name a Party which may see the row. They are exported only if keys.
    owners: tuple[str, ...] = ()
    #: Roles that may see every row. Analysts always may.
    roles: tuple[str, ...] = ()
    #: Whether every Party may see every row.
    public: bool = False
    #: A long report, worked out from the run's pinned inputs when first wanted and then kept.
    on_demand: bool = False
    #: Its exact rows, or None if the day has nothing of the kind. Trading makes its own.
    rows: Callable[[Volumes], pl.DataFrame | None] | None = field(default=None, compare=False)
    #: It owes nothing to correction, and so to no ordinary meter's reading, and nothing later reads
    #: it. A refresh may publish an earlier run's file of it.
    of_named_meters: bool = False
    #: The table whose page it is a tab of.
    beside: str = ""
    #: The table whose figures the inputs of its formulas open into, where they have the same name.
    made_from: str = ""
    #: Columns across which nothing adds up, as where import and export both count as positive.
    apart: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return [*self.keys, *(figure.name for figure in self.figures)]

    def with_later_figures(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Stored rows, with zero for each figure that was added after they were published."""
        stored = rows.collect_schema()
        return rows.with_columns(
            pl.lit(0, pl.Decimal(38, figure.places)).alias(figure.name)
            for figure in self.figures
            if figure.name not in stored and figure.places is not None
        )

    def publish(self, rows: pl.DataFrame | None, day: date) -> pl.DataFrame:
        """The rows as they are stored: rounded, sorted, and with no other columns."""
        owners = [name for name in self.owners if name not in self.columns]
        if rows is None:
            rows = pl.DataFrame(schema=dict.fromkeys([*self.columns, *owners], pl.String))
            rows = rows.cast({name: pl.Int32 for name in self.keys if name == PERIOD})
            rows = rows.drop("settlement_date", strict=False)
        order = [name for name in (*self.keys, *owners) if name in rows]
        if "settlement_date" not in rows:
            rows = rows.with_columns(settlement_date=day)
        figures = (
            f.name if f.places is None else rounded(pl.col(f.name), f.places) for f in self.figures
        )
        published = rows.select(*self.keys, *figures, *owners)
        if order and _is_long_and_in_order(published.select(order)):
            return published
        return published.sort([_ranked(published[name]) for name in order or self.keys])


def _is_long_and_in_order(keys: pl.DataFrame) -> bool:
    """Whether each row comes after the one before. The longest tables are made in order."""

    def ascends(rows: pl.DataFrame) -> bool:
        later, tied = pl.Series([False]), pl.Series([True])
        for column in rows:
            if column.has_nulls():
                return False
            before, after = column.head(-1), column.tail(-1)
            later, tied = later | (tied & (after > before)), tied & (after == before)
            if not tied.any():
                break
        return later.all()

    return len(keys) >= FEW_ROWS and ascends(keys.head(FEW_ROWS // 10)) and ascends(keys)


def _ranked(column: pl.Series) -> pl.Expr:
    """The column, with text as its place in order. That sorts three times as fast."""
    if column.dtype != pl.String or len(column) < FEW_ROWS:
        return pl.col(column.name)
    return pl.col(column.name).cast(pl.Enum(column.drop_nulls().unique().sort())).to_physical()
