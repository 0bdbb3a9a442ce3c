"""The dated parameters of Section T, Annex T-1, credit and the monthly charges."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from fractions import Fraction
from typing import Self

from registers.domain.tables.trading.parameters import default_on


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

    @classmethod
    def on(cls, day: date, stated: Mapping[str, str] | None = None) -> Self:
        """The day's values: those stated for it, and the defaults for the rest."""
        stated = stated or {}
        names = [field.name for field in fields(cls)]
        return cls(**{name: Fraction(stated.get(name) or default_on(name, day)) for name in names})
