"""Business sites: MSID Pairs, assets, differencing schemes and both kinds of declaration."""

from datetime import date

from tests.properties.markets.builder import (
    GROUPS,
    LEAD_PARTIES,
    LLF_IDS,
    NETSO,
    REFERENCE_DAYS,
    SUPPLIERS,
    Builder,
)
from tests.reference.market import DAY, Row, periods

#: An Import Metering System and perhaps an Export one.
Boundary = list[Row]


def add(market: Builder, shares: list[Row]) -> None:
    importing = [m for m in shares if m["direction"] == "import" and m["energised"] == "true"]
    market.shuffle(importing)
    for share in importing[:1]:
        boundary_pair(market, [share])
    for share in importing[1:2]:
        storage_facility(market, [share])
    for _ in range(3):
        boundary_pair(market, new_boundary(market, market.choice(GROUPS)))
    asset_metering(market)
    differencing(market)
    for _ in range(2):
        declared_site(market)
    traits = market.choice([{}, {"segment": "smart", "connection_type": "W"}])
    traits["domestic"] = bool(traits) and market.chance(0.5)
    storage_facility(market, new_boundary(market, market.choice(GROUPS), **traits))


def new_boundary(market: Builder, group: str, history: int = 0, **traits: object) -> Boundary:
    directions = ["import", "export"] if market.chance(0.7) else ["import"]
    meters = [market.meter(group, direction, **traits) for direction in directions]
    for meter in meters:
        market.read(meter["msid"], market.starts(history), 300, missing=0.02 if history else 0.08)
    return meters


def new_asset(market: Builder, party: str, behind: list[Boundary], history: int = 0) -> list[str]:
    amsids = [market.new_id("77") for _ in range(2 if market.chance(0.85) else 1)]
    market.dated(
        "assets",
        import_amsid=amsids[0],
        export_amsid="".join(amsids[1:]),
        party_id=party,
        name="Asset",
        gsp_group=behind[0][0]["gsp_group"],
        connection_type=market.choice("LH"),
        llf_id=market.choice(LLF_IDS),
        boundary_msids=" ".join(boundary[0]["msid"] for boundary in behind),
    )
    for amsid in amsids:
        market.read(amsid, market.starts(history), 200, missing=0.02)
    return amsids


def unit_of(party: str, group: str) -> str | None:
    return None if party == NETSO else f"V_{group}{party}001"


def claim(
    market: Builder,
    party: str,
    boundary: Boundary,
    use: str,
    status: str = "active",
    last: date | None = None,
) -> None:
    market.dated(
        "msid_pairs",
        last=last,
        party_id=party,
        bm_unit_id=unit_of(party, boundary[0]["gsp_group"]),
        import_msid=boundary[0]["msid"],
        export_msid="".join(meter["msid"] for meter in boundary[1:]),
        use=use,
        status=status,
        import_consent=market.chance(0.5),
        export_consent=market.chance(0.5) if boundary[1:] else None,
    )


def allocate(
    market: Builder, party: str, group: str, amsid: str, use: str, status: str = "active"
) -> None:
    market.dated(
        "asset_allocations",
        party_id=party,
        bm_unit_id=unit_of(party, group),
        import_amsid=amsid,
        use=use,
        status=status,
    )


def deliver(market: Builder, party: str, import_id: str, through: tuple[str, ...] = ("",)) -> None:
    """Volumes of either sign. Some are round, so that two Parties' can cancel exactly."""
    for period in periods(market.day):
        if market.chance(0.6):
            market.add(
                "delivered_volumes",
                party_id=party,
                import_id=import_id,
                settlement_date=market.day,
                settlement_period=period.number,
                mwh=market.choice(["0", "0.1", "-0.1", *[market.number(-0.3, 0.3, 4)] * 3]),
                boundary_msid=market.choice(through),
            )


def boundary_pair(market: Builder, boundary: Boundary) -> None:
    party = market.choice(LEAD_PARTIES)
    status = "active" if market.chance(0.85) else "inactive"
    last = market.choice([None, None, None, market.day, market.day - DAY])
    claim(market, party, boundary, "boundary", status, last)
    if status == "active" and last != market.day - DAY:
        deliver(market, party, boundary[0]["msid"])
    if market.chance(0.4):
        claim(market, NETSO, boundary, "boundary")
        deliver(market, NETSO, boundary[0]["msid"])


def asset_metering(market: Builder) -> None:
    """Both Lead Parties have assets behind the same one or two boundaries."""
    group = market.choice(GROUPS)
    boundaries = [new_boundary(market, group) for _ in range(market.randint(1, 2))]
    through = ("", "", *(boundary[0]["msid"] for boundary in boundaries))
    for party in LEAD_PARTIES:
        for boundary in boundaries:
            claim(market, party, boundary, "asset_metering")
        for _ in range(market.randint(1, 2)):
            amsid = new_asset(market, party, market.sample(boundaries, len(boundaries)))[0]
            status = "active" if market.chance(0.85) else "inactive"
            allocate(market, party, group, amsid, "asset_metering", status)
            if status == "active":
                deliver(market, party, amsid, through)


def differencing(market: Builder) -> None:
    """Up to three boundaries, which assets may chain into one scheme. A rival may meter one."""
    group = market.choice(GROUPS)
    party, rival = market.sample(LEAD_PARTIES, 2)
    boundaries = [new_boundary(market, group) for _ in range(market.randint(1, 3))]
    for n, boundary in enumerate(boundaries):
        claim(market, party, boundary, "differencing")
        deliver(market, party, boundary[0]["msid"])
        behind = boundaries[n : n + market.randint(1, 2)]
        metered_by_rival = len(boundaries) == 1 and market.chance(0.7)
        amsid = new_asset(market, rival if metered_by_rival else party, behind)[0]
        allocate(market, party, group, amsid, "differencing")
        if metered_by_rival:
            claim(market, rival, boundary, "asset_metering")
            allocate(market, rival, group, amsid, "asset_metering")
            deliver(market, rival, amsid)


def declared_site(market: Builder) -> None:
    """An EMR AMSID Declaration, which may be younger than its reference period."""
    group, supplier = market.choice(GROUPS), market.choice(SUPPLIERS)
    boundaries = [
        new_boundary(market, group, REFERENCE_DAYS, supplier_id=supplier)
        for _ in range(market.choice([1, 1, 2]))
    ]
    meters = {meter["msid"]: "boundary" for boundary in boundaries for meter in boundary}
    for role in market.choice([["storage"], ["generation"], *[["storage", "generation"]] * 3]):
        meters |= dict.fromkeys(new_asset(market, supplier, boundaries, REFERENCE_DAYS), role)
    first = market.choice([market.opening, market.day - market.randint(0, 2) * DAY])
    declare(market, supplier, "amsid", meters, first)


def declare(market: Builder, supplier: str, kind: str, meters: dict[str, str], first: date) -> None:
    name = f"EMR-{next(iter(meters))}"
    for meter_id, role in meters.items():
        market.dated(
            "emr_declarations",
            first=first,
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
