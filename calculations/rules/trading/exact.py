"""Exact sums and shares."""

from collections.abc import Iterable
from fractions import Fraction
from math import lcm

ZERO = Fraction(0)
ONE = Fraction(1)


def total(values: Iterable[Fraction]) -> Fraction:
    """The sum, over one common denominator. Adding Fractions in turn reduces each partial sum."""
    numerator, common = 0, 1
    for value in values:
        if value is not ZERO:
            part, denominator = value.as_integer_ratio()
            if common % denominator:
                wider = lcm(common, denominator)
                numerator, common = numerator * (wider // common), wider
            numerator += part * (common // denominator)
    return Fraction(numerator, common) if numerator else ZERO


def product(one: Fraction, other: Fraction) -> Fraction:
    """one * other, without the arithmetic where either is zero, as it is for most BM Units."""
    return one * other if one and other else ZERO


def share(part: Fraction, whole: Fraction) -> Fraction:
    """The part over the whole, or zero where the whole is zero."""
    return part / whole if whole else ZERO
