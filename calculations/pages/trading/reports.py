"""The Settlement Report as pages and CSV (P344 BR26.2), and the report of activations."""

from django.http import Http404, HttpResponseBase
from django.shortcuts import render
from django.urls import path

from calculations.pages.choosing import published_run
from calculations.pages.trading import shared_views
from calculations.reports.statements import public
from calculations.reports.statements.activations import activation_report, quarter_hour_report
from calculations.reports.statements.reports import SUB_FLOWS, TITLES, Report
from registers.access import ANALYSTS, SIGNED_IN, PortalRequest, access, roles
from registers.pages.common import downloads
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of
from registers.pages.common.rate_limits import limited
from registers.pages.common.words import periods


def _respond(request: PortalRequest, report: Report) -> HttpResponseBase:
    run, group = report.run, request.GET.get("group", report.groups[0])
    if group not in report.groups:
        raise Http404
    if request.GET.get("csv"):
        return _download(request, report, group)
    rows = report.group(group)
    page = page_of(request, rows)
    context = {
        "title": f"Settlement Report, sub-flow {report.sub_flow}",
        "audience": SUB_FLOWS[report.sub_flow],
        "report": report,
        "run": run,
        "group": group,
        "tabs": [(TITLES[each], f"?group={each}") for each in report.groups],
        "page": page,
        "listing": shared_views.Listing(
            TITLES[group], page.rows, group.removeprefix("daily_"), day=run.settlement_date
        ),
    }
    return render(request, "trading/report.html", context)


@limited("downloads", "GET")
def _download(request: PortalRequest, report: Report, group: str) -> HttpResponseBase:
    """The whole report or one group, as CSV (P344 BR26.2)."""
    name = f"sub-flow-{report.sub_flow}-{report.run.settlement_date}-{report.run.run_type}"
    if request.GET["csv"] == "all":
        return downloads.csv(name, report.items())
    return downloads.csv(f"{name}-{group}", [report.group(group)])


@access(SIGNED_IN)
def party_report(request: PortalRequest, pk: int, party_id: str) -> HttpResponseBase:
    party = shared_views.own_party(request, party_id)
    return _respond(request, Report(published_run(request, pk), party.party_id, request.actor))


@access(ANALYSTS)
def market_report(request: PortalRequest, pk: int) -> HttpResponseBase:
    return _respond(request, Report(published_run(request, pk), None, request.actor))


@access(roles("vlp"))
def activations(request: PortalRequest) -> HttpResponseBase:
    day, form = shared_views.chosen_day(request, lambda: public.latest_day(shared_views.today()))
    quarters = quarter_hour_report(day, request.actor)
    if request.GET.get("csv") and form.is_valid():
        return downloads.csv(f"rr-activations-{day}", [quarters])
    page = page_of(request, quarters)
    context = {
        "title": "Delivered volumes due",
        "form": form,
        "day": day,
        "today": shared_views.today(),
        "page": page,
        "listing": shared_views.Listing(
            "RR activations by quarter hour", page.rows, "rr_quarter_hours", day=day
        ),
        "rows": [
            (called, periods(called.periods, day), periods(called.missing, day))
            for called in activation_report(day, request.actor)
        ],
    }
    return render(request, "trading/activations.html", context)


urlpatterns = [
    path("trading/reports/<int:pk>/", market_report, name="market_report"),
    path("trading/reports/<int:pk>/<str:party_id>/", party_report, name="party_report"),
    path("trading/activations/", activations, name="activations"),
]
MENU = [MenuItem("Delivered volumes due", "activations", "Trading", 30)]
