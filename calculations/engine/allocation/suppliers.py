"""The whole market's volumes: from tallies to each Supplier BM Unit's allocated demand."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from calculations.engine.allocation import mapping
from calculations.engine.allocation.load_shapes import LoadShapes
from calculations.engine.allocation.meters import Meters
from calculations.engine.caches import mapped_parts
from calculations.engine.caches.refreshes import Keeper, RunKeeper
from calculations.engine.inputs import Inputs
from calculations.engine.lazy import step
from calculations.rules.grids import PERIOD, Grid, every_period, positions
from calculations.rules.supplier_volumes import aggregation, correction, tallies
from calculations.rules.supplier_volumes.classes import classes_on
from calculations.rules.supplier_volumes.subtotals import UNIT, Subtotals
from calculations.rules.supplier_volumes.tallies import Tally
from calculations.store.work_cache import Item


class Suppliers:
    def __init__(self, inputs: Inputs, *, keep: bool = False, refreshing: bool = False) -> None:
        """A run will `keep` its work for any refresh, which is `refreshing` and takes it up."""
        self.inputs, self.day, self.refreshing = inputs, inputs.day, refreshing
        self.keeper = (
            RunKeeper(inputs, lambda: self.day_shapes, refreshing=refreshing) if keep else Keeper()
        )

    @step
    def summary(self) -> mapping.Summary:
        every_part = self.inputs.pins.registrations
        return mapped_parts.summary(self.inputs, every_part, refreshing=self.refreshing)

    @step
    def named_readings(self) -> pl.DataFrame:
        return mapped_parts.named_readings(self.inputs)

    @step
    def shapes(self) -> LoadShapes:
        return LoadShapes(self.inputs, lambda: self.summary.subtotals.tally)

    @step
    def day_shapes(self) -> pl.DataFrame:
        return self.shapes.of_settlement_day(self.day)

    @step
    def meters(self) -> Meters:
        """The meters that are shared, paired, declared or disconnected."""
        ids = mapping.named_meters(self.inputs, self.day)
        return Meters(self.inputs, self.day, ids, shapes=self.shapes, readings=self.named_readings)

    @step
    def of_shares(self) -> Tally:
        """Each share of a shared meter, as a meter of its own (Annex S-3 3.7.4, 3.8.3)."""
        meters, periods = self.meters, every_period(self.day)[PERIOD]
        sharing = meters.standing.filter(pl.col("meter_id").is_in(meters.sharing))
        shares = meters.shares.with_columns(
            profile=positions(meters.shares, sharing.select("meter_id"))
        )
        frame = shares.pivot(
            PERIOD, on_columns=periods, index=["meter_id", "profile", "quality"], values="wh"
        )
        # Shares were defaulted before they were split, so none is due a reading of its own.
        return tallies.tally([frame], np.zeros(len(sharing)), sharing, len(periods))

    @step
    def subtotals(self) -> Subtotals:
        """Every meter's, shared or not."""

        def of_shares() -> list[Item]:
            rates = mapping.loss_rates(self.inputs, self.day)
            return mapped_parts.subtotals_as_items(Subtotals.of(self.of_shares, rates))

        shares = mapped_parts.subtotals_from_items(self.keeper.items("shares", of_shares))
        return Subtotals.concat([self.summary.subtotals, shares])

    def defaults(self, missing: Grid, *others: Grid) -> list[Grid]:
        """Counts of missing readings, and figures on the same keys, times their default Wh."""
        wh = aggregation.default_values(missing, self.shapes.categories(self.day), self.day_shapes)
        parameters = self.inputs.parameters
        return [aggregation.as_defaulted(grid, parameters).times(wh) for grid in (missing, *others)]

    @step
    def defaulted(self) -> list[Grid]:
        """The Wh that stand in for missing readings, and the losses on them."""
        unshared = self.summary.subtotals
        return self.defaults(unshared.tally.missing, unshared.missing_losses)

    @step
    def wh(self) -> Grid:
        """Settlement Period Consumption, read or defaulted, by BM Unit, kind and quality."""
        return Grid.concat([self.subtotals.tally.wh, self.defaulted[0]])

    @step
    def tally(self) -> Tally:
        """Every meter by its whole profile, which takes another pass over the readings."""
        return Tally.concat([mapping.whole_tally(self.inputs, self.day), self.of_shares])

    @step
    def wh_by_profile(self) -> Grid:
        return Grid.concat([self.tally.wh, *self.defaults(self.tally.missing)])

    @step
    def classes(self) -> pl.DataFrame:
        return classes_on(self.day, self.inputs.table("consumption_component_classes"))

    def components_by(self, keys: Sequence[str]) -> Grid:
        losses = Grid.concat([self.subtotals.losses, self.defaulted[1]])
        return Grid.concat(
            [
                aggregation.consumption(self.wh, self.classes, keys),
                aggregation.losses(losses, self.classes, keys),
            ]
        )

    @step
    def components(self) -> Grid:
        """Each BM Unit's Wh in each consumption and losses class."""
        return self.components_by(UNIT)

    @step
    def weighed(self) -> pl.DataFrame:
        return correction.weigh_components(self.components)

    @step
    def takes(self) -> pl.DataFrame:
        return correction.takes_for(
            self.inputs.pins.run_type, self.inputs.table("gsp_group_takes", self.day)
        )

    @step
    def factors(self) -> pl.DataFrame:
        return correction.correction_factors(self.weighed, self.takes)

    @step
    def demand(self) -> pl.DataFrame:
        return correction.allocated_demand(correction.correct(self.weighed, self.factors))

    def correct_meters(
        self, volumes: Callable[[], pl.DataFrame], *by: str, kept_as: str = ""
    ) -> pl.DataFrame:
        """Some meters' volumes and losses, summed by `by` and period and `corrected`."""
        keeper = self.keeper if kept_as else Keeper()
        sums = keeper.frame(kept_as, lambda: correction.sum_meters(volumes(), by))
        return correction.correct_sums(sums, by, self.classes, self.factors)
