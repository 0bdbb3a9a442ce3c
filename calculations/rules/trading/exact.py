"""Exact sums and shares.

The rules work in whichever fractions they are given: Python's, or GMP's, which are some ten times
as fast and which a run uses. Both are exact, and any sum that has one of GMP's in it gives another.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import lcm
from typing import Any

from gmpy2 import mpq, mpz

ZERO = Fraction(0)
ONE = Fraction(1)
_GMP = frozenset((mpq, mpz))


def fraction(numerator: Any, denominator: Any) -> Fraction:
    """An exact quotient. `Fraction` itself must never be given one of GMP's numbers."""
    is_gmp = type(numerator) in _GMP or type(denominator) in _GMP
    return (quick if is_gmp else Fraction)(numerator, denominator)


quick: type[Fraction] = mpq
"""Makes one of GMP's, which serves wherever a Fraction does."""


def total(values: Iterable[Fraction]) -> Fraction:
    """The sum. Python's go over one common denominator, since each partial sum would be reduced."""
    terms = [value for value in values if value is not ZERO] if values else ()
    if not terms:
        return ZERO
    if type(terms[0]) is mpq or mpq in map(type, terms):
        return (sum(terms) if len(terms) > 1 else terms[0]) or ZERO
    numerator, common = 0, 1
    for value in terms:
        part, denominator = value.as_integer_ratio()
        if common % denominator:
            wider = lcm(common, denominator)
            numerator, common = numerator * (wider // common), wider
        numerator += part * (common // denominator)
    return Fraction(numerator, common) if numerator else ZERO


def difference(added: Iterable[Fraction], less: Iterable[Fraction]) -> Fraction:
    plus, minus = total(added), total(less)
    return plus if minus is ZERO else -minus if plus is ZERO else plus - minus


def product(one: Fraction, other: Fraction) -> Fraction:
    """one * other, without the arithmetic where either is zero, as it is for most BM Units."""
    return ZERO if one is ZERO or other is ZERO else one * other or ZERO


def share(part: Fraction, whole: Fraction) -> Fraction:
    """The part over the whole, or zero where the whole is zero."""
    return part / whole if part is not ZERO and whole else ZERO
