"""The few meters that are settled one by one, on one Settlement Day."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property

import polars as pl

from calculations.engine.inputs import Inputs
from calculations.engine.shapes import LoadShapes
from calculations.rules import aggregation, load_shapes
from calculations.rules.allocation_schedules import read_schedules
from calculations.rules.classes import assign_bm_units
from calculations.rules.dated import Parameters, in_force
from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD, every_period, to_rows
from calculations.rules.shared_meters import SharedMeters
from calculations.store.buckets import meter_keys
from registers.domain.identifiers import distributor_of

CELL = ["meter_id", PERIOD]
READING = [*CELL, "wh", "quality"]


class Meters:
    """Some meters' registrations and volumes. The meters that they share with are read too.

    With `shapes`, missing readings can be defaulted. `grid` saves reading the store again.
    """

    def __init__(
        self,
        inputs: Inputs,
        day: date,
        ids: Iterable[str],
        *,
        shapes: LoadShapes | None = None,
        grid: pl.DataFrame | None = None,
    ) -> None:
        self.inputs, self.day, self.shapes, self._grid = inputs, day, shapes, grid
        self.asked = set(ids)
        self.parameters = Parameters.on(day, inputs.table("parameters"))

    @cached_property
    def shared(self) -> SharedMeters:
        """The arrangements that these meters take a share in, with every round of each."""
        every = SharedMeters(
            self.day,
            SharedMeters.read_arrangements(self.inputs.table("shared_meters", self.day)),
            {},
        )
        arrangements = {}
        for root in every.roots:
            rounds = list(every.beneath(root))
            if any(not self.asked.isdisjoint(arrangement.taking_part) for arrangement in rounds):
                arrangements |= {arrangement.primary: arrangement for arrangement in rounds}
        rows = self.inputs.table("allocation_schedules").filter(
            pl.col("primary_msid").is_in(list(arrangements))
        )
        return SharedMeters(self.day, arrangements, read_schedules(rows))

    @cached_property
    def sharing(self) -> list[str]:
        return sorted(
            {msid for each in self.shared.arrangements.values() for msid in each.taking_part}
        )

    @cached_property
    def sub_meters(self) -> list[str]:
        return [
            sub for each in self.shared.arrangements.values() for sub in each.sub_meters.values()
        ]

    @cached_property
    def standing(self) -> pl.DataFrame:
        """Each meter registered that day. An asset meter is advanced (Annex S-3 3.11.3)."""
        ids = [*self.asked, *self.sharing]
        msids = in_force(self.inputs.registrations(ids), self.day)
        assets = self.inputs.table("assets", self.day)
        amsids = (
            assets.select(
                "gsp_group",
                "connection_type",
                "llf_id",
                "submission_id",
                meter_id=f"{direction}_amsid",
                direction=pl.lit(direction),
                segment=pl.lit("advanced"),
                distributor=distributor_of(pl.col("boundary_msids").list.first()),
            ).filter(pl.col("meter_id").is_in(ids))
            for direction in ("import", "export")
        )
        return pl.concat(
            [assign_bm_units(msids, self.inputs.table("bm_units"), self.day), *amsids],
            how="diagonal",
        )

    @cached_property
    def readings(self) -> pl.DataFrame:
        """The readings as they were stored, before any is shared out."""
        ids = pl.Series(
            "meter_id", sorted({*self.asked, *self.sharing, *self.sub_meters}), dtype=pl.String
        )
        names = pl.DataFrame([ids, meter_keys(ids)])
        grids = (
            [self._grid]
            if self._grid is not None
            else self.inputs.readings(self.day, meters=names["meter"])
        )
        named = (
            grid.join(names, on="meter").drop("meter").cast({"quality": pl.String})
            for grid in grids
        )
        rows = pl.concat(to_rows(grid, "wh").drop_nulls("wh") for grid in named)
        return rows.select(READING).cast({"wh": pl.Int64})

    def with_defaults(self, ids: list[str], readings: pl.DataFrame) -> pl.DataFrame:
        """Some MSIDs' readings, and defaults where energised ones lack them (Annex S-3 3.7.5)."""
        wanted = pl.col("meter_id").is_in(ids)
        read = readings.filter(wanted).select(*READING, received=True)
        if self.shapes is None:
            return read
        missing = (
            self.standing.filter(wanted, pl.col("energised"))
            .join(every_period(self.day), how="cross")
            .join(read, on=CELL, how="anti")
        )
        if missing.is_empty():
            return read
        shape = self.shapes.of_settlement_day(self.day).select("category_id", PERIOD, shape="wh")
        defaults = (
            load_shapes.categorise(missing, self.shapes.categories(self.day))
            .join(shape, on=["category_id", PERIOD], how="left")
            .select(
                *CELL,
                wh=aggregation.default_reading(pl.col("direction"), pl.col("shape")),
                quality=self.parameters.default_quality(pl.col("direction")),
                received=False,
            )
        )
        return pl.concat([read, defaults])

    @cached_property
    def whole(self) -> pl.DataFrame:
        """Each shared meter's whole reading. A missing one is defaulted, and then split."""
        return self.with_defaults(self.shared.roots, self.readings)

    @cached_property
    def splits(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        return self.shared.shares(
            self.whole, self.readings.filter(pl.col("meter_id").is_in(self.sub_meters))
        )

    @cached_property
    def shares(self) -> pl.DataFrame:
        """Each sharing MSID's volume. Every share carries the quality of the whole reading."""
        of_whole = self.whole.select(PERIOD, "quality", "received", root_msid="meter_id")
        return (
            self.splits[0]
            .join(of_whole, on=["root_msid", PERIOD])
            .sort("root_msid")
            .group_by(CELL)
            .agg(pl.col("wh").sum(), pl.col("quality").first(), pl.col("received").all())
        )

    @cached_property
    def received(self) -> pl.DataFrame:
        """The readings and shares that were received, never a load shape (Annex S-3 10.1.6)."""
        if not self.sharing:
            return self.readings
        own = self.readings.filter(~pl.col("meter_id").is_in(self.sharing))
        return pl.concat([own, self.shares.filter("received").select(READING)])

    @cached_property
    def settled(self) -> pl.DataFrame:
        """The volumes as aggregation settles them: readings, defaults and shares."""
        unshared = self.with_defaults(sorted(self.asked.difference(self.sharing)), self.readings)
        return pl.concat([unshared, self.shares])

    @cached_property
    def metered(self) -> pl.DataFrame:
        """Each registered meter in each period, with all that its class and losses depend on.

        This is Allocated Metering System Metered Consumption (Annex S-3 3.11.2, 3.11.4). A missing
        reading counts as zero, and a missing Line Loss Factor as 1.
        """
        factors = self.inputs.table("line_loss_factors", self.day)
        llf_keys = [*aggregation.LLF_KEYS, PERIOD]
        return (
            self.standing.lazy()
            .select(
                "meter_id",
                "gsp_group",
                "supplier_id",
                "direction",
                "segment",
                "connection_type",
                "domestic",
                *aggregation.LLF_KEYS,
                supplier_bm_unit_id="bm_unit_id",
            )
            .join(every_period(self.day).lazy(), how="cross")
            .join(self.received.lazy(), on=CELL, how="left")
            .join(factors.lazy().select(*llf_keys, llf="factor"), on=llf_keys, how="left")
            .with_columns(
                pl.col("llf").fill_null(1),
                pl.col("quality").fill_null(self.parameters.default_quality(pl.col("direction"))),
                mwh=as_mwh(pl.col("wh").fill_null(0)),
                received=pl.col("wh").is_not_null(),
            )
            .drop("wh", *aggregation.LLF_KEYS)
            .collect()
        )
