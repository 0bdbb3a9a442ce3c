"""Baselines and expected volumes (Annex S-3 5.3)."""

from datetime import date
from decimal import Decimal
from functools import partial

import polars as pl

from calculations.explain import meters
from calculations.explain.context import Context, at, first
from calculations.explain.steps import OTHERS_DATA, Row, Step, Terms, Working, given
from calculations.explain.suppliers import mwh
from calculations.rules import baselines
from calculations.rules.grids import PERIOD
from calculations.rules.portfolios import GROUP
from registers.domain import calendar


def _members(x: Context, group: Row) -> pl.DataFrame:
    directions = x.suppliers.meters.standing.select("meter_id", "direction")
    members = x.flexibility.baselining.members.filter(**group).select("meter_id", "sign")
    return members.join(directions, on="meter_id")


def _is_closed(x: Context, group: Row, day: date) -> bool:
    """A baseline looks back on days before its Party held the meters, which it may not see."""
    meter_ids = _members(x, group)["meter_id"]
    return day != x.day and not all(x.viewer.may_read(each, day) for each in meter_ids)


def _closed(title: str) -> Step:
    return mwh(title, None, "5.3.1", lambda: OTHERS_DATA)


def _net_import(x: Context, group: Row, day: date, period: int) -> Step:
    baselining, title = x.flexibility.baselining, f"Net import on {day}, period {period}"
    if _is_closed(x, group, day):
        return _closed(title)

    def working() -> Working:
        terms = (
            meters.received(x, meter["meter_id"], day, period).less_if(
                (meter["direction"] == "export") != (meter["sign"] < 0)
            )
            for meter in _members(x, group).iter_rows(named=True)
        )
        return Working("sum / 1000", Terms.listed(terms))

    value = first(at(baselining.net_import(day), period, **group))["mwh"]
    return mwh(title, value, "5.3.1", working)


def _unadjusted(x: Context, group: Row, day: date, period: int) -> Step:
    baselining, title = x.flexibility.baselining, f"Mean of eligible days, period {period}"
    if _is_closed(x, group, day):
        return _closed(title)

    def working() -> Working:
        days = baselines.days_used(baselining.history(day), day).filter(**group)["settlement_date"]
        if days.is_empty():
            inputs = {"metered": _net_import(x, group, day, period)}
            return Working("metered", inputs, "There are too few eligible days for a baseline.")
        like = pl.select(baselines.like_period(pl.lit(period), day)).item()
        return Working("sum / count", Terms.listed(_net_import(x, group, d, like) for d in days))

    value = first(at(baselining.unadjusted(day), period, **group))["unadjusted"]
    return mwh(title, value, "5.3.1", working)


def _adjustment(x: Context, group: Row, row: Row) -> Working:
    accepted = x.flexibility.baselining.first_acceptances.filter(bm_unit_id=group["bm_unit_id"])
    if accepted.is_empty() or not row["days_used"]:
        return Working("0", note="There was no acceptance, or no baseline to adjust.")
    start, end = baselines.adjustment_periods(pl.col("first_acceptance"))
    terms = []
    for number in range(*accepted.select(start=start, stop=end + 1).row(0)):
        when = calendar.period_of(calendar.day_start(x.day) + (number - 1) * calendar.HALF_HOUR)
        terms += [_net_import(x, group, *when), _unadjusted(x, group, *when).less_if(True)]
    note = "These are the periods before Gate Closure for the day's first acceptance."
    return Working(f"sum / {baselines.ADJUSTMENT_PERIODS}", Terms.listed(terms), note)


def _losses(x: Context, group: Row, row: Row) -> Working:
    added = _members(x, group).filter(pl.col("sign") > 0).sort("meter_id")
    exporting = added.filter(direction="export") if row["baseline"] < 0 else added.clear()
    meter_id = (first(exporting) or first(added.filter(direction="import")))["meter_id"]
    llf = meters.loss_factor(x, {"meter_id": meter_id}, x.day, row[PERIOD])
    return Working("(llf - 1) * baseline", {"llf": llf, "baseline": figure(x, row, "baseline")})


def figure(x: Context, keys: Row, name: str) -> Step:
    group, period = {key: keys[key] for key in GROUP}, keys[PERIOD]
    if name == "metered":
        return _net_import(x, group, x.day, period)
    row = first(at(x.flexibility.baselining.baselines, period, **group))

    def working() -> Working:
        if name == "baseline":
            mean = _unadjusted(x, group, x.day, period)
            return Working(
                "mean + adjustment", {"mean": mean, "adjustment": figure(x, row, "adjustment")}
            )
        if name == "delivered":
            inputs = {part: figure(x, row, part) for part in ("baseline", "metered")}
            return Working("baseline - metered", inputs)
        return (_adjustment if name == "adjustment" else _losses)(x, group, row)

    return mwh(f"{name.capitalize()} of {group['import_id']}", row[name], "5.3.1, 5.3.2", working)


def _expected(x: Context, keys: Row, name: str) -> Step:
    unit, period, baselining = keys["bm_unit_id"], keys[PERIOD], x.flexibility.baselining
    value: Decimal | None = first(at(baselining.expected, period, bm_unit_id=unit))[f"{name}_mwh"]
    if name == "submitted":
        table = "submitted_expected_volumes"
        sent = first(at(x.inputs.table(table, x.day), period, bm_unit_id=unit))
        if not sent:
            table = "default_expected_volumes"
            sent = first(at(baselining.defaults, period, bm_unit_id=unit))
        note = "None was submitted. It is zero if every pair is baselined, and otherwise absent."
        return given(f"Submitted Expected Volume of {unit}, MWh", value, table, sent, note)

    def working() -> Working:
        if name == "expected":
            inputs = {part: _expected(x, keys, part) for part in ("baselined", "submitted")}
            return Working("baselined + submitted", inputs)
        rows = at(baselining.baselines, period, bm_unit_id=unit).iter_rows(named=True)
        terms = (figure(x, row, part) for row in rows for part in ("baseline", "losses"))
        return Working("-sum", Terms.listed(terms), "Expected volumes count export as positive.")

    return mwh(f"{name.capitalize()} volume of {unit}", value, "5.3.3, 5.3.5", working)


FIGURES = {
    **{
        ("baselines", f"{name}_mwh"): partial(figure, name=name)
        for name in ("baseline", "metered", "delivered", "adjustment", "losses")
    },
    **{
        ("expected_volumes", f"{name}_mwh"): partial(_expected, name=name)
        for name in ("expected", "baselined", "submitted")
    },
}
