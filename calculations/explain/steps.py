"""What an explanation is made of."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import polars as pl

from calculations.rules.formula import Formula, Number
from registers.domain.quantities import round_half_away
from registers.domain.tables import TABLES, Kind

Row = Mapping[str, Any]
#: Enough to check a nine-place factor against its inputs.
PLACES_SHOWN = 12
SYMBOLS = {
    "*": "\N{MULTIPLICATION SIGN}",
    " - ": " \N{MINUS SIGN} ",
    "/": "\N{DIVISION SIGN}",
    "==": "=",
    "!=": "\N{NOT EQUAL TO}",
    "<=": "\N{LESS-THAN OR EQUAL TO}",
    ">=": "\N{GREATER-THAN OR EQUAL TO}",
}
#: The column that holds what each term adds to a long sum.
ADDS = "adds_to_sum"


@dataclass(frozen=True)
class Source:
    """A row of an input table, as the run pinned it."""

    table: str
    row: Row
    #: The cell that a step with no formula is read from, and is checked against.
    column: str = ""


@dataclass(frozen=True)
class Terms:
    """The terms of a sum, largest first. There may be millions, so each is made when wanted."""

    rows: pl.DataFrame
    make: Callable[[Row], "Step"]

    @classmethod
    def of(
        cls,
        rows: pl.DataFrame,
        size: str,
        keys: Iterable[str],
        make: Callable,
        adds: pl.Expr | None = None,
    ) -> "Terms":
        """`adds` is each term's value, with its sign. A sum that may be long must give it.

        The terms then show that column's values, whatever `make` says, so adding up the column is
        adding up what is shown. Without it, checking the sum makes every term.
        """
        keys = list(keys)
        descending = [True, *[False] * len(keys)]
        ordered = rows.sort(pl.col(size).abs(), *keys, descending=descending, nulls_last=True)
        ordered = ordered.drop(ADDS, strict=False)
        return cls(ordered if adds is None else ordered.with_columns(adds.alias(ADDS)), make)

    @classmethod
    def listed(cls, steps: Iterable["Step"]) -> "Terms":
        ordered = sorted(steps, key=lambda step: (-abs(Fraction(step.value or 0)), step.title))
        return cls(pl.DataFrame({"at": range(len(ordered))}), lambda row: ordered[row["at"]])

    def steps(self, start: int = 0, count: int | None = None) -> Iterator["Step"]:
        for row in self.rows.slice(start, count).iter_rows(named=True):
            step = self.make(row)
            if ADDS in row and step.value is not None:
                adds = row[ADDS]
                if step.subtracted and adds:
                    adds = Decimal(adds).copy_negate()
                step = replace(step, value=adds)
            yield step

    def total(self, start: int = 0, count: int = 0) -> tuple[Fraction, list["Step"]]:
        """The sum, and the terms that show no value: in a long sum, of `count` from `start`."""
        if ADDS in self.rows.columns:
            column, blank = self.rows[ADDS], self.rows[ADDS].is_null().arg_true().head(1)
            made = [*self.steps(0, 1), *self.steps(start, count)]
            made += [step for position in blank for step in self.steps(position, 1)]
            total = Fraction(column.sum())
        else:
            made = list(self.steps())
            signed = (Fraction(s.value or 0) * (-1 if s.subtracted else 1) for s in made)
            total = sum(signed, Fraction(0))
        return total, [step for step in made if step.value is None]


@dataclass(frozen=True)
class Working:
    """How a value came about: a formula over named inputs, or over the `sum` and `count` of terms.

    The formula is in the language of `rules.formula`, and `step_checks` works it out whenever
    the step is shown. A step with no formula is checked against the `column` of its sources. One
    with neither is shown as not checked.
    """

    formula: str = ""
    inputs: Mapping[str, "Step"] | Terms = field(default_factory=dict)
    note: str = ""
    sources: Iterable[Source] = ()
    #: What must be true of the inputs for this formula to be the one that applies.
    condition: str = ""
    #: Whether there is more to it, which the viewer may not see.
    withheld: bool = False

    @classmethod
    def of(
        cls,
        formula: Formula,
        inputs: Mapping[str, "Step"],
        note: str = "",
        sources: Iterable[Source] = (),
    ) -> "Working":
        """The branch of a rule's own formula that these inputs take, with those that it uses."""
        values = {name: step.value for name, step in inputs.items() if step.value is not None}
        try:
            text, condition = formula.branch(values)
        except KeyError:  # the viewer may not see what decides it
            text, condition = formula.text, ""
        used = [*Formula(text).names, *Formula(condition or "1").names]
        return cls(text, {name: inputs[name] for name in used}, note, sources, condition)

    @property
    def count(self) -> int:
        return len(self.inputs.rows if isinstance(self.inputs, Terms) else self.inputs)

    def listing(self, start: int, count: int) -> list[tuple[str, "Step"]]:
        """Some of the inputs, each with its name in the formula, or its sign in the sum."""
        if not isinstance(self.inputs, Terms):
            return list(self.inputs.items())[start : start + count]
        return [("-" if step.subtracted else "+", step) for step in self.inputs.steps(start, count)]

    def input_at(self, position: int) -> "Step":
        return self.listing(position, 1)[0][1]

    def in_words(self) -> str:
        return _typeset(self.formula).replace("_", " ")

    def condition_in_words(self) -> str:
        return _typeset(self.condition).replace("_", " ")

    def in_numbers(self) -> str:
        """The formula with its inputs' values in place of their names."""
        if isinstance(self.inputs, Terms):
            return ""
        numbers = {name: show(step.value) for name, step in self.inputs.items()}
        signed = {name: f"({text})" if text[0] == "-" else text for name, text in numbers.items()}
        return _typeset(re.sub(r"\w+", lambda name: signed.get(name[0], name[0]), self.formula))


OTHERS_DATA = Working(
    note="This rests on other Parties' data, so your explanation stops here.", withheld=True
)


@dataclass(frozen=True)
class Step:
    title: str
    #: None where there is no value, or the viewer may not see it.
    value: Decimal | int | None
    unit: str = ""
    paragraph: str = ""
    open: Callable[[], Working] = Working
    #: As a term, whether it is taken from the sum rather than added.
    subtracted: bool = False
    #: Whether its value is a 0 that stands for "not estimated".
    unestimated: bool = False

    def less_if(self, subtracted: bool) -> "Step":
        return replace(self, subtracted=subtracted)


def given(
    title: str,
    value: Any,
    table: str,
    row: Row | None,
    otherwise: str = "",
    default: Number | None = None,
) -> Step:
    """A value from a register's row, or the `default` that stands in where there is no row."""
    if not row:
        working = Working("" if default is None else show(default), note=otherwise)
    else:
        working = Working(sources=[Source(table, row, _value_column(table, row))])
    return Step(title, value, open=lambda: working)


def _value_column(table: str, row: Row) -> str:
    """The column that holds a table's one number, if it has just one."""
    if table == "parameters":
        return "value"
    decimals = [column.name for column in TABLES[table].columns if column.kind is Kind.DECIMAL]
    return decimals[0] if len(decimals) == 1 and decimals[0] in row else ""


def show(value: Number | None, places: int = PLACES_SHOWN) -> str:
    if value is None:
        return "?"
    return f"{round_half_away(value, places):f}".rstrip("0").removesuffix(".")


def _typeset(formula: str) -> str:
    for plain, symbol in SYMBOLS.items():
        formula = formula.replace(plain, symbol)
    return formula
