"""A Party's Trading Charges for a day, beside those of the run before."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import polars as pl

from calculations.engine.table_description import Figure
from calculations.engine.trading.result_tables import CHARGES, COMPENSATION, NET
from calculations.models.runs import Run
from calculations.publication import results
from calculations.rules.trading.charges import CREDIT_SIGNS
from registers.actors import Actor

#: Nothing is paid on these.
FOR_INFORMATION = (Run.Type.II, Run.Type.INDICATIVE)


def credit_sign(figure: Figure) -> int:
    """What turns a charge with the Code's sign into money paid to the Party."""
    return CREDIT_SIGNS.get(figure.name.removesuffix("_gbp"), 1)


def own_rows(
    run: Run, name: str, party_id: str, actor: Actor, *conditions: pl.Expr
) -> pl.DataFrame:
    """One Party's rows of a result table, if the actor may see them."""
    return results.visible(run, name, actor, pl.col("party_id") == party_id, *conditions)


def _displaces(run: Run, standing: Run) -> bool:
    """Whether a run took another's place, by the rule that held when it was published."""
    return run.pk > standing.pk if run.became_latest is None else run.became_latest


def _standing(published: list[Run]) -> Run | None:
    """Of a day's runs in the order published, the last that took the place of those before."""
    standing = None
    for run in published:
        if standing is None or _displaces(run, standing):
            standing = run
    return standing


@dataclass(frozen=True)
class Line:
    """One charge, as money paid to the Party: a debit is negative."""

    figure: Figure
    amount: Decimal
    before: Decimal

    @property
    def change(self) -> Decimal:
        return self.amount - self.before


@dataclass(frozen=True)
class AdviceNote:
    """The Trading Charge Advice Note, with both RR cashflows (P344 BR11.3, P344 BR17.3)."""

    run: Run
    party_id: str
    actor: Actor

    @cached_property
    def _before(self) -> list[Run]:
        """The day's runs that were published before this one, in order, so a note never changes."""
        of_day = Run.objects.official().filter(settlement_date=self.run.settlement_date)
        return list(of_day.published_before(self.run).order_by("finished_at", "id"))

    @cached_property
    def previous(self) -> Run | None:
        """The run that stood when this one was published, among those that it follows."""
        earlier = [run for run in self._before if run.pk < self.run.pk or self.run.became_latest]
        return _standing(earlier)

    @cached_property
    def last_paid(self) -> Run | None:
        return _standing([run for run in self._before if run.run_type not in FOR_INFORMATION])

    def _statement(self, run: Run | None) -> dict[str, Decimal]:
        rows = own_rows(run, "daily_trading_charges", self.party_id, self.actor) if run else None
        return {} if rows is None or rows.is_empty() else rows.row(0, named=True)

    @cached_property
    def statement(self) -> dict[str, Decimal]:
        return self._statement(self.run)

    @cached_property
    def lines(self) -> list[Line]:
        """Each charge, and then the net. Those that few Parties have are left out at zero."""
        statements = self.statement, self._statement(self.previous)
        lines = [
            Line(f, *(credit_sign(f) * s.get(f.name, Decimal(0)) for s in statements))
            for f in (*CHARGES, NET)
        ]
        rare = {"CSO", *(figure.term for figure in COMPENSATION)}
        return [
            line for line in lines if line.figure.term not in rare or line.amount or line.before
        ]

    @cached_property
    def overtaken_by(self) -> Run | None:
        """A further or later run that was published first. It was paid on, so this one is not."""
        paid = self.last_paid
        return paid if paid and not _displaces(self.run, paid) else None

    @property
    def is_for_information(self) -> bool:
        return self.run.run_type in FOR_INFORMATION or self.overtaken_by is not None

    @cached_property
    def due(self) -> Decimal:
        """The net credit, less what earlier runs have already paid."""
        if self.is_for_information:
            return Decimal(0)
        now, paid = (
            s.get(NET.name, Decimal(0)) for s in (self.statement, self._statement(self.last_paid))
        )
        return now - paid
