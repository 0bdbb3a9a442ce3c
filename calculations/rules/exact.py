"""Arithmetic with no binary fractions in it.

Metered energy is summed as whole Wh. Everything after that is a decimal of 22 places, so sums do
not depend on their order and a quotient is good to 13 places more than is ever published.
"""

from decimal import Decimal

import polars as pl

from registers.domain.quantities import WH_PER_KWH, WH_PER_MWH

EXACT_PLACES = 22
EXACT = pl.Decimal(38, EXACT_PLACES)
#: Figures that agree to this many places are the same figure, but for a quotient's last digits.
SURE_PLACES = 14
#: Loss factors and weights have six places, so in millionths they are whole numbers.
MILLION = 1_000_000


def exact(value: pl.Expr | Decimal | int) -> pl.Expr:
    return (value if isinstance(value, pl.Expr) else pl.lit(value)).cast(EXACT)


def as_mwh(whole_number: pl.Expr, per_wh: int = 1) -> pl.Expr:
    """A whole number of Wh, or of some fraction of a Wh, in MWh."""
    return exact(whole_number * pl.lit(Decimal(1) / (WH_PER_MWH * per_wh)))


def as_kwh(wh: pl.Expr) -> pl.Expr:
    return wh * pl.lit(Decimal(1) / WH_PER_KWH)


def millionths(factor: pl.Expr) -> pl.Expr:
    return (factor * MILLION).cast(pl.Int64)


def ratio(part: pl.Expr, whole: pl.Expr, otherwise: pl.Expr | Decimal | int = 0) -> pl.Expr:
    """part / whole, or `otherwise` where the whole is zero."""
    return (exact(part) / pl.when(whole != 0).then(exact(whole))).fill_null(exact(otherwise))


def divide_rounded(whole_number: pl.Expr, divisor: pl.Expr | int) -> pl.Expr:
    """The nearest whole quotient, with halves going away from zero. The divisor is positive."""
    return whole_number.sign() * ((whole_number.abs() + divisor // 2) // divisor)


def rounded(value: pl.Expr, places: int) -> pl.Expr:
    """A figure as published, with halves going away from zero.

    One that is a tie to SURE_PLACES is a tie, so a third times three cannot fall short of one.
    """
    scaled = exact(value).to_physical()
    unit, doubt = 10 ** (EXACT_PLACES - places), 10 ** (EXACT_PLACES - SURE_PLACES)
    half = pl.lit(unit // 2 + doubt, pl.Int128)
    units = scaled.sign() * ((scaled.abs() + half) // pl.lit(unit, pl.Int128))
    return (units.cast(pl.Decimal(38, 0)) * pl.lit(Decimal(1).scaleb(-places))).cast(
        pl.Decimal(38, places)
    )


def differ(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return (one - other).abs() > exact(Decimal(10) ** -SURE_PLACES)
