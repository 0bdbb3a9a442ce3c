"""Both kinds of declaration. Their rows may outlast the Supplier's hold on their meters."""

from datetime import date

from tests.properties.markets import meters
from tests.properties.markets.builder import GROUPS, REFERENCE_DAYS, SUPPLIERS, Builder, Spell
from tests.properties.markets.meters import Boundary
from tests.reference.market import DAY, Row


def add(market: Builder, share: Row | None) -> None:
    if share:
        storage_facility(market, [share])
    for _ in range(2):
        declared_site(market)
    traits = market.choice([{}, {"segment": "smart", "connection_type": "W"}])
    traits["domestic"] = bool(traits) and market.chance(0.5)
    group = market.choice(GROUPS)
    storage_facility(market, meters.boundary(market, group, market.days, 0.3, **traits))


def declared_site(market: Builder) -> None:
    """An EMR AMSID Declaration, which may be younger than its reference period."""
    group, supplier = market.choice(GROUPS), market.choice(SUPPLIERS)
    first = market.choice([market.opening, market.days[1] - market.randint(0, 2) * DAY])
    days, steady_until = market.since(REFERENCE_DAYS), max(first, market.days[0])
    boundaries = [
        meters.boundary(market, group, days, 0.5, supplier_id=supplier, steady_until=steady_until)
        for _ in range(market.choice([1, 1, 2]))
    ]
    roles = {meter["msid"]: "boundary" for boundary in boundaries for meter in boundary}
    for role in market.choice([["storage"], ["generation"], *[["storage", "generation"]] * 3]):
        roles |= dict.fromkeys(meters.asset(market, (supplier,), boundaries, days, 0.5), role)
    importing = [boundary[0]["msid"] for boundary in boundaries]
    declare(market, supplier, "amsid", roles, Spell(first, last_day(market, supplier, importing)))


def last_day(market: Builder, supplier: str, msids: list[str]) -> date | None:
    """The register ends a declaration that loses an Import MSID, so that it cannot revive.

    One whose MSIDs do not come back is left open, for the run to find the loss itself.
    """
    held = [all(market.supplier_of(m, day) == supplier for m in msids) for day in market.days]
    if all(held) or not any(held[held.index(False) :]):
        return None
    return market.days[held.index(False)] - DAY


def declare(market: Builder, supplier: str, kind: str, roles: dict[str, str], spell: Spell) -> None:
    name = f"EMR-{next(iter(roles))}"
    for meter_id, role in roles.items():
        market.dated(
            "emr_declarations",
            spell,
            declaration_id=name,
            supplier_id=supplier,
            facility=f"Facility {name}",
            type=kind,
            meter_id=meter_id,
            role=role,
        )


def storage_facility(market: Builder, boundary: Boundary) -> None:
    """A standalone battery: its import is both non-chargeable and Non-Final Demand."""
    supplier = boundary[0]["supplier_id"]
    msids = [meter["msid"] for meter in boundary if meter["supplier_id"] == supplier]
    declare(market, supplier, "msid", dict.fromkeys(msids, "boundary"), Spell(market.opening))
    for msid in msids:
        market.dated(
            "non_final_demand_declarations",
            declaration_id=f"NFD-{msids[0]}",
            supplier_id=supplier,
            facility=f"Battery {msids[0]}",
            msid=msid,
        )
