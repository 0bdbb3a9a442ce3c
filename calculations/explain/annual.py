"""A Metering System's Annual Consumption (Annex S-3 3.15)."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time
from functools import partial

import polars as pl

from calculations.engine.periodic_reports import Year
from calculations.explain.context import Context, first, kwh
from calculations.explain.steps import OTHERS_DATA, Row, Step, Terms, Working
from calculations.explain.volumes import meters
from calculations.rules import annual_consumption
from calculations.rules.formula import Formula
from calculations.rules.supplier_volumes.load_shapes import DAYS_IN_YEAR
from calculations.store import readings
from calculations.store.buckets import meter_keys
from registers.domain import calendar

#: `annual_consumption.annual_wh`, which works in whole Wh.
ANNUAL = Formula(
    f"readings if days == {DAYS_IN_YEAR}"
    " else shape_year if days == 0"
    " else round(matched_readings * shape_year / matched_shape, 0.001) if matched_shape > 0"
    f" else round(readings * {DAYS_IN_YEAR} / days, 0.001)"
)
MATCHED = "on the days that have both whole readings and an available load shape"


def _half_hours(day: date) -> list[tuple[date, int]]:
    """The Settlement Day and period of each half hour of a UTC day."""
    midnight = datetime.combine(day, time(), UTC)
    starts = (midnight + n * calendar.HALF_HOUR for n in range(calendar.HALF_HOURS_IN_UTC_DAY))
    return [calendar.period_of(start) for start in starts]


def _read_on(x: Context, msid: str, row: Row) -> Step:
    day = row["utc_date"]

    def working() -> Working:
        files, key = x.inputs.pins.readings[day], meter_keys([msid])
        rows = readings.read(x.inputs.store, files, meters=key)
        read = rows.select(pl.col(readings.HALF_HOURS).sum()).row(0)
        cells = zip(_half_hours(day), read, strict=True)
        return Working("sum", Terms.listed(meters.as_sent(x, msid, *at, wh) for at, wh in cells))

    return Step(f"Readings of {msid} on UTC day {day}", kwh(row["wh"]), "kWh", open=working)


def _from_readings(x: Context, year: Year, meter: Row, days: pl.DataFrame) -> Working:
    msid, shape = meter["msid"], year.totals.filter(category_id=meter["category_id"] or "")
    spans = (_half_hours(day) for day in days["utc_date"])
    if not all(x.viewer.may_read(msid, span[end][0]) for span in spans for end in (0, -1)):
        return OTHERS_DATA
    matched = shape.join(days, on="utc_date")

    def of_days(formula: str, rows: pl.DataFrame) -> Callable[[], Working]:
        return lambda: Working(
            formula, Terms.of(rows, "wh", ["utc_date"], partial(_read_on, x, msid))
        )

    def total(title: str, name: str, working: Callable[[], Working]) -> Step:
        return Step(title, kwh(meter[name]), "kWh", "Annex S-3 3.15.6", working)

    inputs = {
        "days": Step("UTC days with all 48 readings", meter["days"], open=of_days("count", days)),
        "readings": total("The readings of those days", "wh", of_days("sum", days)),
        "matched_readings": total(f"The readings {MATCHED}", "shaped_wh", of_days("sum", matched)),
        "matched_shape": total(
            f"The load shape {MATCHED}", "shape_wh", partial(meters.over_days, x, matched, "sum")
        ),
    }
    if meter["shape_annual_wh"] is not None:
        inputs["shape_year"] = Step(
            f"A year of load shape {meter['category_id']}",
            kwh(meter["shape_annual_wh"]),
            "kWh",
            "Annex S-3 3.5.14, 3.5.15",
            partial(meters.over_days, x, shape, meters.SCALED_TO_A_YEAR),
        )
    return Working.of(ANNUAL, inputs, f"The year is from {year.first} to {year.last}.")


def figure(x: Context, msid: str, earlier: Callable[[], tuple[pl.DataFrame, Step]]) -> Step:
    """`earlier` gives the meter's row of the report before, and that figure."""
    year = x.inputs.once("year", lambda: Year(x.inputs))
    sums, days = year.of_meter(msid)
    meter = first(sums)
    if meter["energised"]:
        before, working = (
            annual_consumption.SCHEMA.to_frame(),
            partial(_from_readings, x, year, meter, days),
        )
    else:
        before, kept = earlier()
        note = "The meter is de-energised, so it keeps its last figure (Annex S-3 3.15.11)."
        working = partial(Working, "earlier", {"earlier": kept}, note)
    value = first(annual_consumption.determine(sums, before, x.day))["kwh"]
    return Step(f"Annual Consumption of {msid}", value, "kWh", "Annex S-3 3.15", working)
