"""The reports that span many days, each worked out one part of the market at a time."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import lru_cache

import polars as pl

from calculations.engine.allocation.load_shapes import LoadShapes
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.inputs import Inputs
from calculations.engine.table_description import Figure, ResultTable, kwh, mwh
from calculations.rules import annual_consumption as annual
from calculations.rules import quarterly_report
from calculations.rules.dated import in_force, latest
from calculations.rules.quarterly_report import Quarter
from calculations.rules.sharing.shared_meters import sharing_msids
from calculations.rules.supplier_volumes import correction, load_shapes
from calculations.store import readings
from calculations.store.buckets import Buckets, meter_keys
from calculations.store.registrations import Part

ANNUAL_CONSUMPTION = ResultTable(
    "annual_consumption",
    "Annual Consumption",
    "What each Metering System uses or exports in a year.",
    ("msid",),
    (
        Figure("supplier_id", "Supplier"),
        kwh("kwh", "Annual Consumption", "ANN_CON", "Annex S-3 3.15.2"),
        Figure("quality", "Quality indicator"),
        Figure("days", "Days of readings"),
        Figure("effective_from", "Effective from"),
    ),
    owners=("supplier_id",),
)

QUARTERLY_VOLUMES = ResultTable(
    "quarterly_volumes",
    "Quarterly volumes",
    "Each Supplier's corrected volume, and its mean number of Metering Systems, in a quarter.",
    ("quarter", *quarterly_report.KEYS),
    (
        mwh("volume_mwh", "Volume", "CORC", "Annex S-3 7.1.1"),
        Figure("metering_systems", "Metering Systems", "", 3, "NM", "Annex S-3 7.1.2"),
        Figure("code_group", "The Code's group", paragraph="Annex X-2 Table X-9"),
        mwh("code_group_volume_mwh", "Whole group's volume", "CORC", "Annex S-3 7.1.1"),
        Figure(
            "code_group_metering_systems",
            "Whole group's Metering Systems",
            "",
            3,
            "NM",
            "Annex S-3 7.1.2",
        ),
    ),
    owners=("supplier_id",),
)

PERIODIC_TABLES = {table.name: table for table in (ANNUAL_CONSUMPTION, QUARTERLY_VOLUMES)}
#: What is summed over a meter's available days. The last two need the load shape available too.
SUMS = ("days", "wh", "actual_half_hours", "shape_wh", "shaped_wh")


class Year:
    """The year of readings and load shapes behind Annual Consumption on the inputs' day."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.shapes = inputs, LoadShapes(inputs)
        self.first, self.last = annual.year_before(inputs.day)
        self.days = [day for day in inputs.pins.readings if self.first <= day <= self.last]
        #: Each category's total on each of its available days.
        self.totals = load_shapes.available_days(self.shapes.daily_totals(self.last), self.last)
        self._years = load_shapes.rolling_totals(self.totals, self.last).select(
            "category_id", shape_annual_wh="year_total"
        )
        self._shares = _shares(inputs)
        self.of_meter = lru_cache(16)(self._of_meter)

    def of_part(self, part: Part) -> pl.DataFrame:
        """Each meter that is registered, with its SUMS."""
        days = ((day, _available(self.inputs, day, part)) for day in self.days)
        return self._summed(registrations(self.inputs, part), days)

    def _of_meter(self, msid: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The same for one meter, and its `wh` on each utc_date that has all its readings."""
        inputs, key = self.inputs, meter_keys([msid])
        own = Buckets.spanning(key)
        part = next(each for each in inputs.pins.registrations if each.buckets.overlaps(own))
        days = [(day, _available(inputs, day, part, key)) for day in self.days]
        read = [(day, wh) for day, rows in days for wh in rows["wh"]]
        return (
            self._summed(registrations(inputs, part).filter(meter=key.item()), days),
            pl.DataFrame(read, {"utc_date": pl.Date, "wh": pl.Int64}, orient="row"),
        )

    def _summed(
        self, registered: pl.DataFrame, days: Iterable[tuple[date, pl.DataFrame]]
    ) -> pl.DataFrame:
        categories = self.shapes.categories(self.last)
        meters = (
            load_shapes.categorise(in_force(registered, self.inputs.day), categories)
            .with_columns(msid=pl.col("meter").cast(pl.String).str.zfill(13))
            .filter(~pl.col("msid").is_in(self._shares))
            .join(self._years, on="category_id", how="left")
            .select("meter", "msid", "supplier_id", "energised", "category_id", "shape_annual_wh")
            .with_columns(pl.lit(0, pl.Int64).alias(name) for name in SUMS)
        )
        for day, available in days:
            meters = _add_day(meters, available, self.totals.filter(utc_date=day))
        return meters


def annual_consumption(
    inputs: Inputs, earlier: Callable[[Buckets], pl.DataFrame]
) -> Iterator[tuple[Buckets, pl.DataFrame]]:
    """Annual Consumption as calculated on the inputs' day, given a way to read the last figures."""
    year = Year(inputs)
    for part in inputs.pins.registrations:
        yield part.buckets, annual.determine(year.of_part(part), earlier(part.buckets), inputs.day)


def _shares(inputs: Inputs) -> list[str]:
    """The MSIDs that take a share of another's readings, and so have none of their own."""
    rows = inputs.table("shared_meters", inputs.day)
    secondary = rows.filter(pl.col("msid") != pl.col("primary_msid"))["msid"]
    return sorted({*sharing_msids(rows)} - ({*rows["primary_msid"]} - {*secondary}))


def _available(
    inputs: Inputs, day: date, part: Part, meters: pl.Series | None = None
) -> pl.DataFrame:
    columns = ["meter", "quality", *readings.HALF_HOURS]
    rows = readings.read(
        inputs.store, inputs.pins.readings[day], columns, buckets=part.buckets, meters=meters
    )
    return annual.available(rows, readings.HALF_HOURS)


def _add_day(meters: pl.DataFrame, available: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    day = (
        meters.select("meter", "category_id")
        .join(available, on="meter", how="left", maintain_order="left")
        .join(totals, on="category_id", how="left", maintain_order="left")
        .with_columns(days=pl.col("wh").is_not_null().cast(pl.Int64))
        .with_columns(
            shape_wh=pl.col("total") * pl.col("days"),
            shaped_wh=pl.when(pl.col("total").is_not_null()).then("wh"),
        )
    )
    return meters.with_columns(pl.col(name) + day[name].fill_null(0) for name in SUMS)


def energy_volumes(inputs: Inputs) -> pl.DataFrame:
    """What one day adds to its quarter, unrounded."""
    suppliers = Suppliers(inputs)
    components = correction.corrected_components(suppliers.components, suppliers.factors)
    classes = latest(inputs.table("consumption_component_classes"), inputs.day, "ccc_id")
    rows = components.filter(pl.col("mwh") != 0).rename({"corrected": "corrected_mwh"})
    return quarterly_report.energy_volumes(rows.lazy(), classes).sort(quarterly_report.KEYS)


def quarterly_volumes(
    inputs: Inputs, quarter: Quarter, volumes: list[pl.DataFrame]
) -> pl.DataFrame:
    """The report, from each settled day's energy volumes and the register as it is pinned."""
    counts = meter_days(inputs, quarter)
    return QUARTERLY_VOLUMES.publish(quarterly_report.report(volumes, counts, quarter), inputs.day)


def meter_days(inputs: Inputs, quarter: Quarter) -> list[pl.DataFrame]:
    return [
        quarterly_report.meter_days(registrations(inputs, part), quarter)
        for part in inputs.pins.registrations
    ]


def registrations(inputs: Inputs, part: Part) -> pl.DataFrame:
    return inputs.store.read(part.meters).join(inputs.store.read(part.profiles), on="profile")
