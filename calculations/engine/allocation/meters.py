"""The few meters that are settled one by one, on one Settlement Day."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl

from calculations.engine.allocation import mapping
from calculations.engine.allocation.load_shapes import LoadShapes
from calculations.engine.inputs import Inputs
from calculations.engine.lazy import step
from calculations.rules.dated import in_force
from calculations.rules.exact import MILLION, as_mwh
from calculations.rules.grids import PERIOD, PERIOD_COLUMNS, Cells, Grid, every_period, positions
from calculations.rules.sharing.allocation_schedules import read_schedules
from calculations.rules.sharing.shared_meters import Arrangement, SharedMeters, sharing_msids
from calculations.rules.supplier_volumes import aggregation
from calculations.rules.supplier_volumes.classes import assign_bm_units
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS
from calculations.store.buckets import meter_keys
from calculations.store.readings import NO_READING, QUALITY
from registers.domain import calendar
from registers.domain.identifiers import distributor_of
from registers.domain.quantities import QUALITIES

CELL = ["meter_id", PERIOD]
DESCRIPTION = ("gsp_group", "supplier_id", "direction", "segment", "connection_type", "domestic")
DESCRIBED = (*DESCRIPTION, "supplier_bm_unit_id", "quality")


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
        self.parameters = inputs.parameters_on(day)

    @step
    def shared(self) -> SharedMeters:
        """The arrangements that these meters take a share in, with every round of each."""
        rows = self.inputs.table("shared_meters", self.day)
        if self.asked.isdisjoint(sharing_msids(rows).to_list()):
            return SharedMeters(self.day, {}, {})
        every = SharedMeters(self.day, SharedMeters.read_arrangements(rows), {})
        arrangements: dict[str, Arrangement] = {}
        for rounds in every.beneath.values():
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
        assets = self.inputs.table("assets", self.day).lazy()
        amsids = pl.concat(
            assets.select(
                "gsp_group",
                "connection_type",
                "llf_id",
                "submission_id",
                meter_id=f"{direction}_amsid",
                direction=pl.lit(direction),
                segment=pl.lit("advanced"),
                distributor=distributor_of(pl.col("boundary_msids").list.first()),
            )
            for direction in ("import", "export")
        )
        return pl.concat(
            [
                assign_bm_units(msids, self.inputs.table("bm_units", self.day), self.day),
                amsids.filter(
                    pl.col("meter_id").is_in(pl.Series(ids, dtype=pl.String).implode())
                ).collect(),
            ],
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
            at, codes = positions(frame, keys.to_frame()), frame["quality"].to_physical().to_numpy()
            columns = frame.select(pl.col(PERIOD_COLUMNS)).fill_null(NO_READING)
            for name, values in zip(columns.columns, columns.to_numpy().T, strict=True):
                period, read = int(name) - 1, np.flatnonzero(values != NO_READING)
                wh[period, at[read]], quality[period, at[read]] = values[read], codes[read]
        return wh, quality

    def readings(self, ids: list[str]) -> pl.DataFrame:
        """Some meters' readings as they were sent, before any is shared out."""
        cells = self.ids.filter(pl.col("meter_id").is_in(ids)).join(
            every_period(self.day), how="cross"
        )
        where = cells[PERIOD].to_numpy() - 1, positions(cells, self.ids)
        wh, quality = (stored[where] for stored in self.stored)
        return cells.with_columns(pl.Series("wh", wh), _quality_names(quality)).remove(
            wh=NO_READING
        )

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
    def _described(self) -> pl.DataFrame:
        """The registration of each of `ids`."""
        meters = self.ids.join(self.standing, on="meter_id", how="left", maintain_order="left")
        return meters.select(*DESCRIPTION, *LLF_KEYS, supplier_bm_unit_id="bm_unit_id")

    @step
    def _loss_rates(self) -> Cells:
        return mapping.loss_rates_of(self.inputs, self.day, self._described)

    @step
    def _qualities(self) -> Cells:
        """The code of each cell's quality, which is the default one where nothing was received."""
        default = self.parameters.default_quality(pl.col("direction")).cast(QUALITY).to_physical()
        wh, quality = self.received
        return np.where(wh == NO_READING, self._described.select(default).to_numpy().T, quality)

    def metered_grid(self, rows: pl.DataFrame) -> tuple[Grid, Cells]:
        """The Wh of `metered` for the rows whose meters are registered, and its quality codes."""
        at = positions(rows, self.ids)
        registered = np.flatnonzero(self._described["direction"].is_not_null().to_numpy()[at])
        at = at[registered]
        keys = rows[registered].hstack(self._described.drop(rows.columns, strict=False)[at])
        wh = np.maximum(self.received[0].take(at, axis=1), 0)
        return Grid(keys, wh), self._qualities.take(at, axis=1)

    def unread(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Each row beside each period in which `metered` has nothing received for its meter."""
        lacking = (self.received[0] == NO_READING) | self._described[
            "direction"
        ].is_null().to_numpy()
        periods, at = np.nonzero(lacking.take(positions(rows, self.ids), axis=1))
        return rows[at].with_columns(pl.Series(PERIOD, periods + 1, pl.Int32))

    def metered(self, rows: pl.DataFrame, described: Sequence[str] = DESCRIBED) -> pl.DataFrame:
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
        where = rows[PERIOD].to_numpy() - 1, at
        wh = self.received[0][where]
        registered = pl.col("registered")
        wanted = [name for name in described if name not in rows]
        registration = self._described.select(
            pl.col("direction").is_not_null().alias("registered"),
            *(name for name in wanted if name != "quality"),
        )
        volumes = registration.select(pl.all().gather(pl.Series(at).replace(-1, None)))
        if "quality" in wanted:
            volumes = volumes.with_columns(_quality_names(self._qualities[where]))
        volumes = volumes.with_columns(
            llf=pl.lit(pl.Series(self._loss_rates[where] + MILLION)) * pl.lit(Decimal(1) / MILLION),
            mwh=pl.when(registered).then(as_mwh(pl.lit(pl.Series(np.maximum(wh, 0))))),
            received=registered.fill_null(False) & pl.Series(wh != NO_READING),
        )
        return rows.hstack(volumes.drop("registered", *rows.columns, strict=False))


def _quality_names(codes: Cells) -> pl.Series:
    return pl.Series("quality", QUALITIES).gather(codes)
