"""Explaining the figures of Annual Consumption and the Supplier Quarterly Volume Report."""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache, partial
from typing import Self

import polars as pl

from calculations.analysis.explanations import (
    Explained,
    NoSuchFigure,
    context_of,
    must_be_among,
    one_row,
    viewer_of,
)
from calculations.engine.inputs import Inputs, Pins
from calculations.engine.periodic_reports import (
    ANNUAL_CONSUMPTION,
    PERIODIC_TABLES,
    QUARTERLY_VOLUMES,
)
from calculations.explain import annual, quarterly
from calculations.explain.context import Context, Viewer, Workings
from calculations.explain.steps import Step
from calculations.ingest.storage import store
from calculations.models.periodic_reports import PeriodicReport
from calculations.models.runs import Run
from calculations.publication import long_work
from calculations.reports import periodic_reports
from calculations.rules.annual_consumption import year_before
from calculations.rules.quarterly_report import KEYS
from calculations.store.files import StoredFile
from registers.actors import Actor

REPORT_FIGURES = (
    (ANNUAL_CONSUMPTION.name, "kwh"),
    *((QUARTERLY_VOLUMES.name, column) for column in quarterly.COLUMNS),
)
#: The keys that pick a row within one report.
REPORT_KEYS = {ANNUAL_CONSUMPTION.name: ANNUAL_CONSUMPTION.keys, QUARTERLY_VOLUMES.name: KEYS}


@lru_cache(2)
def _workings(report: PeriodicReport, pins: str) -> Workings:
    """A report never changes, so its steps are kept for the next click."""
    return Workings(Inputs(store(), Pins.load(store(), StoredFile(**report.pins))))


def _context(report: PeriodicReport, viewer: Viewer) -> Context:
    return Context(_workings(report, report.pins["checksum"]), viewer)


def _annual(report: PeriodicReport, viewer: Viewer, msid: str) -> Step:
    def earlier() -> tuple[pl.DataFrame, Step]:
        made_before = PeriodicReport.objects.filter(pk__lt=report.pk, date__lt=report.date)
        before = made_before.standing(report.table)[0]
        rows = periodic_reports.rows_seen(before, Actor.operator(), msid).collect()
        title = f"Annual Consumption of {msid} as calculated on {before.date}"
        kept = Step(title, rows["kwh"][0], "kWh", open=lambda: _annual(before, viewer, msid).open())
        return rows, kept

    return annual.figure(_context(report, viewer), msid, earlier)


class ReportExplanation(Explained):
    """The explanation of a figure in a report that spans many days."""

    publisher, remedy = "report", "Ask BSCCo whether the report will be made again."

    def __init__(
        self,
        report: PeriodicReport,
        actor: Actor,
        column: str,
        keys: Mapping[str, str],
        step: str = "",
    ) -> None:
        must_be_among(REPORT_FIGURES, report.table, column)
        self.report, names = report, REPORT_KEYS[report.table]
        msid = keys.get("msid", "") if "msid" in names else ""
        row = one_row(periodic_reports.rows_seen(report, actor, msid), names, keys)
        super().__init__(actor, report.table, column, row, step)

    @classmethod
    def covering(
        cls,
        day: date,
        actor: Actor,
        table: str,
        column: str,
        keys: Mapping[str, str],
        step: str = "",
    ) -> Self:
        """From the Annual Consumption in force on a day, or the report of its quarter.

        Where none was yet in force, it is from the first whose year of readings has the day.
        """
        for report in periodic_reports.covering(day):
            if report.table == table:
                return cls(report, actor, column, keys, step)
        if table == ANNUAL_CONSUMPTION.name:
            for report in sorted(PeriodicReport.objects.standing(table), key=lambda r: r.date):
                first, _ = year_before(report.date)
                if first <= day < report.date:
                    return cls(report, actor, column, keys, step)
        raise NoSuchFigure(f"No report of {table} covers {day}.")

    def figure(self) -> Step:
        long_work.not_in_a_request(_workings(self.report, self.report.pins["checksum"]).inputs)
        viewer = viewer_of(self.actor)
        if self.table == ANNUAL_CONSUMPTION.name:
            return _annual(self.report, viewer, self.row["msid"])
        days = [
            quarterly.SettledDay(
                run.settlement_date,
                periodic_reports.energy_volumes(run),
                partial(context_of, run, viewer),
            )
            for run in Run.objects.filter(pk__in=self.report.run_ids)
        ]
        steps = quarterly.QuarterSteps(_context(self.report, viewer), days)
        return steps.figure(self.row, self.column)

    @property
    def title(self) -> str:
        return f"{PERIODIC_TABLES[self.table].title} for {self.report.date}"

    def provenance(self) -> tuple[str, str]:
        made = f"made {self.report.made_at:%Y-%m-%d %H:%M:%S} UTC"
        return f"{self.title} (report {self.report.pk}), {made}", self.report.pins["checksum"]

    @property
    def made_by(self) -> str:
        return _workings(self.report, self.report.pins["checksum"]).inputs.pins.code_version

    @property
    def keys(self) -> dict[str, str]:
        return {name: self.row[name] for name in REPORT_KEYS[self.table]}
