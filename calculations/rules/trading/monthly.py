"""The monthly charges for being a Party and for holding BM Units (P344 BR1, BR2)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction

from calculations.rules.trading.market import holds_energy_accounts
from calculations.rules.trading.parameters import Parameters


@dataclass(frozen=True)
class MonthlyCharge:
    """One line of a Party's monthly bill."""

    name: str
    quantity: int
    rate: Fraction

    @property
    def amount(self) -> Fraction:
        return self.quantity * self.rate


def has_funding_share(roles: Collection[str], chosen_account: str | None) -> bool:
    """A Party that is solely a Virtual Lead Party bears no share of BSC costs (P344 BR1.9)."""
    return bool(roles) and holds_energy_accounts(roles, chosen_account)


def monthly_charges(
    roles: Collection[str],
    chosen_account: str | None,
    units_held: Mapping[str, int],
    rates: Parameters,
) -> list[MonthlyCharge]:
    """A Party's charges, given the roles and the BM Units of each type that it held in the month.

    A Virtual Lead Party with no Energy Accounts pays its own base charge in place of the usual one
    (P344 BR1.7, P344 BR1.8). A Secondary BM Unit has its own charge (P344 BR2.8), and neither that
    of an Additional BM Unit (P344 BR2.3) nor that of a CVA BM Unit (P344 BR2.5).
    """
    if holds_energy_accounts(roles, chosen_account):
        base = MonthlyCharge("Base Monthly Charge", 1, rates.base_monthly_charge)
    else:
        base = MonthlyCharge("Base Virtual Lead Party Monthly Charge", 1, rates.vlp_monthly_charge)
    central = sum(n for t, n in units_held.items() if t not in ("base", "additional", "secondary"))
    units = [
        ("Secondary", units_held.get("secondary", 0), rates.secondary_bm_unit_monthly_charge),
        ("Additional", units_held.get("additional", 0), rates.additional_bm_unit_monthly_charge),
        ("CVA", central, rates.cva_bm_unit_monthly_charge),
    ]
    held = [
        MonthlyCharge(f"{kind} BM Unit Monthly Charge", n, rate) for kind, n, rate in units if n
    ]
    return [base, *held] if roles else held
