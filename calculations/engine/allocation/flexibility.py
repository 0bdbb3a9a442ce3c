"""The volumes of Secondary BM Units, and those delivered through MSID Pairs."""

from typing import Any

import polars as pl

from calculations.engine import day_calculation
from calculations.engine.allocation import mapping
from calculations.engine.allocation.baselined_deliveries import BaselinedDeliveries
from calculations.engine.allocation.baselining import Baselining
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.caches.refreshes import kept
from calculations.engine.lazy import step
from calculations.rules.dated import modifications_on
from calculations.rules.exact import MILLION, as_mwh, exact
from calculations.rules.flexibility import (
    baselined_deliveries,
    delivered_volumes,
    portfolios,
    wholesale,
)
from calculations.rules.flexibility.portfolios import active
from calculations.rules.grids import PERIOD, Cells, Grid
from calculations.rules.roles import roles_on
from calculations.rules.supplier_volumes import correction

SUBMISSION = ["party_id", "import_id", PERIOD]
UNIT, DIRECTIONS = portfolios.UNIT, portfolios.DIRECTIONS
#: The first release's batch of `meter_volumes`. It is public, but nothing is cut by it.
GROUPS_AT_ONCE = 4_000
LOSSES = correction.line_losses(pl.col("mwh"), pl.col("llf"))


class Flexibility:
    by_class = step(kept(day_calculation.secondary_sums))
    demand = step(day_calculation.secondary_demand)
    pair_volumes = step(day_calculation.pair_volumes)
    allocated = step(day_calculation.allocated_volumes)
    on_meters = step(day_calculation.delivered_on_meters)
    consented = step(kept(day_calculation.consented))
    delivered_sums = step(kept(day_calculation.delivered_sums))
    supplier_delivered = step(day_calculation.supplier_delivered)
    netso_sums = step(kept(day_calculation.netso_sums))
    absvd = step(day_calculation.absvd)

    def __init__(self, suppliers: Suppliers) -> None:
        self.suppliers, self.inputs, self.day = suppliers, suppliers.inputs, suppliers.day
        self.keeper = suppliers.keeper

    @step
    def netso(self) -> pl.Expr:
        """Whether a pair, or a volume through it, is the NETSO's on the day.

        Only the NETSO's pairs have no BM Unit, so an unlisted Party with one is taken for it.
        """
        parties = roles_on(self.inputs.table("parties"), self.inputs.table("party_roles"), self.day)
        ids = parties.filter(pl.col("roles").list.contains("netso"))["party_id"]
        listed = pl.col("party_id").is_in(parties["party_id"].implode())
        return pl.col("party_id").is_in(ids.implode()) | (pl.col("bm_unit_id").is_null() & ~listed)

    def _while_led(self, table: str) -> pl.DataFrame:
        rows, units = (self.inputs.table(name, self.day) for name in (table, "bm_units"))
        return portfolios.while_led(rows, units, exempt=self.netso)

    @step
    def pairs(self) -> pl.DataFrame:
        pairs = self._while_led("msid_pairs")
        if not pairs["unit_type"].is_in(["base", "additional"]).any():
            return pairs
        return portfolios.while_supplied(pairs, self.suppliers.meters.standing)

    @step
    def assets(self) -> pl.DataFrame:
        """Each allocation of an asset, with the asset's meters."""
        assets = self.inputs.table("assets", self.day).select(
            "import_amsid", "export_amsid", "boundary_msids"
        )
        return self._while_led("asset_allocations").join(assets, on="import_amsid")

    def _units(self, type: str) -> pl.DataFrame:
        units = self.inputs.table("bm_units", self.day)
        return units.filter(type=type).select("bm_unit_id", "gsp_group")

    @step
    def units(self) -> pl.DataFrame:
        return self._units("secondary")

    @step
    def held_meters(self) -> pl.DataFrame:
        """The meters of the pairs and assets in BM Units of any type."""
        return portfolios.portfolios(active(self.pairs), active(self.assets))

    @step
    def portfolios(self) -> pl.DataFrame:
        """Each Secondary BM Unit's meters, which take its GSP Group (Annex S-3 6.3.4)."""
        return self.held_meters.join(self.units, on="bm_unit_id")

    def consumption(self, *conditions: pl.Expr, **values: str) -> pl.DataFrame:
        """A row for each period of each registered meter, in some whole groups of `portfolios`."""
        meters = self.suppliers.meters
        metered, _ = meters.metered_grid(self.portfolios.filter(*conditions, **values))
        demand, as_import = portfolios.secondary_consumption(metered)
        rows = Grid(demand.keys.select(self.portfolios.columns), demand.cells).to_rows("mwh")
        rows = rows.with_columns(
            as_mwh(pl.col("mwh")), pl.Series("direction", DIRECTIONS).gather(as_import.ravel() * 1)
        )
        return meters.metered(rows).with_columns(losses=LOSSES)

    @step
    def metered(self) -> tuple[Grid, Cells]:
        """The Wh and quality codes of each registered meter in `portfolios`."""

        def work() -> list[Any]:
            wh, qualities = self.suppliers.meters.metered_grid(self.portfolios)
            return [wh.keys, wh.cells, qualities]

        keys, cells, qualities = self.keeper.items("metered", work)
        return Grid(keys, cells), qualities

    def meter_volumes(self) -> pl.DataFrame:
        """The `mwh` and `losses` of `consumption` for every group, by period and then by meter."""
        metered, _ = self.metered
        demand, _ = portfolios.secondary_consumption(
            metered.in_order(["bm_unit_id", "import_id", "meter_id", "party_id"])
        )
        rates = mapping.loss_rates(self.inputs, self.day).look_up(demand.keys, absent=0)
        named = Grid(demand.keys.select(*portfolios.GROUP, "meter_id", "use"), demand.cells)
        rows = named.to_rows("mwh").with_columns(demand.times(rates).values("losses"))
        return rows.with_columns(as_mwh(pl.col("mwh")), as_mwh(pl.col("losses"), MILLION))

    @step
    def baselining(self) -> Baselining:
        """Of Secondary and Additional BM Units, the two types that may be baselined (BL01 1.1)."""
        additional = self.held_meters.join(self._units("additional"), on="bm_unit_id")
        return Baselining(self.suppliers.meters, pl.concat([self.portfolios, additional]))

    @step
    def trading_units(self) -> pl.DataFrame:
        """The Trading Secondary BM Units."""
        table = self.inputs.table
        if not (units := table("bm_units", self.day))["trading_flag"].any():
            return units.select("bm_unit_id").clear()
        parties = roles_on(table("parties"), table("party_roles"), self.day)
        in_force = modifications_on(self.day, table("parameters"))
        return wholesale.trading_secondary_units(units, parties, in_force)

    @step
    def worked_out(self) -> BaselinedDeliveries:
        notifications = self.inputs.table("wholesale_notifications", self.day)
        notified = wholesale.notified_periods(notifications, self.trading_units)
        pairs = active(self.pairs)
        return BaselinedDeliveries(self.baselining, self.units, pairs, self.assets, notified)

    @step
    def submitted(self) -> pl.DataFrame:
        rows = self.inputs.table("delivered_volumes", self.day)
        return rows.select(*SUBMISSION, "boundary_msid", exact(pl.col("mwh")))

    def routed(self) -> pl.DataFrame:
        """Each delivered volume, submitted or from a baseline, with its pair's meters."""
        baselined = self.baselining.members.select("party_id", import_id="meter_id")
        volumes = self.submitted.join(baselined, on=["party_id", "import_id"], how="anti")
        # A volume that was worked out has the group_id of the baseline that it came from.
        volumes = volumes.with_columns(group_id=pl.lit(None, pl.String))
        if len(baselined):
            worked_out = baselined_deliveries.as_submitted(self.worked_out.shares)
            volumes = pl.concat([volumes, worked_out], how="diagonal")
        routes = delivered_volumes.routes(self.pairs, self.assets).with_columns(netso=self.netso)
        volumes = delivered_volumes.routed(volumes, routes)
        for name, meter in {
            "asset": "import_id",
            "import": "import_msid",
            "export": "export_msid",
        }.items():
            metered = self.suppliers.meters.metered(volumes.select(PERIOD, meter_id=meter), ())
            volumes = volumes.with_columns(
                metered["llf"].alias(f"{name}_llf"), metered["mwh"].alias(f"metered_{name}")
            )
        return volumes
