"""The delivered volumes that are worked out from a Secondary BM Unit's baselines."""

import polars as pl

from calculations.engine.allocation.baselining import Baselining
from calculations.engine.lazy import step
from calculations.rules.flexibility import baselined_deliveries
from calculations.rules.flexibility.portfolios import GROUP
from calculations.rules.grids import PERIOD


class BaselinedDeliveries:
    def __init__(
        self,
        baselining: Baselining,
        units: pl.DataFrame,
        pairs: pl.DataFrame,
        assets: pl.DataFrame,
        notified: pl.DataFrame | None = None,
    ) -> None:
        """`units` are the Secondary BM Units. A Supplier's own has no Supplier to make whole.

        `notified` are the periods in which they traded in the wholesale market.
        """
        self.notified = notified
        self.baselining, self.inputs = baselining, baselining.inputs
        self.units, self.pairs, self.assets = units, pairs, assets

    @step
    def delivered(self) -> pl.DataFrame:
        """Each baselined group's volume in the periods when its unit was instructed or traded."""
        acceptances, activations = (
            self.inputs.table(name).join(self.units, on="bm_unit_id", how="semi")
            for name in ("acceptances", "rr_activations")
        )
        periods = baselined_deliveries.instructed_periods(acceptances, activations, self.inputs.day)
        if self.notified is not None:
            periods = pl.concat([periods, self.notified])
        rows = self.baselining.baselines.select(*GROUP, PERIOD, "delivered")
        return rows.join(periods, on=["bm_unit_id", PERIOD], how="semi")

    @step
    def boundary(self) -> pl.DataFrame:
        """The pairs that those volumes may pass through. One in no register can take nothing."""
        members = self.baselining.members.join(self.delivered, on=GROUP, how="semi")
        registered = pl.col("import_msid").is_in(
            self.baselining.meters.standing["meter_id"].implode()
        )
        return baselined_deliveries.boundary_pairs(members, self.pairs, self.assets).filter(
            registered
        )

    @step
    def of_pairs(self) -> Baselining:
        """The pairs' own baselines, where several share a volume."""
        several = self.boundary.filter(pl.len().over(GROUP) > 1)
        return Baselining(self.baselining.meters, baselined_deliveries.as_members(several))

    @step
    def shares(self) -> pl.DataFrame:
        own = self.of_pairs.baselines if len(self.of_pairs.members) else self.delivered.clear()
        moved = own.select(
            "party_id", "bm_unit_id", PERIOD, import_msid="import_id", moved="delivered"
        )
        return baselined_deliveries.shares(self.delivered, self.boundary, moved)
