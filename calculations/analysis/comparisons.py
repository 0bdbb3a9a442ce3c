"""Comparing a published run with another of its day, or with itself under another parameter."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import polars as pl

from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.alternatives import comparison
from calculations.engine.alternatives.variants import Supposed
from calculations.engine.inputs import Pins
from calculations.ingest.storage import store
from calculations.models.runs import Run
from calculations.publication import results
from calculations.store import work_cache
from calculations.version import code_version
from registers.actors import Actor
from registers.operations.readings_access import visible_days


class Kept(ABC):
    """Frames that take a run's time or more, so they are worked out once and kept as workings."""

    @abstractmethod
    def _depends_on(self) -> object: ...

    @abstractmethod
    def _frames(self) -> list[pl.DataFrame]: ...

    @property
    def key(self) -> str:
        return work_cache.key_for("comparisons", self._depends_on())

    def is_worked_out(self) -> bool:
        return work_cache.holds(store(), self.key)

    def work_out(self) -> list[pl.DataFrame]:
        frames = work_cache.recall(store(), self.key)
        if frames is None:
            work_cache.remember(store(), self.key, frames := self._frames())
        return frames


@dataclass(frozen=True)
class Comparison(Kept):
    """Two runs of a day. Each Party sees its own part of what moved."""

    before: Run
    after: Run

    def __post_init__(self) -> None:
        if self.before.settlement_date != self.after.settlement_date:
            raise ValueError("Only runs of the same Settlement Day can be compared.")

    def difference(self, actor: Actor) -> pl.DataFrame:
        """The actor's figures in both runs."""
        return _seen(comparison.difference(published(self.before), published(self.after)), actor)

    def causes(self, actor: Actor) -> pl.DataFrame:
        """What each cause did to each of the actor's figures."""
        return _seen(self.work_out()[0], actor)

    def moved(self, actor: Actor) -> pl.DataFrame:
        """Each of the actor's figures that any cause moved, with a column for each cause."""
        by_cause = (
            self.causes(actor)
            .group_by(comparison.KEYS)
            .agg(
                pl.col("change").filter(pl.col("cause") == cause).sum().alias(_column(cause))
                for cause in comparison.CAUSES
            )
        )
        # A figure may be in neither run, and yet be moved there and back by two causes.
        rows = by_cause.join(
            self.difference(actor), on=comparison.KEYS, how="left", nulls_equal=True
        )
        totals = ["before", "after", "change"]
        units = {name: measure.figure.unit for name, measure in comparison.MEASURES.items()}
        return rows.select(
            *comparison.KEYS,
            pl.col("measure").replace(units).alias("unit"),
            pl.col(totals).fill_null(0),
            pl.exclude(*comparison.KEYS, *totals),
        ).sort(comparison.KEYS)

    def readings(self, actor: Actor, *conditions: pl.Expr, most: int) -> pl.DataFrame:
        """The largest changes to readings of the actor's, which it may still see."""
        day = self.after.settlement_date

        @cache
        def may_see(meter_id: str) -> bool:
            return any(a <= day <= (b or day) for a, b in visible_days(actor, meter_id))

        rows = self.work_out()[1].filter(_is_own(actor), *conditions)
        rows = rows.unique(["meter_id", "settlement_period"], keep="first", maintain_order=True)
        rows = rows.head(most)
        return rows.filter(pl.Series(list(map(may_see, rows["meter_id"])), dtype=pl.Boolean))

    def _depends_on(self) -> object:
        return [(run.pk, run.pins) for run in (self.before, self.after)]

    def _frames(self) -> list[pl.DataFrame]:
        """The whole market's causes and changed readings."""
        before, after = pins_of(self.before), pins_of(self.after)
        figures = published(self.before), published(self.after)
        return [
            comparison.waterfall(store(), before, after, figures),
            comparison.changed_readings(Supposed(store(), before), Supposed(store(), after)),
        ]


@dataclass(frozen=True)
class Trial(Kept):
    """A run's whole market, settled again with one parameter changed."""

    run: Run
    name: str
    value: str

    def difference(self) -> pl.DataFrame:
        return self.work_out()[0]

    def _depends_on(self) -> object:
        return self.run.pk, self.run.pins, self.name, self.value

    def _frames(self) -> list[pl.DataFrame]:
        others = results.inputs_of(self.run).table("parameters").remove(name=self.name)
        tried = {"name": self.name, "value": self.value, "effective_from": date(1990, 1, 1)}
        tables = {"parameters": pl.concat([others, pl.DataFrame([tried])], how="diagonal")}
        market = Suppliers(Supposed(store(), pins_of(self.run), tables))
        return [comparison.difference(published(self.run), comparison.figures_of(market))]


def _column(cause: str) -> str:
    return cause.lower().removeprefix("the ").replace(" ", "_")


def pins_of(run: Run) -> Pins:
    """A run's inputs for today's code, which must not take up an older code's workings."""
    return replace(results.inputs_of(run).pins, code_version=code_version())


def published(run: Run) -> pl.DataFrame:
    """The whole market's compared figures, as the run published them."""
    return comparison.figures(lambda name: results.scan(run, name).collect())


def _is_own(actor: Actor) -> pl.Expr:
    return pl.lit(True) if actor.is_bscco else pl.col("party_id").is_in(sorted(actor.party_ids))


def _seen(figures: pl.DataFrame, actor: Actor) -> pl.DataFrame:
    """As in the tables that they come from, each figure but the price has one owner."""
    return figures.filter(_is_own(actor) | (pl.col("measure") == comparison.PRICE))
