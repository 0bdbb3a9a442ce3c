"""The stage that takes the whole market from tallies to each Supplier BM Unit's demand."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from calculations.engine import day_calculation
from calculations.engine.allocation import mapping
from calculations.engine.allocation.load_shapes import LoadShapes
from calculations.engine.allocation.meters import Meters
from calculations.engine.caches import mapped_parts
from calculations.engine.caches.refreshes import Keeper, RunKeeper, kept, kept_subtotals, kept_tally
from calculations.engine.inputs import Inputs
from calculations.engine.lazy import step
from calculations.rules.grids import PERIOD, Grid, every_period, positions
from calculations.rules.supplier_volumes import aggregation, correction, duos, tallies
from calculations.rules.supplier_volumes.classes import classes_on
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS
from calculations.rules.supplier_volumes.tallies import Tally


class Suppliers:
    day_shapes = step(day_calculation.load_shapes)
    defaulted = step(day_calculation.defaulted)
    share_subtotals = step(kept_subtotals(day_calculation.shares))
    subtotals = step(day_calculation.subtotals)
    wh = step(day_calculation.consumption)
    components = step(day_calculation.components)
    weighed = step(day_calculation.weighed)
    takes = step(day_calculation.takes)
    factors = step(day_calculation.correction_factors)
    demand = step(day_calculation.allocated_demand)
    supplier_takes = step(day_calculation.supplier_takes)

    def __init__(self, inputs: Inputs, *, keep: bool = False, refreshing: bool = False) -> None:
        """A run will `keep` its work for a refresh or its long reports, which are `refreshing`."""
        self.inputs, self.day, self.refreshing = inputs, inputs.day, refreshing
        self.keeper: Keeper = (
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
    def meters(self) -> Meters:
        """The meters that are shared, paired, declared or disconnected."""
        ids = mapping.named_meters(self.inputs, self.day)
        return Meters(self.inputs, self.day, ids, shapes=self.shapes, readings=self.named_readings)

    @step
    @kept_tally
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

    def defaults(self, missing: Grid, *others: Grid) -> list[Grid]:
        """Counts of missing readings, and figures on the same keys, times their default Wh."""
        wh = aggregation.default_values(missing, self.shapes.categories(self.day), self.day_shapes)
        parameters = self.inputs.parameters
        return [aggregation.as_defaulted(grid, parameters).times(wh) for grid in (missing, *others)]

    @step
    def tally(self) -> Tally:
        """Every meter by its whole profile, which takes another pass over the readings."""
        return Tally.concat([mapping.whole_tally(self.inputs, self.day), self.of_shares])

    @step
    def wh_by_profile(self) -> Grid:
        return Grid.concat([self.tally.wh, *self.defaults(self.tally.missing)])

    @step
    def duos_tally(self) -> Tally:
        """As much of `tally` as the DUoS report needs, from the run's own pass."""
        _ = self.summary  # which maps again, and hands over, any part whose workings have gone
        return Tally.concat([mapped_parts.duos_tally(self.inputs), duos.condensed(self.of_shares)])

    @step
    def duos_wh(self) -> Grid:
        return Grid.concat([self.duos_tally.wh, *self.defaults(self.duos_tally.missing)])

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
    @kept
    def named_llf_ids(self) -> pl.DataFrame:
        return self.meters.standing.select(LLF_KEYS).unique()

    @step
    @kept
    def stray_shares(self) -> pl.DataFrame:
        """Shares that fell to MSIDs which are in no register."""
        unregistered = self.meters.shares.join(self.meters.standing, on="meter_id", how="anti")
        return unregistered.filter(pl.col("wh") > 0)

    def correct_meters(
        self, volumes: Callable[[], pl.DataFrame], *by: str, kept_as: str = ""
    ) -> pl.DataFrame:
        """Some meters' volumes and losses, summed by `by` and period and `corrected`."""
        keeper = self.keeper if kept_as else Keeper()
        sums = keeper.frame(kept_as, lambda: correction.sum_meters(volumes(), by))
        return correction.correct_sums(sums, by, self.classes, self.factors)
