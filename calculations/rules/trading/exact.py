"""Exact sums and shares."""

from collections.abc import Iterable
from fractions import Fraction

ZERO = Fraction(0)
ONE = Fraction(1)


def total(values: Iterable[Fraction]) -> Fraction:
    """The sum, which is a Fraction even when there is nothing to add."""
    return sum(filter(None, values), ZERO)


def share(part: Fraction, whole: Fraction) -> Fraction:
    """The part over the whole, or zero where the whole is zero."""
    return part / whole if whole else ZERO
