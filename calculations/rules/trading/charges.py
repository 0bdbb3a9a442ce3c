"""Trading Charges, and the System Operator and residual cashflows that balance them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from fractions import Fraction
from operator import attrgetter
from typing import Self

from calculations.rules.formula import Formula
from calculations.rules.trading.exact import ZERO, difference, total

TOTAL_RR = Formula("rr_cashflow + rr_deviation_cashflow")
SYSTEM_OPERATOR = Formula("bm_cashflow + total_rr_cashflow - non_delivery_charge")
TOTAL_RESIDUAL = Formula(
    "information_imbalance_charge + system_operator_cashflow + non_delivery_charge - bm_cashflow"
    " - total_rr_cashflow + imbalance_cashflow"
)


@dataclass
class Charges:
    """One Party's or the whole system's Trading Charges, each with the sign the Code gives it."""

    bm_cashflow: Fraction = ZERO
    rr_cashflow: Fraction = ZERO
    rr_deviation_cashflow: Fraction = ZERO
    non_delivery_charge: Fraction = ZERO
    imbalance_cashflow: Fraction = ZERO
    information_imbalance_charge: Fraction = ZERO
    residual_cashflow: Fraction = ZERO
    system_operator_cashflow: Fraction = ZERO
    supplier_compensation: Fraction = ZERO
    direct_compensation: Fraction = ZERO
    mutualised_compensation: Fraction = ZERO

    @classmethod
    def summing(cls, parts: Iterable[Self]) -> Self:
        """Add charges over Parties, or over a day's periods (P344 BR11.1, P344 BR17.1)."""
        rows = map(attrgetter(*(each.name for each in fields(cls))), parts)
        return cls(*map(total, zip(*rows, strict=True)))

    @property
    def net_credit(self) -> Fraction:
        """What the Party is paid in all, or pays if this is negative (Section T 5.3.3)."""
        return difference(_CREDITS(self), _DEBITS(self))

    @property
    def net_compensation(self) -> Fraction:
        return self.supplier_compensation - self.direct_compensation - self.mutualised_compensation


CREDIT_SIGNS = {
    "bm_cashflow": 1,
    "rr_cashflow": 1,
    "rr_deviation_cashflow": 1,
    "non_delivery_charge": -1,
    "imbalance_cashflow": -1,
    "information_imbalance_charge": -1,
    "residual_cashflow": 1,
    "system_operator_cashflow": -1,
    "supplier_compensation": 1,
    "direct_compensation": -1,
    "mutualised_compensation": -1,
}
"""1 where a positive amount is paid to the Party, and -1 where the Party pays it."""
_CREDITS, _DEBITS = (
    attrgetter(*(name for name in CREDIT_SIGNS if CREDIT_SIGNS[name] == sign)) for sign in (1, -1)
)


def total_rr_cashflow(system: Charges) -> Fraction:
    """TCRR (P344 BR18.1)."""
    return TOTAL_RR.value(vars(system))


def system_operator_cashflow(system: Charges) -> Fraction:
    """CSO, which the NETSO pays (P344 BR18.2, P344 BR18.3)."""
    return SYSTEM_OPERATOR.value(vars(system) | {"total_rr_cashflow": total_rr_cashflow(system)})


def total_residual_cashflow(system: Charges) -> Fraction:
    """TRC: what is left over once everyone has paid and been paid (P344 BR18.4)."""
    totals = {
        "total_rr_cashflow": total_rr_cashflow(system),
        "system_operator_cashflow": system_operator_cashflow(system),
    }
    return TOTAL_RESIDUAL.value(vars(system) | totals)
