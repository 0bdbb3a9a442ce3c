"""Sites whose meters must agree with one another, such as a works with a battery behind it.

A site is a few physical flows. Each of its meters sees some of them, so a boundary meter really
does read the sum of the assets behind it.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from registers.domain.identifiers import AMSID_PREFIX
from settlement_portal.demo.market import demand_profiles, network, parties
from settlement_portal.demo.market.demand_profiles import Day, Floats
from settlement_portal.demo.market.plan import Market


class Flows(NamedTuple):
    """A number for each flow at a site: its size in kWh per half hour, or a meter's part in it."""

    works: float = 0
    offices: float = 0
    solar: float = 0
    battery: float = 0
    turn_down: float = 0
    """Demand shed on request, on the evenings of the market's own days but not before them."""


EVERYTHING = Flows(1, 1, 1, 1, 1)
BATTERY = Flows(battery=1)
SOLAR = Flows(solar=1)


@dataclass(frozen=True)
class Site:
    """A place on the network. `history` is how many earlier days of readings it needs."""

    number: int
    group: int
    gsp_group: str
    distributor: int
    connection_type: str
    size: Flows
    history: int
    #: Whether it turns down on every day that is traded, those of its history included.
    trades: bool = False


class Meter(NamedTuple):
    """Something that gives readings. Only those at the boundary draw on the GSP Group."""

    meter_id: str
    site: Site
    sees: Flows
    direction: str
    at_boundary: bool


class Delivery(NamedTuple):
    """A Party that reports a share of a site's battery as its delivered volume."""

    party_id: str
    import_id: str
    site: Site
    share: float


class Sites:
    """Collects the special sites of a market: their register rows, meters and deliveries."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.random = market.random("sites")
        self.supplier_ids = list(parties.suppliers(market))
        self.sites: list[Site] = []
        self.meters: list[Meter] = []
        self.deliveries: list[Delivery] = []
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.serials_used = 0

    def site(
        self, size: Flows, *, connection_type: str = "H", history: int = 0, trades: bool = False
    ) -> Site:
        """A new site of roughly that size, in each GSP Group by turn, or the first if it trades."""
        number = len(self.sites)
        group = 0 if trades else number % self.market.gsp_groups
        scale = self.random.uniform(0.7, 1.3)
        site = Site(
            number=number,
            group=group,
            gsp_group=network.gsp_groups(self.market)[group],
            distributor=network.distributors(self.market)[group],
            connection_type=connection_type,
            size=Flows(*(flow * scale for flow in size)),
            history=history,
            trades=trades,
        )
        self.sites.append(site)
        return site

    def supplier(self, turn: int) -> str:
        """One of the ten largest Suppliers, by turn."""
        return self.supplier_ids[turn % min(10, len(self.supplier_ids))]

    def add(self, table: str, **row: Any) -> None:
        """Adds a register row that has applied since the market opened."""
        self.rows[table].append({"effective_from": self.market.opened, **row})

    def register(self, site: Site, direction: str, supplier_id: str) -> str:
        """A new MSID at the site, with no readings of its own."""
        msid = self._number(site.distributor)
        self.add(
            "metering_systems",
            msid=msid,
            gsp_group=site.gsp_group,
            supplier_id=supplier_id,
            direction=direction,
            segment="advanced",
            connection_type=site.connection_type,
            domestic=False,
            energised=True,
        )
        return msid

    def boundary(self, site: Site, direction: str, supplier_id: str) -> str:
        """A new MSID that reads the whole site."""
        msid = self.register(site, direction, supplier_id)
        self.meters.append(Meter(msid, site, EVERYTHING, direction, at_boundary=True))
        return msid

    def behind(self, site: Site, meter_id: str, sees: Flows, direction: str) -> str:
        """An asset meter or sub-meter that reads part of the site."""
        self.meters.append(Meter(meter_id, site, sees, direction, at_boundary=False))
        return meter_id

    def asset(
        self, site: Site, name: str, sees: Flows, party_id: str, boundary_msid: str
    ) -> tuple[str, str]:
        """A new AMSID Pair behind an Import MSID."""
        import_amsid, export_amsid = (
            self.behind(site, self._number(int(AMSID_PREFIX)), sees, direction)
            for direction in ("import", "export")
        )
        self.add(
            "assets",
            import_amsid=import_amsid,
            export_amsid=export_amsid,
            party_id=party_id,
            name=name,
            gsp_group=site.gsp_group,
            connection_type="L",
            boundary_msids=[boundary_msid],
        )
        return import_amsid, export_amsid

    def tables(self) -> dict[str, pl.DataFrame]:
        """The register rows of all the sites, by table."""
        tables = {
            name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in self.rows.items()
        }

        def llf_id(msid: pl.Expr) -> pl.Expr:
            distributor = msid.str.head(2).cast(pl.Int64)
            return network.llf_id(distributor, pl.col("connection_type"), pl.lit(0))

        tables["metering_systems"] = tables["metering_systems"].with_columns(
            bm_unit_id=parties.registered_unit(self.market),
            llf_id=llf_id(pl.col("msid")),
            duos_tariff_id=network.duos_tariff_id(),
        )
        if "assets" in tables:
            boundary_msid = pl.col("boundary_msids").list.first()
            tables["assets"] = tables["assets"].with_columns(llf_id=llf_id(boundary_msid))
        return tables

    def flows(self, day: Day) -> Floats:
        """Net import in kWh, by site, flow and half hour."""
        random = self.market.random("site flows", day.utc_date.toordinal())
        responding = (
            self.market.turning_down and day.working and day.utc_date >= self.market.first_day
        )
        shapes = np.array(
            [
                demand_profiles.works(day),
                demand_profiles.shop(day),
                -demand_profiles.solar(day),
                demand_profiles.battery(day),
                -day.between(17, 19),
            ]
        )
        sizes = np.array([site.size for site in self.sites])
        traded = self.market.is_traded(day.utc_date)
        sizes[:, Flows._fields.index("turn_down")] *= [
            traded if site.trades else responding for site in self.sites
        ]
        noise = demand_profiles.noise(random, np.full(sizes.size, 0.05)).reshape(*sizes.shape, -1)
        return sizes[:, :, None] * shapes * noise

    def readings(self, day: Day, flows: Floats) -> tuple[pl.DataFrame, Floats]:
        """The day's readings, and the net kWh that the sites draw from each GSP Group."""
        days_early = (self.market.first_utc_day - day.utc_date) // timedelta(days=1)
        meters = [meter for meter in self.meters if meter.site.history >= days_early]
        sees = np.array([meter.sees for meter in meters])
        sign = np.array([1 if meter.direction == "import" else -1 for meter in meters])
        net = np.einsum("mf,mfp->mp", sees, flows[[meter.site.number for meter in meters]])
        kwh = np.clip(net * sign[:, None], 0, None)
        drawn = np.array(
            [
                meter.at_boundary
                * network.drawn_per_kwh(meter.direction, meter.site.connection_type)
                for meter in meters
            ]
        )
        groups = np.array([meter.site.group for meter in meters])
        meter_ids = pl.Series([meter.meter_id for meter in meters])
        all_actual = np.zeros(kwh.shape, dtype=np.int8)
        return (
            demand_profiles.readings_table(day, meter_ids, kwh, all_actual, ["A"]),
            network.total_by_group(self.market, groups, kwh, drawn),
        )

    def delivered(self, day: Day, flows: Floats) -> pl.DataFrame:
        """What Parties report: the battery's flow in the evening peak and in one night hour."""
        called = np.flatnonzero(day.between(16.5, 19.5) + day.between(2, 3))
        battery = flows[:, Flows._fields.index("battery"), called]
        rows = battery[[delivery.site.number for delivery in self.deliveries]]
        shares = np.array([delivery.share for delivery in self.deliveries])
        reporters = pl.DataFrame(
            [(delivery.party_id, delivery.import_id) for delivery in self.deliveries],
            schema={"party_id": pl.String, "import_id": pl.String},
            orient="row",
        )
        starts = pl.DataFrame({"period_start": [day.starts[n] for n in called]})
        return reporters.join(starts, how="cross", maintain_order="left_right").with_columns(
            mwh=(-rows * shares[:, None] / 1000).ravel().round(4)
        )

    def _number(self, prefix: int) -> str:
        self.serials_used += 1
        return str(network.meter_numbers(np.array([prefix]), np.array([self.serials_used - 1]))[0])
