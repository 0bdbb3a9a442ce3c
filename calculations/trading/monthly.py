"""Each Party's monthly charges (P344 BR1, BR2)."""

from calendar import monthrange
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from calculations.engine.trading.rows import parameters_on
from calculations.rules.trading.exact import total
from calculations.rules.trading.monthly import MonthlyCharge, has_funding_share, monthly_charges
from registers import frames
from registers.actors import Actor
from registers.models.parties import Party
from registers.models.standing_data import BmUnit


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

    A BM Unit that was held for any part of the month is charged in full (P344 BR2.8).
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
    return [
        Bill(
            party,
            monthly_charges(party.roles, party.account, held[party.party_id], rates),
            has_funding_share(party.roles, party.account),
        )
        # A data service is a Party's agent, and no Party to the Code.
        for party in parties.exclude(roles=["data_service"]).order_by("party_id")
    ]
