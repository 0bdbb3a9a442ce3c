"""Sites that offer flexibility. From day to day their holder, use and status may all change."""

from dataclasses import dataclass
from datetime import date
from itertools import product

from tests.properties.markets import meters
from tests.properties.markets.builder import GROUPS, LEAD_PARTIES, NETSOS, Builder, Spell
from tests.properties.markets.meters import Boundary
from tests.reference.market import DAY, Row, periods

USES = ("boundary", "asset_metering", "differencing")
STATUSES = ("active", "baselined", "inactive")
#: The odds that a day of a meter's history lacks no reading.
WHOLE = 0.97


@dataclass
class Site:
    boundaries: list[Boundary]
    #: The Import MSIDs that each Import AMSID sits behind.
    assets: dict[str, list[str]]


@dataclass
class Holding:
    """One Party's claims on a site for one spell."""

    market: Builder
    spell: Spell
    party: str
    unit: str | None
    use: str
    status: str
    #: The odds that a row has a status of its own.
    mixed: float = 0

    def claim(self, table: str, **cells: object) -> None:
        market = self.market
        status = market.choice(STATUSES) if market.chance(self.mixed) else self.status
        held = {"party_id": self.party, "bm_unit_id": self.unit, "use": self.use, "status": status}
        market.dated(table, self.spell, **held, **cells)

    def pair(self, boundary: Boundary) -> None:
        self.claim(
            "msid_pairs",
            import_msid=boundary[0]["msid"],
            export_msid="".join(meter["msid"] for meter in boundary[1:]),
            import_consent=self.market.chance(0.5),
            export_consent=self.market.chance(0.5) if boundary[1:] else None,
        )
        self.notify_event_days(boundary[0]["msid"])
        if self.use != "asset_metering":
            self.deliver(boundary[0]["msid"], [""])

    def asset(self, amsid: str, behind: list[str]) -> None:
        self.claim("asset_allocations", import_amsid=amsid)
        self.notify_event_days(amsid)
        if self.use == "asset_metering":
            self.deliver(amsid, ["", "", *behind])

    def notify_event_days(self, import_id: str) -> None:
        market = self.market
        if self.unit and self.status == "baselined":
            for day in market.since(14):
                cells = {"party_id": self.party, "import_id": import_id, "settlement_date": day}
                row = {name: str(cell) for name, cell in cells.items()}
                in_time = day <= (self.spell.last or day)
                if market.chance(0.04) and in_time and row not in market.tables["event_days"]:
                    market.add("event_days", **cells)

    def deliver(self, import_id: str, through: list[str]) -> None:
        """Volumes of either sign, whatever the status. Some are round, so that they can cancel."""
        market = self.market
        for day in filter(self.spell.covers, market.days):
            for period in market.sample(periods(day), 20 if self.status == "active" else 4):
                market.add(
                    "delivered_volumes",
                    party_id=self.party,
                    import_id=import_id,
                    settlement_date=day,
                    settlement_period=period.number,
                    mwh=market.choice(["0", "0.1", "-0.1", *[market.number(-0.3, 0.3, 4)] * 3]),
                    boundary_msid=market.choice(through),
                )


def add(market: Builder, share: Row | None) -> None:
    """Sites that open with each use and status, two of Suppliers, and one on a shared meter."""
    for use, status in [*product(USES, STATUSES), *product(USES[1:], ["baselined"])]:
        spells = market.spells(0.2, steady_until=market.days[0])
        uses = [use] + [market.choice([use, *USES]) for _ in spells[1:]]
        statuses = [status] + [market.choice(STATUSES) for _ in spells[1:]]
        site = new_site(market, set(uses), history(market, statuses))
        for spell, use_then, status_then in zip(spells, uses, statuses, strict=True):
            if spell is spells[0] or market.chance(0.9):
                hold(market, site, spell, use_then, status_then)
        if market.chance(0.4):
            netso_pair(market, site.boundaries[0])
    for status in ("baselined", market.choice(STATUSES)):
        suppliers_pair(market, status)
    if share:
        for spell in market.spells(0.2):
            hold(market, Site([[share]], {}), spell, "boundary", market.choice(STATUSES[:2]))


def history(market: Builder, statuses: list[str]) -> list[date]:
    """The days with readings: plenty for a baseline, barely enough, or some about 60 days old."""
    if "baselined" not in statuses:
        return market.since(0)
    if market.chance(0.08):
        return [market.days[0] - back * DAY for back in range(61, 54, -1)] + market.since(3)
    return market.since(market.choice([6, 10, 16, 16]))


def new_site(market: Builder, uses: set[str], days: list[date]) -> Site:
    """Up to three boundaries, which assets may chain together."""
    group = market.choice(GROUPS)
    count = 1 if uses == {"boundary"} else market.choice([1, 2, 2, 3])
    site = Site([meters.boundary(market, group, days, WHOLE) for _ in range(count)], {})
    for n in range(0 if uses == {"boundary"} else market.randint(1, 2)):
        behind = site.boundaries[min(n, count - 1) :][: market.choice([1, 2, 2, 3])]
        amsid = meters.asset(market, LEAD_PARTIES, behind, days, WHOLE)[0]
        site.assets[amsid] = [boundary[0]["msid"] for boundary in behind]
    return site


def hold(market: Builder, site: Site, spell: Spell, use: str, status: str) -> None:
    """A Lead Party takes the site. Its rival may meter some of the assets."""

    def holding(party: str, use: str, status: str) -> Holding:
        group = site.boundaries[0][0]["gsp_group"]
        units = market.units(spell.first, type="secondary", party_id=party, gsp_group=group)
        unit, mixed = market.choice(units)["bm_unit_id"], market.choice([0, 0, 0.4])
        return Holding(market, spell, party, unit, use, status, mixed)

    party, other = market.sample(LEAD_PARTIES, 2)
    holder = holding(party, use, status)
    for boundary in site.boundaries:
        holder.pair(boundary)
    if use == "boundary":
        return
    rival = holding(other, "asset_metering", market.choice(["active", status]))
    rivals = {amsid for amsid in site.assets if market.chance(0.3)}
    for amsid, behind in site.assets.items():
        if amsid in rivals:
            rival.asset(amsid, behind)
        if amsid not in rivals or use == "differencing":
            holder.asset(amsid, behind)
    for boundary in site.boundaries:
        if any(boundary[0]["msid"] in site.assets[amsid] for amsid in rivals):
            rival.pair(boundary)


def netso_pair(market: Builder, boundary: Boundary) -> None:
    """Either Party may hold it on days when the other is the NETSO."""
    for spell in market.spells(0.2):
        status = market.choice(["active", "active", *STATUSES])
        Holding(market, spell, market.choice(NETSOS), None, "boundary", status).pair(boundary)


def suppliers_pair(market: Builder, status: str) -> None:
    """A pair in an Additional BM Unit, which its meters may leave."""
    unit = market.choice(market.units(market.opening, type="additional"))
    party, name = unit["party_id"], unit["bm_unit_id"]
    days = history(market, [status])
    boundary = meters.boundary(
        market, unit["gsp_group"], days, WHOLE, supplier_id=party, bm_unit_id=name
    )
    Holding(market, Spell(market.opening), party, name, "boundary", status).pair(boundary)
