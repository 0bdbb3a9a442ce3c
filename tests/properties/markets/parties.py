"""Parties whose roles start and end, and BM Units that change hands."""

from itertools import product

from tests.properties.markets.builder import (
    GROUPS,
    LEAD_PARTIES,
    NETSOS,
    SUPPLIERS,
    Builder,
    Spell,
)
from tests.reference.market import DAY


def add(market: Builder) -> None:
    roles(market)
    for group, party in product(GROUPS, SUPPLIERS):
        unit(market, f"2_{group}{party}000", "base", party)
        unit(market, f"2_{group}{party}001", "additional", party, heirs=SUPPLIERS)
    for group, party in product(GROUPS, LEAD_PARTIES):
        unit(market, f"V_{group}{party}001", "secondary", party)
        unit(market, f"V_{group}{party}002", "secondary", party, heirs=LEAD_PARTIES)


def roles(market: Builder) -> None:
    """The NETSO's role may pass on, and a Virtual Lead Party becomes a trader for a time."""
    held = dict.fromkeys(SUPPLIERS, "supplier") | dict.fromkeys(NETSOS, "netso")
    held |= {LEAD_PARTIES[0]: "vlp", LEAD_PARTIES[1]: "vlp trader"}
    for party_id, names in held.items():
        market.add("parties", party_id=party_id, name=f"Party {party_id}", roles=names)
    spells = {(LEAD_PARTIES[1], "trader"): Spell(*sorted(market.sample(market.days, 2)))}
    if market.chance(0.7):
        handover = market.choice(market.days[1:])
        spells[NETSOS[0], "netso"] = Spell(market.opening, handover - DAY)
        spells[NETSOS[1], "netso"] = Spell(handover)
    for (party_id, role), spell in spells.items():
        market.dated(
            "party_roles", spell, party_id=party_id, role=role, qualified_from=market.opening
        )


def unit(market: Builder, name: str, kind: str, party: str, heirs: tuple[str, ...] = ()) -> None:
    """A BM Unit. The meters and pairs that name it are not told when it passes to an heir."""
    for spell in market.spells(0.1 if heirs else 0):
        if spell.first != market.opening:
            party = market.other(heirs, party)
        cells = {"name": name, "type": kind, "party_id": party, "gsp_group": name[2:4]}
        market.dated("bm_units", spell, bm_unit_id=name, **cells)
