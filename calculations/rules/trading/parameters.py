"""The dated parameters of Section T, Annex T-1, credit and the monthly charges."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Self

from registers.domain import modifications
from registers.domain.parameters import PRICE
from registers.domain.tables.trading.parameters import DEFAULTS, default_on


@dataclass(frozen=True)
class Parameters:
    """The values in force on one day, each named as in the `parameters` table."""

    par_mwh: Fraction
    rpar_mwh: Fraction
    dmat_mwh: Fraction
    cadl_minutes: Fraction
    voll: Fraction
    loss_share_delivering: Fraction
    information_imbalance_price: Fraction
    rr_deviation_price: Fraction
    credit_assessment_price: Fraction
    base_monthly_charge: Fraction
    vlp_monthly_charge: Fraction
    secondary_bm_unit_monthly_charge: Fraction
    additional_bm_unit_monthly_charge: Fraction
    cva_bm_unit_monthly_charge: Fraction
    compensation_price: Fraction | None = None
    """SCRP, the Supplier Compensation Reference Price (Section T 1.16). It has no default."""
    modifications: frozenset[str] = frozenset()
    """Those that have followed P344 and are in force, such as P444."""

    @classmethod
    def on(cls, day: date, stated: Mapping[str, str] | None = None) -> Self:
        """The day's values: those stated for it, and the defaults for the rest."""
        stated = stated or {}
        price = stated.get("compensation_price", "")
        return cls(
            **{name: Fraction(stated.get(name) or default_on(name, day)) for name in DEFAULTS},
            compensation_price=Fraction(price) if PRICE.allow(price) else None,
            modifications=modifications.in_force(day, stated),
        )
