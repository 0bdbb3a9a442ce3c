"""The whole market through one Settlement Period, in the order of Section T."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from calculations.rules.trading import actions, charges, compensation
from calculations.rules.trading.accounts import AccountVolumes, account_volumes, imbalance_cashflow
from calculations.rules.trading.bm_units.balancing import Instructed
from calculations.rules.trading.bm_units.reserve import Activation
from calculations.rules.trading.bm_units.unit_charges import SettledUnit, settle_unit
from calculations.rules.trading.charges import Charges
from calculations.rules.trading.compensation import Compensation
from calculations.rules.trading.exact import ONE, ZERO, product, share, total
from calculations.rules.trading.losses import Losses, transmission_losses
from calculations.rules.trading.market import Account, Pool, Position
from calculations.rules.trading.parameters import Parameters
from calculations.rules.trading.price import Action, Adjustments, Pricing, imbalance_price
from calculations.rules.trading.supplier_adjustments import supplier_adjustments


@dataclass(frozen=True)
class Period:
    """Everything that is known of one Settlement Period."""

    positions: Sequence[Position]
    parameters: Parameters
    netso: str
    contracts: Mapping[Account, Fraction] = field(default_factory=dict)
    adjustment_actions: Sequence[Action] = ()
    unregistered: Mapping[str, Instructed] = field(default_factory=dict)
    """BM Units that have no Lead Party to charge. What they were told still sets the price."""
    adjustments: Adjustments = field(default_factory=Adjustments)
    need_met: Sequence[Activation] = ()
    interconnectors: Sequence[Activation] = ()
    final_demand: Mapping[str, Fraction] = field(default_factory=dict)
    """Each Supplier's FD, by its Party id, in a period in which any BM Unit may have traded."""
    pools: Sequence[Pool] = ()
    """The BM Units that are not among the positions."""
    delivering_units: frozenset[str] | None = None
    """Which Trading Units are delivering, where there are pools."""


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
    compensation: Compensation = field(default_factory=Compensation)

    @cached_property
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
    for name, instructed in period.unregistered.items():
        stack += actions.acceptance_actions(name, instructed, ONE, period.parameters)
    told = [*(p.instructed for p in period.positions), *period.unregistered.values()]
    scheduled = total(a.volume for instructed in told for a in instructed.scheduled)
    stack += actions.reserve_actions(period.need_met, period.interconnectors, scheduled)
    return imbalance_price(stack, period.adjustments, period.parameters)


def _settle_units(
    period: Period, losses: Losses, price: Fraction
) -> tuple[dict[str, SettledUnit], dict[str, dict[str, Fraction]]]:
    """Secondary BM Units go first: what they delivered adjusts Suppliers' units (P344 BR23.5)."""
    units, adjustments = {}, {}
    adjustment: dict[str, Fraction] = defaultdict(lambda: ZERO)
    for position in sorted(period.positions, key=lambda p: not p.unit.is_secondary):
        unit = position.unit
        units[unit.id] = settled = settle_unit(
            position, losses.multiplier(unit), price, adjustment[unit.id], period.parameters
        )
        if unit.is_secondary:
            adjustments[unit.id] = shares = supplier_adjustments(
                settled.moved, position.supplier_delivered, position.reported_delivered
            )
            for supplier_unit, volume in shares.items():
                adjustment[supplier_unit] += volume
    return units, adjustments


def _unit_charges(units: Iterable[SettledUnit]) -> dict[str, Charges]:
    """The charges that each Lead Party has on its BM Units."""
    led: dict[str, list[SettledUnit]] = defaultdict(list)
    for settled in units:
        led[settled.position.unit.account.party_id].append(settled)
    return {
        party_id: Charges(
            bm_cashflow=total(unit.bm_cashflow for unit in own),
            rr_cashflow=total(unit.rr_cashflow for unit in own),
            rr_deviation_cashflow=total(unit.rr_deviation_cashflow for unit in own),
            non_delivery_charge=total(unit.non_delivery_charge for unit in own),
            information_imbalance_charge=total(unit.information_imbalance_charge for unit in own),
            supplier_compensation=total(unit.supplier_compensation for unit in own),
            direct_compensation=total(unit.direct_compensation for unit in own),
        )
        for party_id, own in led.items()
    }


def settle_period(period: Period) -> SettledPeriod:
    """Work out the period's losses, price, volumes and every Party's Trading Charges.

    The NETSO's accounts pay no imbalance (Section T 4.7.1) and take no part of the residual, which
    returns to the others in proportion to their credited energy (Section T 4.10).
    """
    losses = transmission_losses(
        period.positions,
        period.parameters.loss_share_delivering,
        period.pools,
        period.delivering_units,
    )
    pricing = price_period(period, losses)
    units, adjustments = _settle_units(period, losses, pricing.price)
    owed = compensation.compensation(units, adjustments, period.final_demand, period.parameters)
    compensation.charge_units(units, owed)

    parties = defaultdict(Charges, _unit_charges(units.values()))
    for pool in period.pools:
        if pool.account.party_id not in parties:
            parties[pool.account.party_id] = Charges()
    for party_id in owed.final_demand:
        parties[party_id].mutualised_compensation = owed.funding(party_id)
    volumes = account_volumes(units.values(), period.contracts, losses, period.pools)
    cashflows = {
        account: imbalance_cashflow(held.imbalance, pricing.price)
        for account, held in volumes.items()
        if account.party_id != period.netso
    }
    for account, cashflow in cashflows.items():
        party = parties[account.party_id]
        party.imbalance_cashflow = total([party.imbalance_cashflow, cashflow])

    system = Charges.summing(parties.values())
    parties[period.netso].system_operator_cashflow = charges.system_operator_cashflow(system)
    residual = charges.total_residual_cashflow(system)
    all_weights = total(volumes[account].residual_weight for account in cashflows)
    accounts = {a: SettledAccount(held) for a, held in volumes.items() if a not in cashflows}
    for account, cashflow in cashflows.items():
        part, party = (
            share(volumes[account].residual_weight, all_weights),
            parties[account.party_id],
        )
        returned = product(part, residual)
        accounts[account] = SettledAccount(volumes[account], cashflow, part, returned)
        party.residual_cashflow = total([party.residual_cashflow, returned])
    return SettledPeriod(
        losses, pricing, units, adjustments, accounts, dict(parties), residual, owed
    )
