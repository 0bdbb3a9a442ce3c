"""The whole market's volumes: from tallies to each Supplier BM Unit's allocated demand."""

from collections.abc import Sequence
from functools import cached_property

import polars as pl

from calculations.engine import parts
from calculations.engine.inputs import Inputs
from calculations.engine.meters import Meters
from calculations.engine.shapes import LoadShapes
from calculations.rules import aggregation, correction, load_shapes, tallies
from calculations.rules.classes import assign_bm_units, classes_on
from calculations.rules.grids import period_columns, to_grid
from calculations.rules.tallies import PROFILE, Tally


class Suppliers:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.day = inputs, inputs.day
        self.periods = period_columns(self.day)

    @cached_property
    def mapped(self) -> parts.Mapped:
        return parts.collect(self.inputs, self.day)

    @cached_property
    def shapes(self) -> LoadShapes:
        shapes = LoadShapes(self.inputs)
        shapes.note_sums(self.day, load_shapes.actual_sums(self.mapped.tally))
        return shapes

    @cached_property
    def day_shapes(self) -> pl.DataFrame:
        return self.shapes.of_settlement_day(self.day)

    @cached_property
    def meters(self) -> Meters:
        """The meters that are shared, paired, declared or disconnected."""
        ids = parts.named_meters(self.inputs, self.day)
        return Meters(self.inputs, self.day, ids, shapes=self.shapes, grid=self.mapped.named)

    @cached_property
    def tally(self) -> Tally:
        """Every meter, with each share as a meter of its own (Annex S-3 3.7.4, 3.8.3)."""
        meters = self.meters
        sharing = meters.standing.filter(pl.col("meter_id").is_in(meters.sharing)).with_row_index(
            "profile"
        )
        shares = meters.shares.join(sharing.select("meter_id", "profile"), on="meter_id")
        grid = to_grid(shares, ["profile", "quality"], "wh", self.periods)
        # Shares were defaulted before they were split, so no meter is named as due a reading.
        of_shares = tallies.tally(
            [grid], sharing.clear(), sharing.select("profile", *PROFILE), self.periods
        )
        units = self.inputs.table("bm_units")
        grids = vars(self.mapped.tally + of_shares).values()
        return Tally(*(assign_bm_units(grid, units, self.day) for grid in grids))

    @cached_property
    def defaulted(self) -> pl.DataFrame:
        categories = self.shapes.categories(self.day)
        return aggregation.defaults(
            self.tally.missing, categories, self.day_shapes, self.inputs.parameters
        )

    @cached_property
    def wh(self) -> pl.DataFrame:
        """Settlement Period Consumption, read or defaulted, as a grid by profile and quality."""
        return pl.concat([self.tally.wh, self.defaulted], how="vertical_relaxed")

    @cached_property
    def classes(self) -> pl.DataFrame:
        return classes_on(self.day, self.inputs.table("consumption_component_classes"))

    @cached_property
    def loss_rates(self) -> pl.DataFrame:
        return aggregation.loss_rates(
            self.inputs.table("line_loss_factors", self.day), self.periods
        )

    def components_by(self, keys: Sequence[str]) -> pl.DataFrame:
        consumption = aggregation.consumption(self.wh, self.classes, keys)
        losses = aggregation.losses(self.wh, self.loss_rates, self.classes, keys)
        return pl.concat([consumption, losses], how="vertical_relaxed")

    @cached_property
    def components(self) -> pl.DataFrame:
        """A grid of each BM Unit's Wh in each consumption and losses class."""
        return self.components_by(aggregation.UNIT)

    @cached_property
    def weighed(self) -> pl.DataFrame:
        return correction.weigh_components(self.components)

    @cached_property
    def takes(self) -> pl.DataFrame:
        return correction.takes_for(
            self.inputs.pins.run_type, self.inputs.table("gsp_group_takes", self.day)
        )

    @cached_property
    def factors(self) -> pl.DataFrame:
        return correction.correction_factors(self.weighed, self.takes)

    @cached_property
    def demand(self) -> pl.DataFrame:
        return correction.allocated_demand(correction.correct(self.weighed, self.factors))

    def correct_meters(self, volumes: pl.DataFrame, *by: str) -> pl.DataFrame:
        return correction.correct_meters(volumes, by, self.classes, self.factors)
