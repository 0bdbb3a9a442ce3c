"""The few meters that are settled one by one, on one Settlement Day."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl

from calculations.engine.inputs import Inputs
from calculations.engine.shapes import LoadShapes
from calculations.engine.step import step
from calculations.rules import aggregation
from calculations.rules.allocation_schedules import read_schedules
from calculations.rules.classes import assign_bm_units
from calculations.rules.dated import Parameters, in_force
from calculations.rules.exact import MILLION, as_mwh
from calculations.rules.grids import PERIOD, PERIOD_COLUMNS, Cells, Grid, every_period, positions
from calculations.rules.shared_meters import Arrangement, SharedMeters, sharing_msids
from calculations.store.buckets import meter_keys
from calculations.store.readings import NO_READING, QUALITY
from registers.domain import calendar
from registers.domain.identifiers import distributor_of
from registers.domain.quantities import QUALITIES

CELL = ["meter_id", PERIOD]
DESCRIPTION = ("gsp_group", "supplier_id", "direction", "segment", "connection_type", "domestic")


class Meters:
    """Some meters' registrations and volumes. The meters that they share with are read too.

    With `shapes`, missing readings can be defaulted. `readings` saves reading the store again.
    """

    def __init__(
        self,
        inputs: Inputs,
        day: date,
        ids: Iterable[str],
        *,
        shapes: LoadShapes | None = None,
        readings: pl.DataFrame | None = None,
    ) -> None:
        self.inputs, self.day, self.shapes, self._readings = inputs, day, shapes, readings
        self.asked = set(ids)
        self.parameters = Parameters.on(day, inputs.table("parameters"))

    @step
    def shared(self) -> SharedMeters:
        """The arrangements that these meters take a share in, with every round of each."""
        rows = self.inputs.table("shared_meters", self.day)
        if self.asked.isdisjoint(sharing_msids(rows)):
            return SharedMeters(self.day, {}, {})
        every = SharedMeters(self.day, SharedMeters.read_arrangements(rows), {})
        arrangements: dict[str, Arrangement] = {}
        for root in every.roots:
            rounds = list(every.beneath(root))
            if any(not self.asked.isdisjoint(arrangement.taking_part) for arrangement in rounds):
                arrangements |= {arrangement.primary: arrangement for arrangement in rounds}
        rows = self.inputs.table("allocation_schedules").filter(
            pl.col("primary_msid").is_in(list(arrangements))
        )
        return SharedMeters(self.day, arrangements, read_schedules(rows))

    @step
    def sharing(self) -> list[str]:
        return sorted(
            {msid for each in self.shared.arrangements.values() for msid in each.taking_part}
        )

    @step
    def sub_meters(self) -> list[str]:
        return [
            sub for each in self.shared.arrangements.values() for sub in each.sub_meters.values()
        ]

    @step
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

    @step
    def ids(self) -> pl.DataFrame:
        ids = sorted({*self.asked, *self.sharing, *self.sub_meters})
        return pl.DataFrame({"meter_id": ids}, schema={"meter_id": pl.String})

    @step
    def stored(self) -> tuple[Cells, Cells]:
        """The Wh and quality codes of the readings as sent, by period and place in `ids`."""
        keys = meter_keys(self.ids["meter_id"])
        shape = (calendar.period_count(self.day), len(keys))
        wh, quality = np.full(shape, NO_READING, np.int64), np.zeros(shape, np.uint8)
        frames = (
            self.inputs.readings(self.day, meters=keys)
            if self._readings is None
            else [self._readings]
        )
        for frame in frames:
            periods = np.array([int(name) - 1 for name in frame.columns if name.isdigit()])
            values = frame.select(pl.col(PERIOD_COLUMNS).fill_null(NO_READING)).to_numpy()
            rows, columns = np.nonzero(values != NO_READING)
            cells = periods[columns], positions(frame, keys.to_frame())[rows]
            wh[cells] = values[rows, columns]
            quality[cells] = frame["quality"].to_physical().to_numpy()[rows]
        return wh, quality

    def readings(self, ids: list[str]) -> pl.DataFrame:
        """Some meters' readings as they were sent, before any is shared out."""
        cells = self.ids.filter(pl.col("meter_id").is_in(ids)).join(
            every_period(self.day), how="cross"
        )
        where = cells[PERIOD].to_numpy() - 1, positions(cells, self.ids)
        return cells.with_columns(_as_columns(*self.stored, where)).drop_nulls("wh")

    def with_defaults(self, ids: list[str]) -> pl.DataFrame:
        """Some MSIDs' readings, and defaults where energised ones lack them (Annex S-3 3.7.5)."""
        read = self.readings(ids).with_columns(received=True)
        if self.shapes is None:
            return read
        missing = (
            self.standing.filter(pl.col("meter_id").is_in(ids), pl.col("energised"))
            .join(every_period(self.day), how="cross")
            .join(read, on=CELL, how="anti")
        )
        if missing.is_empty():
            return read
        categories, shapes = (
            self.shapes.categories(self.day),
            self.shapes.of_settlement_day(self.day),
        )
        defaults = aggregation.default_readings(missing, categories, shapes)
        quality = self.parameters.default_quality(pl.col("direction"))
        return pl.concat([read, defaults.select(*CELL, "wh", quality=quality, received=False)])

    @step
    def whole(self) -> pl.DataFrame:
        """Each shared meter's whole reading. A missing one is defaulted, and then split."""
        return self.with_defaults(self.shared.roots)

    @step
    def splits(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The shares of each whole reading, and the exceptions that splitting raised."""
        return self.shared.shares(self.whole, self.readings(self.sub_meters))

    @step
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

    @step
    def received(self) -> tuple[Cells, Cells]:
        """`stored`, with shares in place of whole readings. A defaulted share was not received."""
        if not self.sharing:
            return self.stored
        wh, quality = (cells.copy() for cells in self.stored)
        wh[:, self.ids["meter_id"].is_in(self.sharing).to_numpy()] = NO_READING
        shares = self.shares.filter("received")
        cells = shares[PERIOD].to_numpy() - 1, positions(shares, self.ids)
        wh[cells], quality[cells] = shares["wh"], shares["quality"].cast(QUALITY).to_physical()
        return wh, quality

    def settled(self, ids: list[str]) -> pl.DataFrame:
        """Some MSIDs' volumes as aggregation settles them: readings, defaults and shares."""
        unshared = self.with_defaults(sorted(set(ids).difference(self.sharing)))
        return pl.concat([unshared, self.shares.filter(pl.col("meter_id").is_in(ids))])

    @step
    def loss_rates(self) -> Grid:
        factors = self.inputs.table("line_loss_factors", self.day)
        return aggregation.loss_rates(factors, calendar.period_count(self.day))

    @step
    def _described(self) -> tuple[pl.DataFrame, Cells]:
        """The registration of each of `ids`, and its loss rates."""
        meters = self.ids.join(self.standing, on="meter_id", how="left", maintain_order="left")
        described = meters.select(*DESCRIPTION, supplier_bm_unit_id="bm_unit_id")
        return described, self.loss_rates.look_up(meters, absent=0)

    def metered(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows that name a meter_id, in their period or else in each, with what the meter received.

        This is Allocated Metering System Metered Consumption (Annex S-3 3.11.2, 3.11.4): `mwh`,
        with all that its class and losses depend on. It is never a load shape: a missing reading
        counts as zero (Annex S-3 10.1.6). A meter that is not registered has no `mwh` at all. The
        rows' own columns are kept in place of any of the same name.
        """
        at = positions(rows, self.ids)
        if PERIOD not in rows:
            periods = every_period(self.day)
            rows, at = (
                rows.join(periods, how="cross", maintain_order="left_right"),
                at.repeat(len(periods)),
            )
        described, rates = self._described
        where = rows[PERIOD].to_numpy() - 1, at
        registered = pl.col("direction").is_not_null()
        default_quality = self.parameters.default_quality(pl.col("direction"))
        volumes = (
            described.select(pl.all().gather(pl.Series(at).replace(-1, None)))
            .with_columns(*_as_columns(*self.received, where), llf=rates[where] + MILLION)
            .with_columns(
                pl.col("llf") * pl.lit(Decimal(1) / MILLION),
                quality=pl.when(pl.col("wh").is_null()).then(default_quality).otherwise("quality"),
                mwh=pl.when(registered).then(as_mwh(pl.col("wh").fill_null(0))),
                received=registered & pl.col("wh").is_not_null(),
            )
        )
        return rows.hstack(volumes.drop("wh", *rows.columns, strict=False))


def _as_columns(wh: Cells, quality: Cells, where: tuple[Cells, Cells]) -> list[pl.Series]:
    read = pl.Series("wh", wh[where]).replace(NO_READING, None)
    return [read, pl.Series("quality", QUALITIES).gather(quality[where])]
