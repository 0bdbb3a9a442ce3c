"""Where power flowed within a declared site, in any period or over the day."""

from dataclasses import replace
from functools import partial

import polars as pl
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import path

from calculations.pages import offered_tables
from calculations.pages.choosing import Filters, chosen_run, nothing_settled
from calculations.pages.figures import drawing, flow_diagram
from calculations.publication import results
from calculations.rules.grids import PERIOD
from registers.access import SIGNED_IN, PortalRequest, access
from registers.domain import calendar
from registers.pages.common import words
from registers.pages.common.charts import Band
from registers.pages.common.menu import MenuItem

TITLE = "Site flows"
FLOWS = results.RESULT_TABLES["on_site_flows"]
USES_OF_IMPORT = [
    replace(figure, title=flow_diagram.PLACES[place][1])
    for place in ("storage", "generation", "other")
    for figure in FLOWS.figures
    if figure.name == f"boundary_to_{place}_mwh"
]


@access(SIGNED_IN)
def site_flows(request: PortalRequest) -> HttpResponse:
    """A site's deemed flows as a diagram (On-Site Methodology Step 1)."""
    run = chosen_run(request)
    if run is None:
        return nothing_settled(request, TITLE)
    day, filters = run.settlement_date, Filters(request, run)
    context: dict[str, object] = {"title": TITLE, "run": run, "form": filters}
    every_site = results.visible(run, FLOWS.name, request.actor)
    sites = every_site["declaration_id"].unique().sort().to_list()
    site = request.GET.get("declaration_id") or next(iter(sites), "")
    if sites:
        choices = [(each, each) for each in dict.fromkeys([*sites, site])]
        filters.pick_one("declaration_id", "Declaration", choices, site)
    if site not in sites:
        return render(request, "results/site.html", context)

    periods = calendar.periods(day)
    period = {str(number): number for number in periods}.get(request.GET.get(PERIOD, ""))
    times = [(number, words.period(number, day)) for number in periods]
    filters.pick_one(PERIOD, "Settlement Period", [("", "The whole day"), *times], period)

    rows = every_site.filter(declaration_id=site)
    shown = pl.col(PERIOD) == period if period else pl.lit(True)
    totals = (
        rows.filter(shown).select(pl.sum(each.name) for each in FLOWS.figures).row(0, named=True)
    )
    flows = flow_diagram.flows_in(totals)
    chart = drawing.of_figures("Where the grid import went", rows, USES_OF_IMPORT, day, "stacked")
    proportions = results.visible(
        run, "on_site_allocations", request.actor, shown, pl.col("declaration_id") == site
    )
    context |= {
        "site": site,
        "period": period,
        "earlier": period - 1 if period else None,
        "later": period + 1 if period and period + 1 in periods else None,
        "caption": f"{site}, "
        + (f"Settlement Period {words.period(period, day)}" if period else "the whole day"),
        "totals": totals,
        "percentages": {
            name: 100 * proportions[name][0]
            for name in ("storage_proportion", "non_chargeable_proportion")
        },
        "flows": flows,
        "diagram": flow_diagram.draw(flows, totals),
        "chart": replace(chart, band=Band("In the diagram", [period - 1])) if period else chart,
        "table_url": offered_tables.url_of(FLOWS.name, run, declaration_id=site),
    }
    return render(request, "results/site.html", context)


urlpatterns = [path("sites/", site_flows, name="site_flows")]
MENU = [
    MenuItem(TITLE, "site_flows", "Results", 30, shown_to=partial(offered_tables.concerns, FLOWS))
]
