"""Each Party's monthly charges (P344 BR1, BR2)."""

from calendar import monthrange
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from calculations.engine.trading.rows import parameters_on, parties_on
from calculations.rules.trading.exact import total
from calculations.rules.trading.monthly import MonthlyCharge, has_funding_share, monthly_charges
from registers import frames
from registers.actors import Actor
from registers.domain import calendar
from registers.models.parties import Party
from registers.models.tables.standing_data import BmUnit


@dataclass(frozen=True)
class Bill:
    party: Party
    charges: list[MonthlyCharge]
    has_funding_share: bool

    @property
    def total(self) -> Fraction:
        return total(charge.amount for charge in self.charges)


def bills(month: date, actor: Actor) -> list[Bill]:
    """The month's charges, at the rates of its first day, for each Party the actor may see.

    A BM Unit that was held for any part of the month is charged in full (P344 BR2.8). So is a role,
    and one day with Energy Accounts brings the Base Monthly Charge (P344 BR1.7).
    """
    first, last = month.replace(day=1), month.replace(day=monthrange(month.year, month.month)[1])
    rates = parameters_on({"parameters": frames.read("parameters")}, first)
    units = (
        BmUnit.objects.visible_to(actor)
        .filter(effective_from__lte=last)
        .exclude(effective_to__lt=first)
    )
    held: dict[str, Counter[str]] = defaultdict(Counter)
    for party_id, type, _ in units.values_list("party_id", "type", "bm_unit_id").distinct():
        held[party_id][type] += 1
    parties = (
        Party.objects.all()
        if actor.is_bscco
        else Party.objects.filter(party_id__in=actor.party_ids)
    )
    roles, with_energy_accounts = _standing(first, last)
    found = []
    for party in parties.order_by("party_id"):
        own = roles[party.party_id]
        account = "energy" if party.party_id in with_energy_accounts else None
        if charges := monthly_charges(own, account, held[party.party_id], rates):
            found.append(Bill(party, charges, has_funding_share(own, account)))
    return found


def _standing(first: date, last: date) -> tuple[dict[str, set[str]], set[str]]:
    """The roles that each Party holds on any of these days, and who chose Energy Accounts."""
    registers = {name: frames.read(name) for name in ("parties", "party_roles")}
    roles: dict[str, set[str]] = defaultdict(set)
    with_energy_accounts = set()
    for day in calendar.days(first, last):
        for party_id, party in parties_on(registers, day).items():
            # A data service is a Party's agent, and no Party to the Code.
            if set(party["roles"]) - {"data_service"}:
                roles[party_id].update(party["roles"])
                if party["account"] == "energy":
                    with_energy_accounts.add(party_id)
    return roles, with_energy_accounts
