"""Load shapes for any day, worked out from readings whether or not that day was ever run."""

from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, date, datetime, time
from functools import cache

import polars as pl

from calculations.engine.allocation import mapping
from calculations.engine.inputs import Inputs
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes import load_shapes
from calculations.rules.supplier_volumes.load_shapes import Values
from calculations.rules.supplier_volumes.tallies import Tally
from calculations.store import work_cache
from registers.domain import calendar

KIND = "shapes"
SHAPES = pl.Schema(
    {
        "category_id": pl.String(),
        "period_start": pl.Datetime("us", "UTC"),
        "wh": pl.Int64(),
        "flag": pl.String(),
    }
)


class LoadShapes:
    def __init__(self, inputs: Inputs, own_tally: Callable[[], Tally] | None = None) -> None:
        """`own_tally` saves a pass over the readings of the inputs' own day."""
        self.inputs, self._own_tally = inputs, own_tally
        self.first_day = min(inputs.pins.readings, default=inputs.day)
        self.sums = cache(self._sums)
        self.categories = cache(self._categories)
        self.of_settlement_day = cache(self._of_settlement_day)
        self.averages = cache(self._averages)
        self.whole_day = cache(self._whole_day)
        self._averaged = cache(self._averaged_values)

    def _of_settlement_day(self, day: date) -> pl.DataFrame:
        """Each category's Wh and flag for each Settlement Period."""
        starts = [calendar.period_start(day, period) for period in calendar.periods(day)]
        shapes = self._filled(starts, self.categories(day), [day])
        period = (pl.col("period_start") - starts[0]).dt.total_minutes() // 30 + 1
        return shapes.with_columns(period.cast(pl.Int32).alias(PERIOD))

    def of_utc_day(self, day: date) -> pl.DataFrame:
        """Each category's Wh and flag for each of a UTC day's 48 half hours."""
        starts = _half_hours(day)
        return self._filled(starts, self.categories(day), _settlement_days(day))

    def daily_totals(self, last: date) -> pl.DataFrame:
        """Each UTC day's totals in the year that ends on `last`, from the first with readings."""
        first = max(min(self.first_day, last), last - (load_shapes.DAYS_IN_YEAR - 1) * calendar.DAY)
        return pl.concat(
            load_shapes.daily_totals(self.of_utc_day(day), self.categories(day))
            for day in calendar.days(first, last)
        )

    def _sums(self, day: date) -> pl.DataFrame:
        """A day's sums of actual readings, which are kept for the days that look back on it."""
        inputs, is_own = self.inputs, day == self.inputs.day
        if is_own and self._own_tally:
            tally = self._own_tally()
        elif inputs.reuse and (kept := work_cache.recall(inputs.store, self._key(day))):
            return kept[0]
        else:
            tally = mapping.tally_of_readings(inputs, day)
        sums = load_shapes.actual_sums(tally)
        if not (is_own and inputs.pins.stand_ins):
            work_cache.remember(inputs.store, self._key(day), [sums])
        return sums

    def _key(self, day: date) -> str:
        pins = self.inputs.pins
        files = [entry.file.checksum for entry in self.inputs.reading_files(day)]
        return work_cache.key_for(KIND, day, files, pins.registration_versions.get(day))

    def _categories(self, day: date) -> pl.DataFrame:
        return load_shapes.categories_on(day, self.inputs.table("load_shape_categories"))

    def _averages(self, day: date) -> pl.DataFrame:
        """The values flagged A or D in a Settlement Day."""
        if not self.inputs.reading_files(day) or self.categories(day).is_empty():
            return SHAPES.to_frame()
        return load_shapes.averages(day, self.sums(day), self.categories(day))

    def _averaged_values(self, utc_day: date) -> Values:
        values: dict[str, dict[int, int]] = defaultdict(dict)
        if utc_day in self.inputs.pins.readings:
            for day in _settlement_days(utc_day):
                own = self.averages(day).filter(pl.col("period_start").dt.date() == utc_day)
                half_hour = (
                    pl.col("period_start").dt.epoch("s") // 1800 % calendar.HALF_HOURS_IN_UTC_DAY
                )
                for category, number, wh in own.select("category_id", half_hour, "wh").iter_rows():
                    values[category][number] = wh
        return values

    def _whole_day(self, category: str, utc_day: date) -> dict[int, int] | None:
        return load_shapes.whole_day(
            category, utc_day, self._averaged, self.first_day, self.inputs.holidays
        )

    def _filled(
        self, starts: list[datetime], categories: pl.DataFrame, days: list[date]
    ) -> pl.DataFrame:
        keys = ["category_id", "period_start"]
        half_hours = pl.DataFrame(
            {"period_start": starts}, schema={"period_start": SHAPES["period_start"]}
        )
        wanted = categories.select("category_id").join(half_hours.with_row_index("n"), how="cross")
        averages = pl.concat(self.averages(day).select(SHAPES.names()) for day in days)
        like_days = {
            day: calendar.previous_day_of_same_type(day, self.inputs.holidays)
            for day in {at.date() for at in starts}
        }
        places = [(at.hour * 2 + at.minute // 30, like_days[at.date()]) for at in starts]
        lacking = wanted.join(averages, on=keys, how="anti")
        defaults = [
            load_shapes.default_value(places[n][0], self.whole_day(category, places[n][1]))
            for category, n in lacking.select("category_id", "n").iter_rows()
        ]
        values = pl.DataFrame(defaults, {"wh": pl.Int64, "flag": pl.String}, orient="row")
        return pl.concat([wanted.join(averages, on=keys), lacking.hstack(values)]).drop("n")


def _half_hours(utc_day: date) -> list[datetime]:
    midnight = datetime.combine(utc_day, time(), UTC)
    return [midnight + n * calendar.HALF_HOUR for n in range(calendar.HALF_HOURS_IN_UTC_DAY)]


def _settlement_days(utc_day: date) -> list[date]:
    return sorted({calendar.settlement_day(at) for at in _half_hours(utc_day)})
