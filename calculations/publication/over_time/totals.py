"""A result table's totals over a range, for the rows that an actor may see."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import polars as pl

from calculations.engine.table_description import Figure, ResultTable
from calculations.models.runs import Run
from calculations.publication import results
from calculations.publication.over_time import measures, summaries
from calculations.publication.over_time.measures import FIRST_DAY
from calculations.publication.over_time.ranges import DayRange, Step
from calculations.publication.over_time.standing import Standing, Status
from calculations.version import code_version
from registers.actors import Actor

#: For some of a table's subjects, the value or values wanted.
Where = Mapping[str, str | Collection[str]]

_TABLES_OF_VERSION: dict[str, Collection[str]] = {}


@dataclass(frozen=True)
class Totals:
    table: ResultTable
    standing: Standing
    step: Step
    #: Rows of summaries, which are all the actor's to see.
    rows: pl.DataFrame

    @classmethod
    def of(cls, name: str, standing: Standing, actor: Actor, step: Step = Step.RANGE) -> Totals:
        table = results.RESULT_TABLES[name]
        rows = summaries.of_range(table, standing, step)
        return cls(table, standing, step, rows.filter(results.may_see(table, actor)))

    def where(self, wanted: Where) -> Totals:
        """Only some subjects. An owner that is no subject is not shown, so it cannot be asked."""
        if unknown := set(wanted) - set(measures.subjects(self.table)):
            raise KeyError(f"{self.table.name} has no subject {min(unknown)}.")
        conditions = [
            pl.col(key).is_in([value] if isinstance(value, str) else list(value))
            for key, value in wanted.items()
        ]
        return replace(self, rows=self.rows.filter(conditions)) if conditions else self

    @property
    def is_empty(self) -> bool:
        return self.rows.is_empty()

    @cached_property
    def steps(self) -> list[DayRange]:
        return self.standing.range.cut(self.step)

    def figure(self, name: str) -> Figure:
        return next(figure for figure in self.table.figures if figure.name == name)

    def by(self, *keys: str, figures: Sequence[Figure] = ()) -> pl.DataFrame:
        """Totals for each value of some subjects, and for each step if FIRST_DAY is among them.

        Rows that do not add up are never put together, whether or not their column is named.
        """
        rows = self.rows.lazy()
        if FIRST_DAY in keys and self.step != Step.DAY:
            starts = pl.Series([each.first for each in self.steps])
            at = starts.search_sorted(self.rows[FIRST_DAY], "right") - 1
            rows = rows.with_columns(starts.gather(at).alias(FIRST_DAY))
        by = list(dict.fromkeys([*keys, *self.table.apart]))
        found = measures.finished(rows, figures or measures.quantities(self.table), by)
        return (found.sort(by, nulls_last=True) if by else found).collect()

    @cached_property
    def _total(self) -> Mapping[str, Decimal | None]:
        found = self.by()
        if len(found) > 1:
            raise ValueError(f"Choose one {self.table.apart[0]} of {self.table.name}.")
        return found.row(0, named=True) if len(found) else {}

    def total(self, name: str, statistic: str = "") -> Decimal | None:
        """A figure's sum or mean. A settled day with no rows has no energy or money."""
        figure = self.figure(name)
        if figure.adds and self.is_empty:
            return Decimal(0) if len(self.standing.runs) > self.days_before_the_table else None
        return self._total.get(
            f"{statistic}_{name}" if statistic else measures.value_column(figure)
        )

    def each(self, name: str, *keys: str) -> dict[tuple[str, ...], Decimal | None]:
        """A figure's sum or mean for each value of some subjects."""
        figure = self.figure(name)
        found = self.by(*keys, figures=[figure]).select(*keys, measures.value_column(figure))
        return {row[:-1]: row[-1] for row in found.iter_rows()}

    def series(self, name: str) -> list[Decimal | None]:
        """A figure in each step. It is None where no day is settled, and is never taken as 0."""
        figure = self.figure(name)
        found = self.by(FIRST_DAY, figures=[figure])
        known = dict(found.select(FIRST_DAY, measures.value_column(figure)).iter_rows())
        nothing = Decimal(0) if figure.adds else None
        return [
            known.get(step.first, nothing if self._has_figures(step) else None)
            for step in self.steps
        ]

    def _has_figures(self, step: DayRange) -> bool:
        runs = self.standing.runs
        return any(day in runs and runs[day].code_version not in self._older for day in step.days)

    @cached_property
    def _older(self) -> set[str]:
        """The code versions, among the runs', that came before the table did."""
        if self.table.on_demand:
            return set()
        a_run_of = {run.code_version: run.id for run in self.standing.runs.values()}
        return {v for v, run in a_run_of.items() if self.table.name not in _tables_of(v, run)}

    @property
    def days_before_the_table(self) -> int:
        """How many days' runs were made before there was such a table, and so add nothing."""
        return sum(run.code_version in self._older for run in self.standing.runs.values())

    def listed(self, *keys: str) -> pl.DataFrame:
        """As files and the API have it: each step's totals, and how far its days are settled."""
        found = self.by(FIRST_DAY, *keys)
        if self.step == Step.DAY:
            days = self.standing.as_rows()
            return days.join(
                found, left_on="settlement_date", right_on=FIRST_DAY, maintain_order="right"
            )
        counts = (Status.UNSETTLED, Status.PROVISIONAL)
        steps = pl.DataFrame(
            [
                (step.first, step.last, *(self.standing.within(step).counts[c] for c in counts))
                for step in self.steps
            ],
            [FIRST_DAY, "last_day", *(f"{status}_days" for status in counts)],
            orient="row",
        )
        return steps.join(found, on=FIRST_DAY, maintain_order="right")


def _tables_of(version: str, run_id: int) -> Collection[str]:
    if version == code_version():
        return results.RESULT_TABLES
    if version not in _TABLES_OF_VERSION:
        pins = results.inputs_of(Run.objects.get(pk=run_id)).pins
        _TABLES_OF_VERSION[version] = pins.result_tables or results.FIRST_TABLES
    return _TABLES_OF_VERSION[version]
