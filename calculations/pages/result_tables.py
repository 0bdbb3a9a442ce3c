"""A page and downloads for every result table, made from the table's own description."""

from collections.abc import Callable
from functools import partial

import polars as pl
from django.contrib import messages
from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse

from calculations.engine.table_description import ResultTable
from calculations.pages import offered_tables
from calculations.pages.analysis import explain
from calculations.pages.choosing import Filters, chosen_run, matching, nothing_settled
from calculations.pages.figures import drawing
from calculations.pages.figures.own_charts import OWN_CHARTS
from calculations.publication import results
from calculations.reports import export
from calculations.rules.grids import PERIOD
from registers.access import SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.pages.common import downloads
from registers.pages.common.menu import AGENTS, MenuItem, has_role_besides
from registers.pages.common.paging import PAGE_SIZE, page_number, page_of
from registers.pages.common.rate_limits import limited
from registers.pages.lists import MOST_ROWS


@access(SIGNED_IN)
def result(request: PortalRequest, table_slug: str) -> HttpResponseBase:
    """The rows that the user may see and has asked for: charted, then listed."""
    table = offered_tables.table_at(table_slug)
    run = chosen_run(request)
    if run is None:
        return nothing_settled(request, table.title)
    filters = Filters(request, run)
    every_row = results.seen(run, table.name, request.actor)
    rows = filters.narrow(every_row, drawing.subjects(table))
    # The chart keeps the whole day when the list is narrowed to one period.
    listed = filters.narrow(rows, _period_key(table))

    charts = []
    figures = {each.name: each for each in drawing.quantities(table)}
    if figures and offered_tables.has_rows(rows):
        figure = figures.get(request.GET.get("figure", "")) or next(iter(figures.values()))
        if table.name in OWN_CHARTS:
            charts = OWN_CHARTS[table.name](run, table, rows, figure)
        else:
            charts = [drawing.chart_of(table, rows, figure, run.settlement_date)]
            if len(figures) > 1:
                choices = [(name, each.title) for name, each in figures.items()]
                filters.pick_one("figure", "Chart", choices, figure.name)

    page = page_of(request, listed.head(page_number(request) * PAGE_SIZE + 1).collect())
    context = {
        "title": table.title,
        "table": table,
        "table_slug": table_slug,
        "run": run,
        "other_code": results.other_code_notice(run, table.name),
        "tabs": offered_tables.tabs(table, run),
        "form": filters,
        "charts": charts,
        "page": page,
        "listing": drawing.Listing(table, page.rows, partial(explain.url_of, run, table.name)),
        "row_count": _count(listed),
        "has_any": offered_tables.has_rows(every_row),
    }
    return render(request, "results/table.html", context)


@access(SIGNED_IN)
@limited("downloads", "GET")
def download(request: PortalRequest, table_slug: str, kind: str) -> HttpResponseBase:
    """The rows that the page lists. Unfiltered, an analyst's CSV is what `export` writes."""
    table = offered_tables.table_at(table_slug)
    run = chosen_run(request)
    if run is None:
        raise Http404
    wanted = matching(request.GET, [*drawing.subjects(table), *_period_key(table)])
    name = f"{table.name}-{run.settlement_date}-{run.run_type}"
    if kind == "csv":
        return downloads.csv(name, export.batches(run, table.name, request.actor, *wanted))
    most = MOST_ROWS[kind]
    rows = results.seen(run, table.name, request.actor).filter(wanted).head(most + 1).collect()
    if len(rows) > most:
        message = f"This format holds at most {most:,} rows. Filter them, or download CSV."
        messages.error(request, message)
        return redirect(f"{reverse('result', args=[table_slug])}?{request.GET.urlencode()}")
    return downloads.xlsx(name, rows)


def _count(rows: pl.LazyFrame) -> int:
    return int(rows.select(pl.len()).collect().item())


def _period_key(table: ResultTable) -> list[str]:
    return [PERIOD] if PERIOD in table.keys else []


def _menu_item(label: str, name: str, order: int, section: str = "Results") -> MenuItem:
    shown_to: Callable[[Actor], bool] = partial(
        offered_tables.concerns, results.RESULT_TABLES[name]
    )
    return MenuItem(label, "result", section, order, (offered_tables.slug(name),), shown_to)


urlpatterns = [
    path("results/<slug:table_slug>/", result, name="result"),
    path("results/<slug:table_slug>.csv", download, {"kind": "csv"}, name="result_csv"),
    path("results/<slug:table_slug>.xlsx", download, {"kind": "xlsx"}, name="result_xlsx"),
]
MENU = [
    _menu_item("BM Unit volumes", "bm_unit_volumes", 20),
    _menu_item("Secondary BM Units", "secondary_bm_unit_volumes", 21),
    MenuItem(
        "Delivered volumes by meter",
        "result",
        "Results",
        22,
        ("meter-delivered-volumes",),
        has_role_besides("supplier", "generator", "trader", *AGENTS),
    ),
    _menu_item("Non-Final Demand", "non_final_demand", 31),
    _menu_item("Load shapes", "load_shapes", 40),
    _menu_item("DUoS report", "duos_volumes", 10, "Reports"),
]
