"""The Supplier Quarterly Volume Report (Annex S-3 7)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

import polars as pl

from calculations.engine import periodic_reports
from calculations.explain.context import Context, first
from calculations.explain.steps import Row, Source, Step, Terms, Working
from calculations.explain.volumes import suppliers
from calculations.rules import quarterly_report
from calculations.rules.dated import latest
from calculations.rules.grids import PERIOD
from calculations.rules.quarterly_report import KEYS, REPORTING_GROUP, Quarter
from calculations.rules.supplier_volumes import correction

COLUMNS = (
    "volume_mwh",
    "metering_systems",
    "code_group_volume_mwh",
    "code_group_metering_systems",
)


@dataclass(frozen=True)
class SettledDay:
    """A run that the report sums: what it adds, and the way into its steps."""

    day: date
    volumes: pl.DataFrame
    context: Callable[[], Context]


class QuarterSteps:
    def __init__(self, x: Context, days: Sequence[SettledDay]) -> None:
        self.x, self.days, self.quarter = x, days, Quarter.of(x.day)

    @cached_property
    def report(self) -> pl.DataFrame:
        inputs, quarter = self.x.inputs, self.quarter
        counts = inputs.once("meter_days", lambda: periodic_reports.meter_days(inputs, quarter))
        return quarterly_report.report([each.volumes for each in self.days], counts, quarter)

    def figure(self, keys: Row, column: str) -> Step:
        row = first(self.report.filter(**{name: keys[name] for name in KEYS}))
        own = column.removeprefix("code_group_")
        group = row["reporting_group"] if own == column else row["code_group"]

        def of_code_group() -> Working:
            if group is None:
                return Working(note="None of the Code's groups takes these meters.")
            rows = self.report.filter(supplier_id=row["supplier_id"], code_group=group)
            return Working("sum", Terms.listed(self.figure(r, own) for r in rows.to_dicts()))

        is_volume = own == "volume_mwh"
        working = partial(self._volume if is_volume else self._mean, row)
        what = "Volume" if is_volume else "Mean number of Metering Systems"
        return Step(
            f"{what} of {row['supplier_id']} in {self.quarter}, {group or 'in no group'}",
            row[column],
            "MWh" if is_volume else "",
            "Annex S-3 7.1.1" if is_volume else "Annex S-3 7.1.2",
            working if own == column else of_code_group,
        )

    def _volume(self, row: Row) -> Working:
        keys = {name: row[name] for name in KEYS}
        terms = (
            suppliers.mwh(f"Volume on {each.day}", mwh, "7.1.1", partial(_components, each, keys))
            for each in self.days
            for mwh in each.volumes.filter(**keys)["volume_mwh"]
        )
        note = f"It sums each settled day's latest run, of which there were {len(self.days)}."
        return Working("sum", Terms.listed(terms), note)

    def _mean(self, row: Row) -> Working:
        inputs, quarter = self.x.inputs, self.quarter

        def registered() -> Working:
            rows = pl.concat(
                periodic_reports.registrations(inputs, part)
                .with_columns(days=quarterly_report.days_registered(quarter))
                .filter(
                    row["reporting_group"] == REPORTING_GROUP,
                    pl.col("days") > 0,
                    supplier_id=row["supplier_id"],
                )
                for part in inputs.pins.registrations
            )
            order = ["meter", "effective_from"]
            return Working("sum", Terms.of(rows, "days", order, self._registered, pl.col("days")))

        title = "Days for which its Metering Systems were registered"
        total = Step(title, row["meter_days"], "days", "Annex S-3 7.1.2", registered)
        note = f"The quarter has {quarter.days} days."
        return Working(f"meter_days / {quarter.days}", {"meter_days": total}, note)

    def _registered(self, row: Row) -> Step:
        msid, start, end = f"{row['meter']:013}", self.quarter.first_day, self.quarter.last_day
        days = max(row["effective_from"], start), min(row["effective_to"] or end, end)
        since, until = ((day - start).days + 1 for day in days)
        working = Working(
            f"{until} - {since} + 1",
            note=f"It was registered from day {since} to day {until} of the quarter.",
            sources=[Source("metering_systems", {**row, "msid": msid})],
        )
        return Step(f"Meter {msid}, from {days[0]}", row["days"], "days", open=lambda: working)


def _components(settled: SettledDay, keys: Row) -> Working:
    x = settled.context()
    classes = latest(x.inputs.table("consumption_component_classes"), x.day, "ccc_id")
    own = x.suppliers.components.filter(supplier_id=keys["supplier_id"])
    rows = (
        correction.corrected_components(own, x.suppliers.factors)
        .join(classes.select("ccc_id", "segment"), on="ccc_id", how="left")
        .filter(keys["reporting_group"] == REPORTING_GROUP, pl.col("mwh") != 0)
    )

    def term(row: Row) -> Step:
        step = suppliers.corrected_class(x, row)
        title = f"{step.title} on {x.day}, period {row[PERIOD]}"
        return Step(title, step.value, step.unit, step.paragraph, step.open)

    order = [PERIOD, "bm_unit_id", "ccc_id"]
    return Working("sum", Terms.of(rows, "corrected", order, term, pl.col("corrected")))
