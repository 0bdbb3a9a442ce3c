"""The volumes of Secondary BM Units, and those delivered through MSID Pairs."""

from itertools import product

import polars as pl

from calculations.engine.allocation import mapping
from calculations.engine.allocation.baselined_deliveries import BaselinedDeliveries
from calculations.engine.allocation.baselining import Baselining
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.lazy import step
from calculations.rules.exact import as_mwh, exact
from calculations.rules.flexibility import baselined_deliveries, delivered_volumes, portfolios
from calculations.rules.flexibility.portfolios import active
from calculations.rules.grids import PERIOD, Grid
from calculations.rules.roles import roles_on
from calculations.rules.supplier_volumes import correction
from registers.domain.quantities import QUALITIES

SUBMISSION = ["party_id", "import_id", PERIOD]
UNIT = ("party_id", "bm_unit_id")
GROUPS_AT_ONCE = 4_000
#: By whether a volume is import.
DIRECTIONS = ("export", "import")
LOSSES = correction.line_losses(pl.col("mwh"), pl.col("llf"))


class Flexibility:
    def __init__(self, suppliers: Suppliers) -> None:
        self.suppliers, self.inputs, self.day = suppliers, suppliers.inputs, suppliers.day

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

    def meter_volumes(self) -> pl.DataFrame:
        """`consumption` of every group, worked out a few thousand at a time to bound its memory."""
        batch = pl.col("import_id").rank("dense") // GROUPS_AT_ONCE
        columns = (*portfolios.GROUP, "meter_id", "use", PERIOD, "mwh", "losses")
        return pl.concat(
            self.consumption(batch == number).select(columns)
            for number in range(self.portfolios["import_id"].n_unique() // GROUPS_AT_ONCE + 1)
        )

    @step
    def by_class(self) -> pl.DataFrame:
        """Each Secondary BM Unit's `mwh` and `losses` in each class, before correction."""

        def work() -> pl.DataFrame:
            metered, qualities = self.suppliers.meters.metered_grid(self.portfolios)
            demand, as_import = portfolios.secondary_consumption(metered)
            classes = pl.DataFrame(
                product(QUALITIES, DIRECTIONS), ["quality", "direction"], orient="row"
            )
            classed = demand.split(qualities * len(DIRECTIONS) + as_import, classes)
            return correction.sum_meter_grid(
                classed, mapping.loss_rates(self.inputs, self.day), UNIT
            )

        return self.suppliers.keeper.frame("secondary", work)

    @step
    def demand(self) -> pl.DataFrame:
        """Secondary BM Unit Demand Volume (VBMUDV, Annex S-3 6.3.4, 6.5.3).

        Its meters' volumes are adjusted for losses and corrected (P344 BR5.4, BR5.6, BR5.7).
        """
        classes, factors = self.suppliers.classes, self.suppliers.factors
        return correction.correct_sums(self.by_class, UNIT, classes, factors).rename(
            {"corrected": "demand_mwh"}
        )

    @step
    def baselining(self) -> Baselining:
        """Of Secondary and Additional BM Units, the two types that may be baselined (BL01 1.1)."""
        additional = self.held_meters.join(self._units("additional"), on="bm_unit_id")
        return Baselining(self.suppliers.meters, pl.concat([self.portfolios, additional]))

    @step
    def worked_out(self) -> BaselinedDeliveries:
        return BaselinedDeliveries(self.baselining, self.units, active(self.pairs), self.assets)

    @step
    def submitted(self) -> pl.DataFrame:
        rows = self.inputs.table("delivered_volumes", self.day)
        return rows.select(*SUBMISSION, "boundary_msid", exact(pl.col("mwh")))

    @step
    def pair_volumes(self) -> pl.DataFrame:
        """What Parties submitted, but for baselined pairs, whose volumes are worked out."""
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
        return delivered_volumes.pair_volumes(volumes)

    @step
    def allocated(self) -> pl.DataFrame:
        return delivered_volumes.allocate(self.pair_volumes)

    @step
    def on_meters(self) -> pl.DataFrame:
        volumes = self.suppliers.meters.metered(delivered_volumes.meter_volumes(self.allocated))
        return volumes.with_columns(losses=LOSSES)

    @step
    def consented(self) -> pl.DataFrame:
        """What a Supplier may be told of its meters (Annex S-3 5.1.7, 5.2.5; P344 BR7.3)."""
        return (
            self.on_meters.filter("consent")
            if self.inputs.parameters.consent_required
            else self.on_meters
        )

    @step
    def supplier_delivered(self) -> pl.DataFrame:
        """Secondary BM Unit Supplier Delivered Volume (VBMUSDV, Annex S-3 6.3.6, 6.5.4).

        Each MSID's volume is adjusted for losses and corrected (P344 BR7.2, BR7.4, BR7.5).
        """

        def volumes() -> pl.DataFrame:
            for_units = self.on_meters.filter(~pl.col("netso")).drop("gsp_group")
            return for_units.join(self.units, on="bm_unit_id")

        sums = self.suppliers.correct_meters(
            volumes, *UNIT, "supplier_bm_unit_id", kept_as="supplier_delivered"
        )
        return sums.rename({"bm_unit_id": "secondary_bm_unit_id", "corrected": "delivered_mwh"})

    @step
    def absvd(self) -> pl.DataFrame:
        """Supplier BM Unit Non BM ABSVD (SNBABSVD, Annex S-3 6.3.5, 6.5.5)."""
        sums = self.suppliers.correct_meters(
            lambda: self.on_meters.filter("netso"), "supplier_bm_unit_id", kept_as="absvd"
        )
        return sums.rename({"supplier_bm_unit_id": "bm_unit_id", "corrected": "absvd_mwh"})
