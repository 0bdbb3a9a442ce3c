"""Metering Systems and assets, whose registrations change from day to day."""

from datetime import date

from tests.properties.markets.builder import LLF_IDS, SUPPLIERS, Builder
from tests.reference.market import Row

#: An Import Metering System and perhaps an Export one, as first registered.
Boundary = list[Row]


def meter(
    market: Builder,
    group: str,
    direction: str,
    odds: float = 0.2,
    steady_until: date = date.min,
    **traits: object,
) -> Row:
    """Register an energised business meter, unless told otherwise, and give its first row."""
    supplier = str(traits.get("supplier_id") or market.choice(SUPPLIERS))
    cells = {
        "msid": market.new_id(),
        "gsp_group": group,
        "supplier_id": supplier,
        "bm_unit_id": unit_for(market, supplier, group, market.opening),
        "direction": direction,
        "segment": "advanced",
        "connection_type": market.choice("LH"),
        "domestic": False,
        "energised": True,
        "llf_id": market.choice(LLF_IDS),
    } | traits
    first, *later = market.spells(odds, steady_until)
    row = market.dated("metering_systems", first, **cells)
    for spell in later:
        cells |= change(market, cells)
        kept = market.units(
            spell.first, bm_unit_id=cells["bm_unit_id"], party_id=cells["supplier_id"]
        )
        if not kept or market.chance(0.2):
            cells["bm_unit_id"] = unit_for(market, cells["supplier_id"], group, spell.first)
        market.dated("metering_systems", spell, **cells)
    return row


def unit_for(market: Builder, supplier: str, group: str, day: date) -> str | None:
    additional = market.units(day, type="additional", party_id=supplier, gsp_group=group)
    return market.choice([None, None, *(unit["bm_unit_id"] for unit in additional)])


def change(market: Builder, cells: dict) -> dict:
    """A new Supplier, LLF id, energisation, or a trait that decides its class and category."""
    changes = [
        {"supplier_id": market.other(SUPPLIERS, cells["supplier_id"])},
        {"llf_id": market.other(LLF_IDS, cells["llf_id"])},
        {"energised": not cells["energised"]},
    ]
    if cells["segment"] == "advanced":
        changes.append({"connection_type": market.other("LH", cells["connection_type"])})
    elif cells["segment"] == "smart":
        changes.append({"domestic": not cells["domestic"]})
    return market.choice(changes) | market.choice(changes)


def boundary(
    market: Builder, group: str, days: list[date], whole: float, **traits: object
) -> Boundary:
    """A site's meters, read on these days. `whole` is the odds that a day lacks no reading."""
    directions = ["import", "export"] if market.chance(0.6) else ["import"]
    meters = [meter(market, group, direction, **traits) for direction in directions]
    for row in meters:
        market.read_days(row["msid"], days, 300, whole)
    return meters


def asset(
    market: Builder, owners: tuple[str, ...], behind: list[Boundary], days: list[date], whole: float
) -> list[str]:
    """An asset's AMSIDs. Its owner, its LLF id and the order of its boundaries may change."""
    amsids = [market.new_id("77") for _ in range(2 if market.chance(0.7) else 1)]
    msids = [meters[0]["msid"] for meters in behind]
    for spell in market.spells(0.15):
        market.dated(
            "assets",
            spell,
            import_amsid=amsids[0],
            export_amsid="".join(amsids[1:]),
            party_id=market.choice(owners),
            name="Asset",
            gsp_group=behind[0][0]["gsp_group"],
            connection_type=market.choice("LH"),
            llf_id=market.choice(LLF_IDS),
            boundary_msids=" ".join(market.sample(msids, len(msids))),
        )
    for amsid in amsids:
        market.read_days(amsid, days, 200, whole)
    return amsids
