"""Credited energy and each account's imbalance (Section T 4.5 to 4.7)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from calculations.rules.formula import Formula
from calculations.rules.trading.bm_units.unit_charges import SettledUnit
from calculations.rules.trading.exact import ZERO, difference, product, total
from calculations.rules.trading.losses import Losses
from calculations.rules.trading.market import Account, Pool

KWH_PER_MWH = 1000
REALLOCATED = Formula(
    f"trunc(((metered - balancing_services) * percent / 100 + fixed) * tlm, {1 / KWH_PER_MWH})"
)
IMBALANCE = Formula("credited + deviation - balancing_services - contracted")
IMBALANCE_CASHFLOW = Formula("-imbalance * price")


@dataclass(frozen=True)
class AccountVolumes:
    """One account's energy in one period."""

    credited: Fraction = ZERO
    """QACE."""
    balancing_services: Fraction = ZERO
    """QABS."""
    contracted: Fraction = ZERO
    """QABC: sold less bought."""
    residual_weight: Fraction = ZERO
    """Credited energy, delivering less offtaking, without interconnectors (Section T 4.10.2)."""
    deviation: Fraction = ZERO
    """QADE: what its Trading Secondary BM Units moved for the wholesale market."""

    @cached_property
    def imbalance(self) -> Fraction:
        """QAEI, which is positive when the account is long (Section T 4.6.3)."""
        return IMBALANCE.value(vars(self))


def credited_energy(settled: SettledUnit) -> dict[Account, Fraction]:
    """QCE: a BM Unit's loss-adjusted metered volume, by account (Section T 4.5.1).

    Subsidiary Parties' parts are rounded towards zero to a kWh, and the Lead Party keeps the
    rest. A Secondary BM Unit earns none.
    """
    position, lead = settled.position, settled.position.unit.account
    if position.unit.is_secondary:
        return {}
    whole = product(position.metered, settled.tlm)
    if not position.reallocations:
        return {lead: whole}
    parts: dict[Account, list[Fraction]] = defaultdict(list)
    own = {
        "metered": position.metered,
        "balancing_services": settled.balancing_services,
        "tlm": settled.tlm,
    }
    for given in position.reallocations:
        share = {"percent": given.percent, "fixed": given.fixed}
        parts[Account(given.party_id, lead.kind)].append(REALLOCATED.value(own | share))
    kept = difference([whole], map(total, parts.values()))
    parts[lead].append(kept)
    return {account: total(each) for account, each in parts.items()}


def account_volumes(
    units: Iterable[SettledUnit],
    contracts: Mapping[Account, Fraction],
    losses: Losses,
    pools: Iterable[Pool] = (),
) -> dict[Account, AccountVolumes]:
    """Total each account's BM Units and contracts (Section T 4.6)."""
    services, credited, delivering, offtaking = (defaultdict[Account, list](list) for _ in range(4))
    deviations = defaultdict[Account, list](list)
    for settled in units:
        unit = settled.position.unit
        deviations[unit.account].append(settled.account_deviation)
        services[unit.account].append(settled.account_services)
        for account, energy in credited_energy(settled).items():
            credited[account].append(energy)
            if not unit.is_interconnector:
                (delivering if losses.is_delivering(unit) else offtaking)[account].append(energy)
    for pool in pools:
        credited[pool.account].append(energy := losses.loss_adjusted(pool))
        if not pool.is_interconnector:
            (delivering if pool.is_delivering else offtaking)[pool.account].append(energy)
    return {
        account: AccountVolumes(
            credited=total(credited[account]),
            balancing_services=total(services[account]),
            contracted=contracts.get(account, ZERO),
            residual_weight=difference(delivering[account], offtaking[account]),
            deviation=total(deviations[account]),
        )
        for account in dict.fromkeys([*services, *credited, *contracts])
    }


def imbalance_cashflow(imbalance: Fraction, system_price: Fraction) -> Fraction:
    """CAEI, which the Party pays when it is positive (Section T 4.7.1)."""
    return IMBALANCE_CASHFLOW.value({"imbalance": imbalance, "price": system_price})
