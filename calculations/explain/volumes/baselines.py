"""Baselines and expected volumes (Annex S-3 5.3)."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial

import polars as pl

from calculations.engine.allocation.baselining import Baselining
from calculations.explain.context import Context, at, first
from calculations.explain.steps import OTHERS_DATA, Row, Step, Terms, Working, given
from calculations.explain.volumes import meters
from calculations.explain.volumes.suppliers import mwh
from calculations.rules.flexibility import baselines
from calculations.rules.flexibility.portfolios import GROUP
from calculations.rules.grids import PERIOD
from registers.domain import calendar


@dataclass(frozen=True)
class _Group:
    """A baselined pair, asset or differencing scheme, or one meter of a scheme."""

    x: Context
    baselining: Baselining
    group: Row
    meter_id: str | None = None

    @property
    def name(self) -> str:
        return f"meter {self.meter_id}" if self.meter_id else self.group["import_id"]

    def _row(self, rows: pl.DataFrame, period: int) -> Row:
        own = {"meter_id": self.meter_id} if self.meter_id else {}
        return first(at(rows, period, **self.group, **own))

    def _members(self) -> pl.DataFrame:
        directions = self.x.suppliers.meters.standing.select("meter_id", "direction")
        members = self.baselining.members.filter(**self.group).select("meter_id", "use", "sign")
        return members.join(directions, on="meter_id")

    def _is_closed(self, day: date) -> bool:
        """A baseline looks back on days before its Party held the meters, which it may not see."""
        may_read = self.x.viewer.may_read
        return day != self.x.day and not all(may_read(m, day) for m in self._members()["meter_id"])

    def net_import(self, day: date, period: int) -> Step:
        title = f"Net import of {self.name} on {day}, period {period}"
        if self._is_closed(day):
            return _closed(title)

        def working() -> Working:
            members = self.baselining.members.filter(**self.group)
            if self.meter_id:
                members = members.filter(meter_id=self.meter_id)
            then = self.x.meters(day, *members["meter_id"]).standing
            terms = (
                meters.received(self.x, meter_id, day, period).less_if((way == "export") != less)
                for meter_id, way, less in members.join(then, on="meter_id")
                .select("meter_id", "direction", pl.col("sign") < 0)
                .iter_rows()
            )
            return Working("sum / 1000", Terms.listed(terms))

        imports = self.baselining.meter_imports if self.meter_id else self.baselining.net_import
        return mwh(title, self._row(imports(day), period)["mwh"], "5.3.1", working)

    def unadjusted(self, day: date, period: int) -> Step:
        baselining = self.baselining
        title = f"Mean of eligible days for {self.name} on {day}, period {period}"
        if self._is_closed(day):
            return _closed(title)

        def working() -> Working:
            used = baselining.days_used(day).filter(**self.group)
            if used.is_empty():
                inputs = {"metered": self.net_import(day, period)}
                return Working("metered", inputs, "There are too few eligible days for a baseline.")
            like = pl.select(baselines.like_period(pl.lit(period), day)).item()
            terms = (self.net_import(each, like) for each in used["settlement_date"])
            return Working("sum / count", Terms.listed(terms))

        means = baselining.unadjusted_meters if self.meter_id else baselining.unadjusted
        return mwh(title, self._row(means(day), period)["unadjusted"], "5.3.1", working)

    def _baseline(self, row: Row) -> Working:
        inputs = {
            "mean": self.unadjusted(self.x.day, row[PERIOD]),
            "adjustment": self.figure(row[PERIOD], "adjustment"),
        }
        if row.get("import_only"):
            note = "A pair with no export meter has no baseline below zero (BL01 3.4.4)."
            return Working("max(mean + adjustment, 0)", inputs, note)
        return Working("mean + adjustment", inputs)

    def _delivered(self, row: Row) -> Working:
        inputs = {part: self.figure(row[PERIOD], part) for part in ("baseline", "metered")}
        return Working("baseline - metered", inputs)

    def _adjustment(self, row: Row) -> Working:
        accepted = self.baselining.first_acceptances.filter(bm_unit_id=self.group["bm_unit_id"])
        if accepted.is_empty() or not row["days_used"]:
            return Working("0", note="There was no acceptance, or no baseline to adjust.")
        if row["window_lacks_data"]:
            note = "A period of the in-day window has no reading or no baseline (BL01 3.4.3)."
            return Working("0", note=note)
        start, end = baselines.adjustment_periods(pl.col("first_acceptance"))
        midnight, terms = calendar.day_start(self.x.day), []
        for number in range(*accepted.select(start=start, stop=end + 1).row(0)):
            when = calendar.period_of(midnight + (number - 1) * calendar.HALF_HOUR)
            terms += [self.net_import(*when), self.unadjusted(*when).less_if(True)]
        note = "These are the periods before Gate Closure for the day's first acceptance."
        return Working(f"sum / {baselines.ADJUSTMENT_PERIODS}", Terms.listed(terms), note)

    def _losses(self, row: Row) -> Working:
        members, period, meter_id = self._members(), row[PERIOD], self.meter_id
        if not meter_id and "differencing" in members["use"]:
            terms = (
                replace(self, meter_id=m).figure(period, "losses") for m in members["meter_id"]
            )
            note = "Each meter of a differencing scheme has its own baseline and loss factor."
            return Working("sum", Terms.listed(terms), note)
        if not meter_id:
            by_side = dict(members.select("direction", "meter_id").iter_rows())
            meter_id = (row["baseline"] < 0 and by_side.get("export")) or by_side.get("import")
        if not meter_id:
            return Working("0", note="Its meter is in no register, and so has no loss factor.")
        llf = meters.loss_factor(self.x, {"meter_id": meter_id}, self.x.day, period)
        inputs = {"llf": llf, "baseline": self.figure(period, "baseline")}
        return Working("(llf - 1) * baseline", inputs)

    def figure(self, period: int, name: str) -> Step:
        if name == "metered":
            return self.net_import(self.x.day, period)
        rows = self.baselining.meter_baselines if self.meter_id else self.baselining.baselines
        row = self._row(rows, period)
        working = {
            "baseline": self._baseline,
            "delivered": self._delivered,
            "adjustment": self._adjustment,
            "losses": self._losses,
        }[name]
        title = f"{name.capitalize()} of {self.name}"
        return mwh(title, row[name], "5.3.1, 5.3.2", partial(working, row))


def _closed(title: str) -> Step:
    return mwh(title, None, "5.3.1", lambda: OTHERS_DATA)


def figure(x: Context, keys: Row, name: str) -> Step:
    group = _Group(x, x.flexibility.baselining, {key: keys[key] for key in GROUP})
    return group.figure(keys[PERIOD], name)


def share(x: Context, volume: Row) -> Working:
    """The part of a baselined group's delivered volume that passes through one MSID Pair."""
    worked_out, period = x.flexibility.worked_out, volume[PERIOD]
    rows = at(worked_out.shares, period, party_id=volume["party_id"], import_id=volume["group_id"])
    own = first(rows.filter(import_msid=volume["import_msid"]))
    whole = figure(x, own, "delivered")
    if len(rows) == 1:
        return whole.open()
    if not own["weights"]:
        note = "None of its pairs moved the same way, so it all passes through the first."
        if own["place"] != rows["place"].min():
            return Working("0", note=note)
        return Working("delivered", {"delivered": whole}, note)

    def moved(row: Row) -> Step:
        group = {**{key: row[key] for key in GROUP}, "import_id": row["import_msid"]}
        step = _Group(x, worked_out.of_pairs, group).figure(period, "delivered")
        return replace(step, title=f"Baseline less metered at the pair {row['import_msid']}")

    inputs = {"delivered": whole, "this_pair": moved(own)}
    if not own["weight"]:
        note = "This pair did not move the same way (Annex S-2 3.11.4, 3.11.6)."
        return Working("0", inputs, note, condition="delivered * this_pair <= 0")
    terms = Terms.of(rows.filter(pl.col("weight") != 0), "weight", ["import_msid"], moved)
    title = "Pairs that moved the same way"
    inputs["those_pairs"] = mwh(title, own["weights"], "3.12.1", lambda: Working("sum", terms))
    note = "The pairs that moved the same way share it in proportion (Annex S-2 3.11.4, 3.11.6)."
    return Working("delivered * this_pair / those_pairs", inputs, note)


def _expected(x: Context, keys: Row, name: str) -> Step:
    unit, period, baselining = keys["bm_unit_id"], keys[PERIOD], x.flexibility.baselining
    value: Decimal | None = first(at(baselining.expected, period, bm_unit_id=unit))[f"{name}_mwh"]
    if name == "submitted":
        table = "submitted_expected_volumes"
        sent = first(at(baselining.submitted, period, bm_unit_id=unit))
        if not sent:
            table = "default_expected_volumes"
            sent = first(at(baselining.defaults, period, bm_unit_id=unit))
        note = "None was submitted. It is zero if every pair is baselined, and otherwise absent."
        return given(
            f"Submitted Expected Volume of {unit}, MWh",
            value,
            table,
            sent,
            note,
            None if value is None else 0,
        )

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
