"""What a Trading Secondary BM Unit moved, and how much of it was for the wholesale market."""

from fractions import Fraction

from calculations.rules.formula import Formula
from calculations.rules.trading.exact import ZERO
from calculations.rules.trading.market import Position

DEVIATION = Formula("metered - baseline")
WHOLESALE_PROPORTION = Formula(
    "min(max((deviation - secondary_delivered) / deviation, 0), 1) if deviation != 0 else 0"
)
ACCOUNT_DEVIATION = Formula("deviation * wholesale_proportion * tlm")


def is_settled_on_deviation(position: Position) -> bool:
    """A trading BM Unit with no SEV has nothing to deviate from, so it settles like any other."""
    return position.unit.is_trading and position.baseline is not None


def deviation_volume(position: Position) -> Fraction:
    """QDE, in a period with an acceptance or a wholesale notification (Section T 4.3AA)."""
    if not (is_settled_on_deviation(position) and position.is_active):
        return ZERO
    return DEVIATION.value({"metered": position.metered, "baseline": position.baseline})


def wholesale_proportion(deviation: Fraction, secondary_delivered: Fraction) -> Fraction:
    """WM: the part of the deviation that no instruction accounts for (Section T 4.3C.1)."""
    if not deviation:
        return ZERO
    return WHOLESALE_PROPORTION.value(
        {"deviation": deviation, "secondary_delivered": secondary_delivered}
    )


def account_deviation(deviation: Fraction, proportion: Fraction, tlm: Fraction) -> Fraction:
    """What one BM Unit adds to its Lead Party's QADE (Section T 4.6.2A)."""
    if not proportion:
        return ZERO
    return ACCOUNT_DEVIATION.value(
        {"deviation": deviation, "wholesale_proportion": proportion, "tlm": tlm}
    )
