"""Whether a step's value is what its inputs give. Every step is checked as it is shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from calculations.explain.steps import PLACES_SHOWN, Step, Terms, Working, show
from calculations.rules.exact import SURE_PLACES
from calculations.rules.formula import BadFormula, Formula, Number
from registers.domain.quantities import round_half_away

#: How far out a quotient may be, for having been kept to a finite number of places.
DOUBT = Fraction(1, 10**SURE_PLACES)
WHAT_TO_DO = (
    "Do not rely on this figure or its explanation. Download the evidence and send it to BSCCo."
)


class Status(StrEnum):
    AGREES = "agrees"
    DISAGREES = "disagrees"
    #: It rests on something that the viewer may not see.
    WITHHELD = "withheld"
    #: It has nothing to be checked against.
    UNCHECKED = "unchecked"


@dataclass(frozen=True)
class Verdict:
    status: Status
    message: str
    #: What the step's inputs give, or its register row holds.
    inputs_give: Fraction | None = None

    @property
    def disagrees(self) -> bool:
        return self.status is Status.DISAGREES


WITHHELD = Verdict(Status.WITHHELD, "Not checked: it rests on values that you may not see.")
NO_FORMULA = Verdict(Status.UNCHECKED, "Not checked: no formula gives this step's value.")
NO_VALUE = Verdict(Status.UNCHECKED, "Not checked: this step has no value.")
NO_INPUT = Verdict(Status.UNCHECKED, "Not checked: one of its inputs has no value.")


def verdict(step: Step, working: Working, start: int = 0, count: int = 0) -> Verdict:
    """Work a step out again from the values of its inputs. `count` from `start` are on show."""
    if working.withheld:
        return WITHHELD
    if not working.formula:
        return _against_sources(step, working)
    try:
        formula, condition = Formula(working.formula), Formula(working.condition or "1")
        names = {*formula.names, *condition.names}
        if working.count and not names:
            return NO_FORMULA
        inputs, blank = _inputs(working, names, start, count)
        if blank:
            return WITHHELD if any(each.open().withheld for each in blank) else NO_INPUT
        if not _range(condition, inputs)[1]:
            return _disagreement(f"It applies where {working.condition_in_words()}, which is false")
        gives, (least, most) = formula.value(inputs), _range(formula, inputs)
    except ZeroDivisionError:
        return _disagreement("Its formula divides by zero")
    except (BadFormula, KeyError, TypeError):
        return _disagreement("Its formula cannot be worked out from them")
    if step.value is not None and least - DOUBT <= Fraction(step.value) <= most + DOUBT:
        return Verdict(Status.AGREES, "Checked: its formula and inputs give this value.", gives)
    return _differing(step, gives, "they give")


def is_published(value: Number | None, published: Decimal | int | None) -> bool:
    """Whether a value rounds to a published figure. One that is all but a tie may go either way."""
    if value is None or published is None:
        return value is published
    places, exact = -int(Decimal(published).as_tuple().exponent), Fraction(value)
    nudged = exact + DOUBT if exact > 0 else exact - DOUBT
    return published in (round_half_away(exact, places), round_half_away(nudged, places))


def _inputs(
    working: Working, names: set[str], start: int, count: int
) -> tuple[dict[str, Fraction], list[Step]]:
    """The value of each name, and the inputs that have none."""
    if not isinstance(working.inputs, Terms):
        steps = {name: working.inputs[name] for name in names}
        values = {name: Fraction(s.value) for name, s in steps.items() if s.value is not None}
        return values, [each for each in steps.values() if each.value is None]
    total, blank = working.inputs.total(start, count) if "sum" in names else (Fraction(0), [])
    return {"sum": total, "count": Fraction(working.count)}, blank


def _range(formula: Formula, inputs: Mapping[str, Fraction]) -> tuple[Fraction, Fraction]:
    """The least and most that a formula may give, since a long input may have been cut short.

    That decides a tie in rounding, or a division by very little. Short inputs leave no doubt.
    """
    exact = least = most = formula.value(inputs)
    for name, value in inputs.items():
        if 10**PLACES_SHOWN % value.denominator:
            nudged = [formula.value({**inputs, name: value + by}) for by in (-DOUBT, DOUBT)]
            least += min(exact, *nudged) - exact
            most += max(exact, *nudged) - exact
    return least, most


def _against_sources(step: Step, working: Working) -> Verdict:
    held = [Fraction(source.row[source.column] or 0) for source in working.sources if source.column]
    if working.count or not held:
        return NO_VALUE if step.value is None else NO_FORMULA
    for cell in held:
        if step.value is None or abs(Fraction(step.value) - cell) > DOUBT:
            return _differing(step, cell, "the row that it is read from holds")
    return Verdict(Status.AGREES, "Checked: the row that it is read from has this value.", held[0])


def _differing(step: Step, gives: Fraction, how: str) -> Verdict:
    places = SURE_PLACES + 1 if show(step.value) == show(gives) else PLACES_SHOWN
    value, other = (f"{show(each, places)} {step.unit}".rstrip() for each in (step.value, gives))
    own = "It has no value" if step.value is None else f"Its value is {value}"
    return _disagreement(f"{own}, but {how} {other}", gives)


def _disagreement(why: str, gives: Fraction | None = None) -> Verdict:
    message = f"This step does not agree with its inputs. {why}. {WHAT_TO_DO}"
    return Verdict(Status.DISAGREES, message, gives)
