"""BM Units and the accounts that they are settled in."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from calculations.rules.trading.bm_units.balancing import Instructed
from calculations.rules.trading.exact import ZERO

VIRTUAL = "virtual"


class Account(NamedTuple):
    """A Party's production or consumption Energy Account, or its Virtual Balancing Account."""

    party_id: str
    kind: str


def holds_energy_accounts(roles: Collection[str], chosen: str | None = None) -> bool:
    """A Party that is solely a Virtual Lead Party has a Virtual Balancing Account (P344 BR1.4).

    It may choose Energy Accounts instead (P344 BR1.5), and give them up again (P344 BR1.6).
    """
    return chosen == "energy" or set(roles) != {"vlp"}


@dataclass(frozen=True)
class Unit:
    """A BM Unit's standing on one day."""

    id: str
    account: Account
    trading_unit: str
    """For a Secondary BM Unit, the Base Trading Unit of its GSP Group (P344 BR2.7)."""
    loss_factor: Fraction = ZERO
    """For a Secondary BM Unit, that of the same Base Trading Unit (Section T 2.3.3)."""
    is_secondary: bool = False
    is_interconnector: bool = False
    is_trading: bool = False
    """A Trading Secondary BM Unit, whose deviations are sold in the wholesale market (P415)."""


class Reallocation(NamedTuple):
    """A Metered Volume Reallocation to a Subsidiary Party, for one period."""

    party_id: str
    percent: Fraction
    fixed: Fraction


class Pool(NamedTuple):
    """An account's primary BM Units on one side of the market, of which only QM is known.

    Everything that they add to a period is a multiple of their volumes, so their sums will serve.
    """

    account: Account
    is_delivering: bool
    is_interconnector: bool
    metered: Fraction
    located: Fraction
    """The sum of each one's metered volume times its TLF."""


@dataclass(slots=True)
class Position:
    """What is known of one BM Unit in one period, before any of it is priced."""

    unit: Unit
    metered: Fraction = ZERO
    """QM, with export positive."""
    instructed: Instructed = field(default_factory=Instructed)
    baseline: Fraction | None = None
    """SEV, which stands in for the FPN of a baselined BM Unit."""
    other_services: Fraction = ZERO
    """QAS + BMUADDV + SNBABSVD - QDD: balancing services from outside the mechanism."""
    supplier_delivered: Mapping[str, Fraction] = field(default_factory=dict)
    """VBMUSDV: what a Secondary BM Unit delivered through each Supplier's BM Unit."""
    reallocations: Sequence[Reallocation] = ()
    reported_metered: Fraction = ZERO
    """VLPDV: the part of `metered` that its Lead Party reported itself (Section T 4.2A)."""
    reported_delivered: Fraction = ZERO
    """VLPSDV: what those assets delivered, through no known Supplier (Section T 4.3B.3)."""
    is_active: bool = False
    """Whether a trading BM Unit has an acceptance or a wholesale notification."""
