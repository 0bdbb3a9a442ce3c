"""One meter's volume in one period: a reading, a default or a share. Also load shapes."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import partial

import polars as pl

from calculations.explain.context import Context, at, first, kwh
from calculations.explain.steps import OTHERS_DATA, Row, Source, Step, Terms, Working, given, show
from calculations.explain.volumes.market_meters import is_stood_in_for
from calculations.explain.volumes.shares import Sharing
from calculations.rules.exact import as_kwh
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes import load_shapes
from calculations.store.buckets import meter_keys
from registers.domain import calendar
from registers.domain.quantities import ACTUAL_QUALITIES

NOT_RECEIVED = Working("0", note="No reading was received. Here that counts as zero.")
SCALED_TO_A_YEAR = f"round(sum / count * {load_shapes.DAYS_IN_YEAR}, 0.001)"
STOOD_IN = Working(
    note="Aggregation failed for this meter, and BSCCo approved what stands in for it (Annex S-3 "
    "10.1.2). Any reading is that of the run which stood in."
)


def settled(x: Context, meter_id: str, day: date, period: int, wh: int) -> Step:
    """What a Supplier is settled on."""

    def working() -> Working:
        meters = x.meters(day, meter_id)
        if meter_id in meters.sharing:
            return _sharing(x, meter_id, day, period).working()
        return _whole(x, meter_id, day, period, wh)

    return _of_meter(x, meter_id, day, period, kwh(wh), working)


def received(x: Context, meter_id: str, day: date, period: int, mwh: Decimal | None = None) -> Step:
    """What pairs, assets and declarations use. It is never a default."""
    if mwh is None:
        cell = pl.DataFrame({"meter_id": [meter_id], PERIOD: [period]})
        mwh = x.meters(day, meter_id).metered(cell)["mwh"].item() or Decimal(0)
    wh = int(abs(mwh).scaleb(6))

    def working() -> Working:
        meters = x.meters(day, meter_id)
        if meter_id not in meters.sharing:
            return _reading(x, meter_id, day, period) or NOT_RECEIVED
        if at(meters.shares, period, meter_id=meter_id, received=True).is_empty():
            return NOT_RECEIVED
        return _sharing(x, meter_id, day, period).working()

    return _of_meter(x, meter_id, day, period, kwh(wh), working)


def in_population(x: Context, day: date, period: int, row: Row) -> Step:
    return settled(x, f"{row['meter']:013}", day, period, row["wh"])


def as_terms(x: Context, day: date, period: int, rows: pl.DataFrame) -> Terms:
    """Some rows of the population, as the terms of a sum in kWh."""
    make = partial(in_population, x, day, period)
    return Terms.of(rows, "wh", ["meter"], make, adds=as_kwh(pl.col("wh")))


def as_sent(x: Context, meter_id: str, day: date, period: int, wh: int) -> Step:
    """A meter's own reading, whether or not it is shared out or settled."""

    def working() -> Working:
        return _reading(x, meter_id, day, period) or NOT_RECEIVED

    return _of_meter(x, meter_id, day, period, kwh(wh), working)


def before_splitting(x: Context, primary_msid: str, period: int) -> Step:
    """The volume that an arrangement shares out."""
    return _sharing(x, primary_msid, x.day, period).whole()


def _of_meter(
    x: Context, meter_id: str, day: date, period: int, value: Decimal, working: Callable
) -> Step:
    if not x.viewer.may_read(meter_id, day):
        return Step("Another Party's meter", None, "kWh", open=lambda: OTHERS_DATA)
    when = "" if day == x.day else f" on {day}"
    return Step(f"Meter {meter_id}{when}, period {period}", value, "kWh", open=working)


def _sharing(x: Context, meter_id: str, day: date, period: int) -> Sharing:
    def unsplit(whole_id: str, wh: int) -> Step:
        return _of_meter(
            x, whole_id, day, period, kwh(wh), lambda: _whole(x, whole_id, day, period, wh)
        )

    return Sharing(x, x.meters(day, meter_id), meter_id, period, unsplit)


def _reading(x: Context, meter_id: str, day: date, period: int) -> Working | None:
    if is_stood_in_for(x.inputs, day, meter_id):
        return STOOD_IN
    keys, column = ("meter", "quality", "submission_id"), str(period)
    frames = x.inputs.readings(day, meters=meter_keys([meter_id]), keys=keys)
    row = first(next(frame for frame in frames if column in frame.columns).drop_nulls(column))
    if not row:
        return None
    start = calendar.period_start(day, period)
    reading = {**row, "meter_id": meter_id, "period_start": start, "kwh": kwh(row[column])}
    return Working(sources=[Source("readings", reading, "kwh"), *_registration(x, meter_id, day)])


def _registration(x: Context, meter_id: str, day: date) -> list[Source]:
    row = first(x.meters(day, meter_id).standing.filter(meter_id=meter_id))
    if row.get("supplier_id") and x.viewer.acts_for(row["supplier_id"]):
        return [Source("metering_systems", {**row, "msid": meter_id})]
    return []


def _whole(x: Context, meter_id: str, day: date, period: int, wh: int) -> Working:
    """A meter's own reading, or its default (Annex S-3 3.7.5)."""
    if reading := _reading(x, meter_id, day, period):
        return reading
    standing = x.meters(day, meter_id).standing.filter(meter_id=meter_id)
    meter = first(load_shapes.categorise(standing, x.suppliers.shapes.categories(day)))
    sources = _registration(x, meter_id, day)
    if not meter or not meter["energised"] or meter["direction"] == "export":
        note = "It has no reading, and only energised import meters take a load shape."
        return Working("0", note=note, sources=sources)
    if meter["category_id"] is None:
        note = "It has no reading and fits no Load Shape Category."
        return Working(show(kwh(load_shapes.BACK_STOP_WH)), note=note, sources=sources)
    shape = load_shape(x, meter["category_id"], calendar.period_start(day, period))
    note = "It has no reading, so it takes its load shape (Annex S-3 3.7.5)."
    return Working("load_shape", {"load_shape": shape}, note, sources)


def loss_factor(x: Context, meter: Row, day: date, period: int) -> Step:
    """The Line Loss Factor of a meter, given its distributor and llf_id or else its meter_id."""
    if "llf_id" not in meter:
        meter_id = meter["meter_id"]
        meter = first(x.meters(day, meter_id).standing.filter(meter_id=meter_id))
    factors = x.inputs.table("line_loss_factors", day)
    row = first(at(factors, period, distributor=meter["distributor"], llf_id=meter["llf_id"]))
    missing = "No factor had been loaded, so it is 1."
    return given("Line Loss Factor", row.get("factor", 1), "line_loss_factors", row, missing, 1)


def load_shape(x: Context, category_id: str, start: datetime) -> Step:
    day, period = calendar.period_of(start)
    shapes = x.suppliers.shapes
    row = first(at(shapes.of_settlement_day(day), period, category_id=category_id))
    category = first(shapes.categories(day).filter(category_id=category_id))
    sources = [Source("load_shape_categories", category)]
    flag = row.get("flag", "B")

    def readings(formula: str) -> Working:
        if not x.viewer.sees_all:
            return OTHERS_DATA
        traits = {"category_id": category_id}
        if flag == "D":
            names = ("segment", "connection_type", "direction", "domestic")
            traits = {name: category[name] for name in names if category[name] is not None}
        rows = x.population(day, period, **traits)
        actual = rows.filter(pl.col("quality").is_in(ACTUAL_QUALITIES), share=False)
        return Working(formula, as_terms(x, day, period, actual))

    def working() -> Working:
        if flag == "B":
            note = "There were too few readings, and no whole earlier day of this type."
            return Working("1", note=note, sources=sources)
        if flag == "E":
            like = calendar.previous_day_of_same_type(start.date(), x.inputs.holidays)
            earlier = load_shape(x, category_id, datetime.combine(like, start.timetz()))
            note = "There were too few readings, so it takes the previous day of the same type."
            return Working("earlier_day", {"earlier_day": earlier}, note, sources)
        average = first(shapes.averages(day).filter(category_id=category_id, period_start=start))
        total, count = (partial(readings, formula) for formula in ("sum", "count"))
        inputs = {
            "total": Step("Actual readings", kwh(average["total_wh"]), "kWh", open=total),
            "readings": Step("Number of actual readings", average["count"], open=count),
        }
        note = "Its own readings were too few, so every GSP Group's count." if flag == "D" else ""
        return Working("round(total / readings, 0.001)", inputs, note, sources)

    paragraph = {"A": "3.5.7", "D": "3.5.4", "E": "3.5.5", "B": "3.5.6"}[flag]
    title = f"Load shape {category_id} at {start:%Y-%m-%d %H:%M} UTC, flag {flag}"
    value = kwh(row.get("wh", load_shapes.BACK_STOP_WH))
    return Step(title, value, "kWh", f"Annex S-3 {paragraph}", working)


def _daily_total(x: Context, category_id: str, day: date, part: str, wh: int) -> Step:
    def working() -> Working:
        shape = x.suppliers.shapes.of_utc_day(day).filter(category_id=category_id)
        categories = x.suppliers.shapes.categories(day)
        counted = (
            half_hour["period_start"].item()
            for half_hour in shape.with_columns(wh=1).iter_slices(1)
            if load_shapes.daily_totals(half_hour, categories)[part].item()
        )
        return Working("sum", Terms.listed(load_shape(x, category_id, start) for start in counted))

    title = f"Load shape {category_id} on {day}, {part.replace('_', '-')}"
    return Step(title, kwh(wh), "kWh", "Annex S-3 3.5.8 to 3.5.10", working)


def over_days(x: Context, totals: pl.DataFrame, formula: str, part: str = "total") -> Working:
    """A formula whose terms are some of a load shape's daily totals."""

    def term(row: Row) -> Step:
        return _daily_total(x, row["category_id"], row["utc_date"], part, row[part])

    return Working(formula, Terms.of(totals, part, ["utc_date"], term))


def _rolling_total(span: str, part: str) -> Callable[[Context, Row], Step]:
    def explain(x: Context, row: Row) -> Step:
        category_id = row["category_id"]
        totals = x.suppliers.shapes.daily_totals(x.day).filter(category_id=category_id)
        wh = first(load_shapes.rolling_totals(totals, x.day))[span + part]
        if not span:
            return _daily_total(x, category_id, x.day, part, wh)
        days = (
            totals.sort("utc_date").tail(7)
            if span == "week_"
            else load_shapes.available_days(totals, x.day)
        )
        working = over_days(x, days, "sum" if span == "week_" else SCALED_TO_A_YEAR, part)
        title = f"Rolling total of load shape {category_id}"
        return Step(title, kwh(wh), "kWh", "Annex S-3 3.5.11 to 3.5.15", lambda: working)

    return explain


def _share(x: Context, row: Row) -> Step:
    msid, period = row["msid"], row[PERIOD]
    wh = first(at(x.suppliers.meters.shares, period, meter_id=msid))["wh"]
    working = _sharing(x, msid, x.day, period).working
    return Step(f"Share of {msid}", kwh(wh), "kWh", "Annex S-3 3.6.7", working)


_PARTS = ("total", "off_peak", "peak")
FIGURES = {
    ("shared_meter_totals", "kwh"): lambda x, row: before_splitting(x, row["msid"], row[PERIOD]),
    ("load_shapes", "kwh"): lambda x, row: load_shape(x, row["category_id"], row["period_start"]),
    ("shared_meter_allocations", "kwh"): _share,
    ("load_shape_totals", "year_total_kwh"): _rolling_total("year_", "total"),
    **{
        ("load_shape_totals", f"{span}{part}_kwh"): _rolling_total(span, part)
        for span in ("", "week_")
        for part in _PARTS
    },
}
