"""The whole market through one Settlement Period, in the order of Section T."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from calculations.rules.trading import actions, charges
from calculations.rules.trading.accounts import AccountVolumes, account_volumes, imbalance_cashflow
from calculations.rules.trading.charges import Charges
from calculations.rules.trading.exact import ZERO, share, total
from calculations.rules.trading.losses import Losses, transmission_losses
from calculations.rules.trading.market import Account, Position
from calculations.rules.trading.parameters import Parameters
from calculations.rules.trading.price import Action, Adjustments, Pricing, imbalance_price
from calculations.rules.trading.reserve import Activation
from calculations.rules.trading.suppliers import supplier_adjustments
from calculations.rules.trading.units import SettledUnit


@dataclass(frozen=True)
class Period:
    """Everything that is known of one Settlement Period."""

    positions: Sequence[Position]
    parameters: Parameters
    netso: str
    contracts: Mapping[Account, Fraction] = field(default_factory=dict)
    adjustment_actions: Sequence[Action] = ()
    adjustments: Adjustments = field(default_factory=Adjustments)
    need_met: Sequence[Activation] = ()
    interconnectors: Sequence[Activation] = ()


@dataclass(frozen=True)
class SettledAccount:
    """An account's volumes and its two cashflows."""

    volumes: AccountVolumes
    imbalance_cashflow: Fraction = ZERO
    residual_proportion: Fraction = ZERO
    residual_cashflow: Fraction = ZERO


@dataclass(frozen=True)
class SettledPeriod:
    """Everything that follows from one Settlement Period."""

    losses: Losses
    pricing: Pricing
    units: Mapping[str, SettledUnit]
    supplier_adjustments: Mapping[str, Mapping[str, Fraction]]
    """By Secondary BM Unit, then by Supplier BM Unit."""
    accounts: Mapping[Account, SettledAccount]
    parties: Mapping[str, Charges]
    total_residual: Fraction

    @property
    def system(self) -> Charges:
        """The totals over all Parties, whose net credit is zero when the books balance."""
        return Charges.summing(self.parties.values())

    @property
    def returns_residual(self) -> bool:
        """Whether any account has the credited energy to take a part of the residual."""
        return any(account.residual_proportion for account in self.accounts.values())


def price_period(period: Period, losses: Losses) -> Pricing:
    """Stack the period's acceptances, adjustment actions and reserve, and price them."""
    stack = list(period.adjustment_actions)
    for p in period.positions:
        if p.instructed.accepted:
            tlm = losses.multiplier(p.unit)
            stack += actions.acceptance_actions(p.unit.id, p.instructed, tlm, period.parameters)
    scheduled = total(a.volume for p in period.positions for a in p.instructed.scheduled)
    stack += actions.reserve_actions(period.need_met, period.interconnectors, scheduled)
    return imbalance_price(stack, period.adjustments, period.parameters)


def _settle_units(
    period: Period, losses: Losses, price: Fraction
) -> tuple[dict[str, SettledUnit], dict[str, dict[str, Fraction]]]:
    """Secondary BM Units go first, since what they delivered adjusts the Suppliers' units."""
    units, adjustments = {}, {}
    adjustment: dict[str, Fraction] = defaultdict(Fraction)
    for position in sorted(period.positions, key=lambda p: not p.unit.is_secondary):
        unit = position.unit
        units[unit.id] = settled = SettledUnit(
            position, losses.multiplier(unit), price, period.parameters, adjustment[unit.id]
        )
        if unit.is_secondary:
            shares = supplier_adjustments(settled.secondary_delivered, position.supplier_delivered)
            adjustments[unit.id] = shares
            for supplier_unit, volume in shares.items():
                adjustment[supplier_unit] += volume
    return units, adjustments


def settle_period(period: Period) -> SettledPeriod:
    """Work out the period's losses, price, volumes and every Party's Trading Charges.

    The NETSO's accounts pay no imbalance (Section T 4.7.1) and take no part of the residual, which
    returns to the others in proportion to their credited energy (Section T 4.10).
    """
    losses = transmission_losses(period.positions, period.parameters.loss_share_delivering)
    pricing = price_period(period, losses)
    units, adjustments = _settle_units(period, losses, pricing.price)

    parties: dict[str, Charges] = defaultdict(Charges)
    for settled in units.values():
        party = parties[settled.position.unit.account.party_id]
        party.bm_cashflow += settled.bm_cashflow
        party.rr_cashflow += settled.rr_cashflow
        party.rr_deviation_cashflow += settled.rr_deviation_cashflow
        party.non_delivery_charge += settled.non_delivery_charge
        party.information_imbalance_charge += settled.information_imbalance_charge

    volumes = account_volumes(units.values(), period.contracts, losses)
    cashflows = {
        account: imbalance_cashflow(held.imbalance, pricing.price)
        for account, held in volumes.items()
        if account.party_id != period.netso
    }
    for account, cashflow in cashflows.items():
        parties[account.party_id].imbalance_cashflow += cashflow

    system = Charges.summing(parties.values())
    parties[period.netso].system_operator_cashflow = charges.system_operator_cashflow(system)
    residual = charges.total_residual_cashflow(system)
    all_weights = total(volumes[account].residual_weight for account in cashflows)
    accounts = {account: SettledAccount(held) for account, held in volumes.items()}
    for account, cashflow in cashflows.items():
        part = share(volumes[account].residual_weight, all_weights)
        accounts[account] = SettledAccount(volumes[account], cashflow, part, part * residual)
        parties[account.party_id].residual_cashflow += part * residual
    return SettledPeriod(losses, pricing, units, adjustments, accounts, dict(parties), residual)
