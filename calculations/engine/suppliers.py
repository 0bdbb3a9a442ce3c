"""The whole market's volumes: from tallies to each Supplier BM Unit's allocated demand."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from calculations.engine import parts
from calculations.engine.inputs import Inputs
from calculations.engine.meters import Meters
from calculations.engine.shapes import LoadShapes
from calculations.engine.step import step
from calculations.rules import aggregation, correction, load_shapes, tallies
from calculations.rules.classes import classes_on
from calculations.rules.grids import PERIOD, Grid, every_period, positions
from calculations.rules.tallies import Tally


class Suppliers:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.day = inputs, inputs.day

    @step
    def mapped(self) -> parts.Mapped:
        return parts.collect(self.inputs, self.day)

    @step
    def shapes(self) -> LoadShapes:
        shapes = LoadShapes(self.inputs)
        shapes.note_sums(self.day, load_shapes.actual_sums(self.mapped.tally))
        return shapes

    @step
    def day_shapes(self) -> pl.DataFrame:
        return self.shapes.of_settlement_day(self.day)

    @step
    def meters(self) -> Meters:
        """The meters that are shared, paired, declared or disconnected."""
        ids = parts.named_meters(self.inputs, self.day)
        return Meters(self.inputs, self.day, ids, shapes=self.shapes, readings=self.mapped.named)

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
    def tally(self) -> Tally:
        return Tally.concat([self.mapped.tally, self.of_shares])

    @step
    def defaulted(self) -> Grid:
        categories = self.shapes.categories(self.day)
        return aggregation.defaults(
            self.mapped.tally.missing, categories, self.day_shapes, self.inputs.parameters
        )

    @step
    def wh(self) -> Grid:
        """Settlement Period Consumption, read or defaulted, by profile and quality."""
        return Grid.concat([self.mapped.tally.wh, self.of_shares.wh, self.defaulted])

    @step
    def classes(self) -> pl.DataFrame:
        return classes_on(self.day, self.inputs.table("consumption_component_classes"))

    def components_by(self, keys: Sequence[str]) -> Grid:
        consumption = aggregation.consumption(self.wh, self.classes, keys)
        return Grid.concat(
            [consumption, aggregation.losses(self.wh, self.meters.loss_rates, self.classes, keys)]
        )

    @step
    def components(self) -> Grid:
        """Each BM Unit's Wh in each consumption and losses class."""
        return self.components_by(aggregation.UNIT)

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

    def correct_meters(self, volumes: pl.DataFrame, *by: str) -> pl.DataFrame:
        """Some meters' volumes and losses, summed by `by` and period and `corrected`."""
        sums = correction.sum_meters(volumes, by)
        return correction.correct_sums(sums, by, self.classes, self.factors)
