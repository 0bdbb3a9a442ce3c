"""Energy, its qualities, and how figures are rounded."""

from decimal import Decimal
from fractions import Fraction

WH_PER_KWH = 1_000
WH_PER_MWH = 1_000_000

KWH_PLACES = 3
MWH_PLACES = 6
FACTOR_PLACES = 9

#: The largest half-hourly reading: 2 GWh, more than any power station makes.
MAX_READING_KWH = 2_000_000

#: Readings taken from the meter itself: the only ones that load shapes average (Annex S-3 3.5.1).
ACTUAL_QUALITIES = ("A", "A1", "A2", "A3")

#: Every Settlement Period Quality Indicator.
QUALITIES = (
    *ACTUAL_QUALITIES,
    *(f"AAE{n}" for n in range(1, 4)),
    *(f"EAE{n}" for n in range(1, 4)),
    *(f"EA{n}" for n in range(1, 14)),
    "E",
    *(f"E{n}" for n in range(10)),
    "ZE",
    *(f"ZE{n}" for n in range(1, 4)),
)


def round_half_away(value: Fraction | Decimal | int, places: int = 0) -> Decimal:
    """Round exactly, with halves going away from zero. There is no -0."""
    numerator, denominator = value.as_integer_ratio()
    whole = int((2 * abs(numerator) * 10**places + denominator) // (2 * denominator))
    return Decimal(f"{whole if numerator >= 0 else -whole}e-{places}")
