"""Both kinds of declaration. None is amended when its meters change Supplier."""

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
    declare(market, supplier, "amsid", roles, first)


def declare(market: Builder, supplier: str, kind: str, roles: dict[str, str], first: date) -> None:
    name = f"EMR-{next(iter(roles))}"
    for meter_id, role in roles.items():
        market.dated(
            "emr_declarations",
            Spell(first),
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
    declare(market, supplier, "msid", dict.fromkeys(msids, "boundary"), market.opening)
    for msid in msids:
        market.dated(
            "non_final_demand_declarations",
            declaration_id=f"NFD-{msids[0]}",
            supplier_id=supplier,
            facility=f"Battery {msids[0]}",
            msid=msid,
        )
