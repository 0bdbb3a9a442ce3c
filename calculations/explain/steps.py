"""What an explanation is made of."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import polars as pl

from registers.domain.quantities import round_half_away

Row = Mapping[str, Any]
#: Enough to check a nine-place factor against its inputs.
PLACES_SHOWN = 12
SYMBOLS = {"*": "\N{MULTIPLICATION SIGN}", " - ": " \N{MINUS SIGN} ", "/": "\N{DIVISION SIGN}"}


@dataclass(frozen=True)
class Source:
    """A row of an input table, as the run pinned it."""

    table: str
    row: Row


@dataclass(frozen=True)
class Terms:
    """The terms of a sum, largest first. There may be millions, so each is made when wanted."""

    rows: pl.DataFrame
    make: Callable[[Row], "Step"]

    @classmethod
    def of(cls, rows: pl.DataFrame, size: str, keys: Iterable[str], make: Callable) -> "Terms":
        keys = list(keys)
        descending = [True, *[False] * len(keys)]
        ordered = rows.sort(pl.col(size).abs(), *keys, descending=descending, nulls_last=True)
        return cls(ordered, make)

    @classmethod
    def listed(cls, steps: Iterable["Step"]) -> "Terms":
        ordered = sorted(steps, key=lambda step: (-abs(Decimal(step.value or 0)), step.title))
        return cls(pl.DataFrame({"at": range(len(ordered))}), lambda row: ordered[row["at"]])


@dataclass(frozen=True)
class Working:
    """How a value came about: a formula over named inputs, or over the `sum` and `count` of terms.

    `round(x, step)` is to the nearest multiple of the step, with halves going away from zero.
    """

    formula: str = ""
    inputs: Mapping[str, "Step"] | Terms = field(default_factory=dict)
    note: str = ""
    sources: Iterable[Source] = ()

    @property
    def count(self) -> int:
        return len(self.inputs.rows if isinstance(self.inputs, Terms) else self.inputs)

    def listing(self, start: int, count: int) -> list[tuple[str, "Step"]]:
        """Some of the inputs, each with its name in the formula, or its sign in the sum."""
        if not isinstance(self.inputs, Terms):
            return list(self.inputs.items())[start : start + count]
        steps = map(self.inputs.make, self.inputs.rows.slice(start, count).iter_rows(named=True))
        return [("-" if step.subtracted else "+", step) for step in steps]

    def input_at(self, position: int) -> "Step":
        return self.listing(position, 1)[0][1]

    def in_words(self) -> str:
        return _typeset(self.formula).replace("_", " ")

    def in_numbers(self) -> str:
        """The formula with its inputs' values in place of their names."""
        if isinstance(self.inputs, Terms):
            return ""
        numbers = {name: show(step.value) for name, step in self.inputs.items()}
        signed = {name: f"({text})" if text[0] == "-" else text for name, text in numbers.items()}
        return _typeset(re.sub("[a-z_]+", lambda name: signed.get(name[0], name[0]), self.formula))


OTHERS_DATA = Working(note="This rests on other Parties' data, so your explanation stops here.")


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

    def less_if(self, subtracted: bool) -> "Step":
        return replace(self, subtracted=subtracted)


def given(title: str, value: Any, table: str, row: Row | None, otherwise: str = "") -> Step:
    """A value from a register's row, or the one that stands in where there is no row."""
    working = Working(sources=[Source(table, row)]) if row else Working(note=otherwise)
    return Step(title, value, open=lambda: working)


def show(value: Decimal | int | None) -> str:
    if value is None:
        return "?"
    return f"{round_half_away(value, PLACES_SHOWN):f}".rstrip("0").removesuffix(".")


def _typeset(formula: str) -> str:
    for plain, symbol in SYMBOLS.items():
        formula = formula.replace(plain, symbol)
    return formula
