"""The pages of Annual Consumption and the Supplier Quarterly Volume Report."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import polars as pl
from django import forms
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from calculations.engine.periodic_reports import ANNUAL_CONSUMPTION, QUARTERLY_VOLUMES
from calculations.engine.table_description import ResultTable
from calculations.models.periodic_reports import PeriodicReport
from calculations.pages.analysis.explain import report_url_of
from calculations.pages.figures.drawing import Listing
from calculations.reports import periodic_reports
from calculations.rules.annual_consumption import year_before
from calculations.rules.quarterly_report import KEYS, Quarter
from registers.access import PortalRequest, access, roles
from registers.pages.common import downloads
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import PAGE_SIZE, page_number, page_of
from registers.pages.common.rate_limits import limited
from registers.pages.common.words import show

SUPPLIERS = roles("supplier")


class Choice(forms.Form):
    """Which of a table's reports to show. It is the newest unless another is asked for."""

    report = forms.ChoiceField(required=False)

    def __init__(
        self, request: PortalRequest, table: ResultTable, label: str, name: Callable
    ) -> None:
        super().__init__(request.GET)
        standing = PeriodicReport.objects.visible_to(request.actor).standing(table.name)
        self.reports = {str(report.date): report for report in standing}
        choices = [(key, str(name(report.date))) for key, report in self.reports.items()]
        self.fields["report"] = forms.ChoiceField(label=label, choices=choices, required=False)

    def chosen(self) -> PeriodicReport | None:
        self.is_valid()
        newest = next(iter(self.reports), "")
        return self.reports.get(self.cleaned_data.get("report") or newest)


class MeterChoice(Choice):
    msid = forms.RegexField(
        r"^[0-9]{1,13}$",
        label="MSID starts with",
        required=False,
        strip=True,
        error_messages={"invalid": "Enter up to 13 digits."},
    )


@access(SUPPLIERS)
def annual_consumption(request: PortalRequest) -> HttpResponse:
    """Each meter's Annual Consumption, for its Supplier (Annex S-3 3.15.12)."""
    form = MeterChoice(request, ANNUAL_CONSUMPTION, "Calculated on", show)
    context = {"title": ANNUAL_CONSUMPTION.title, "table": ANNUAL_CONSUMPTION, "form": form}
    if report := form.chosen():
        msid = form.cleaned_data.get("msid", "")
        rows = periodic_reports.first_rows(report, request.actor, _rows_to_page(request), msid)
        context |= {
            "report": report,
            **_listed(request, report, ANNUAL_CONSUMPTION, rows),
            "year": year_before(report.date),
        }
    return render(request, "reports/annual_consumption.html", context)


@access(SUPPLIERS)
def quarterly_volumes(request: PortalRequest) -> HttpResponse:
    form = Choice(request, QUARTERLY_VOLUMES, "Quarter", Quarter.of)
    context = {"title": QUARTERLY_VOLUMES.title, "table": QUARTERLY_VOLUMES, "form": form}
    if report := form.chosen():
        rows = periodic_reports.first_rows(report, request.actor, _rows_to_page(request)).drop(
            "quarter"
        )
        context |= {
            "report": report,
            **_listed(request, report, replace(QUARTERLY_VOLUMES, keys=KEYS), rows),
            "quarter": Quarter.of(report.date),
        }
    return render(request, "reports/quarterly_volumes.html", context)


@access(SUPPLIERS)
@limited("downloads", "GET")
def download(request: PortalRequest, pk: int) -> FileResponse:
    report = get_object_or_404(PeriodicReport.objects.visible_to(request.actor), pk=pk)
    return downloads.csv(
        f"{report.table}-{report.date}", periodic_reports.batches(report, request.actor)
    )


def _listed(
    request: PortalRequest, report: PeriodicReport, table: ResultTable, rows: pl.DataFrame
) -> dict[str, object]:
    page = page_of(request, rows)
    return {"page": page, "listing": Listing(table, page.rows, partial(report_url_of, report))}


def _rows_to_page(request: PortalRequest) -> int:
    """How many rows it takes to fill the page asked for, and to know whether another follows."""
    return page_number(request) * PAGE_SIZE + 1


urlpatterns = [
    path("reports/annual-consumption/", annual_consumption, name="annual-consumption"),
    path("reports/quarterly-volumes/", quarterly_volumes, name="quarterly-volumes"),
    path("reports/<int:pk>.csv", download, name="periodic-report-download"),
]

MENU = [
    MenuItem(ANNUAL_CONSUMPTION.title, "annual-consumption", "Reports", order=70),
    MenuItem(QUARTERLY_VOLUMES.title, "quarterly-volumes", "Reports", order=71),
]
