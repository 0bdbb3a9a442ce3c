"""Paying Suppliers for the energy that Secondary BM Units moved (Section T 4.3C, 4.11).

What was moved for the wholesale market is funded by all Suppliers (P415). What was moved on an
instruction is paid for by the Lead Party (P444). No loss multiplier applies.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from calculations.rules.formula import Formula
from calculations.rules.trading.bm_units.unit_charges import SettledUnit
from calculations.rules.trading.exact import ZERO, total
from calculations.rules.trading.parameters import Parameters

MUTUALISED = Formula("adjustment * wholesale_proportion")
DIRECT = Formula("adjustment - adjustment * wholesale_proportion")
CASHFLOW = Formula("volume * price")
FUNDING = Formula("all_mutualised * final_demand / all_final_demand * price")


class Compensated(NamedTuple):
    """What one Secondary BM Unit moved through one Supplier BM Unit, by who pays for it."""

    mutualised: Fraction = ZERO
    """QCV (Section T 4.3C.2)."""
    direct: Fraction = ZERO
    """QDV (Section T 4.3C.3)."""


@dataclass(frozen=True)
class Compensation:
    """One period's compensation."""

    price: Fraction = ZERO
    volumes: Mapping[tuple[str, str], Compensated] = field(default_factory=dict)
    """By Secondary BM Unit and Supplier BM Unit."""
    final_demand: Mapping[str, Fraction] = field(default_factory=dict)
    """Each Supplier's, by its Party id."""
    is_unfunded: bool = False
    """There was a volume to mutualise and no Final Demand, so it was neither charged nor paid."""

    @cached_property
    def mutualised(self) -> Fraction:
        """The System Period Compensation Volume (Section T 4.11.3)."""
        return total(each.mutualised for each in self.volumes.values())

    @cached_property
    def all_final_demand(self) -> Fraction:
        return total(self.final_demand.values())

    def funding(self, party_id: str) -> Fraction:
        """SVCC: a Supplier's part of the mutualised cost (Section T 4.11.2, 4.11.4, 4.11.5)."""
        if not (self.mutualised and self.final_demand.get(party_id)):
            return ZERO
        return FUNDING.value(
            {
                "all_mutualised": self.mutualised,
                "final_demand": self.final_demand[party_id],
                "all_final_demand": self.all_final_demand,
                "price": self.price,
            }
        )


def compensation(
    units: Mapping[str, SettledUnit],
    adjustments: Mapping[str, Mapping[str, Fraction]],
    final_demand: Mapping[str, Fraction],
    parameters: Parameters,
) -> Compensation:
    """Divide each Supplier's adjustment by who pays for it (Section T 4.3C.2, 4.3C.3).

    A Supplier BM Unit that is not registered has no Party to pay, so nobody is charged for it.
    """
    is_funded, is_direct = any(final_demand.values()), "P444" in parameters.modifications
    volumes, is_unfunded = {}, False
    for name, shares in adjustments.items():
        for supplier_unit, adjustment in shares.items():
            if not adjustment or supplier_unit not in units:
                continue
            inputs = {
                "adjustment": adjustment,
                "wholesale_proportion": units[name].wholesale_proportion,
            }
            mutualised = MUTUALISED.value(inputs)
            is_unfunded |= bool(mutualised) and not is_funded
            volumes[name, supplier_unit] = Compensated(
                mutualised if is_funded else ZERO, DIRECT.value(inputs) if is_direct else ZERO
            )
    return Compensation(parameters.compensation_price or ZERO, volumes, final_demand, is_unfunded)


def charge_units(units: Mapping[str, SettledUnit], owed: Compensation) -> None:
    """QSV and SPCC for a Supplier's BM Unit (Section T 4.3C.4, 4.11.7).

    A Secondary one has QDV and SPDC (Section T 4.3C.6, 4.11.9).
    """
    volumes: dict[str, list[Fraction]] = defaultdict(list)
    for (name, supplier_unit), parts in owed.volumes.items():
        volumes[name].append(parts.direct)
        volumes[supplier_unit] += parts
    for name, each in volumes.items():
        unit = units[name]
        unit.compensated = total(each)
        cashflow = CASHFLOW.value({"volume": unit.compensated, "price": owed.price})
        if unit.position.unit.is_secondary:
            unit.direct_compensation = cashflow
        else:
            unit.supplier_compensation = cashflow
