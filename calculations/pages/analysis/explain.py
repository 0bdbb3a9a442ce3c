"""The page on which a figure opens into the steps that made it."""

from collections.abc import Sequence
from urllib.parse import urlencode, urlsplit

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse

from calculations.analysis.explanations import (
    Explained,
    Explanation,
    NoSuchFigure,
    Origin,
    key_columns,
    key_text,
)
from calculations.analysis.report_explanations import REPORT_FIGURES, REPORT_KEYS, ReportExplanation
from calculations.engine.periodic_reports import PERIODIC_TABLES
from calculations.explain import FIGURES
from calculations.explain.evidence import write_path
from calculations.explain.steps import Row, show
from calculations.models.periodic_reports import PeriodicReport
from calculations.models.runs import Run
from calculations.pages import offered_tables
from calculations.pages.choosing import chosen_run
from registers.access import SIGNED_IN, PortalRequest, access, roles
from registers.domain.columns import Kind
from registers.domain.tables import TABLES
from registers.pages.common import words
from registers.pages.common.paging import PAGE_SIZE, Page, page_number
from registers.pages.common.plain_words import plain
from registers.pages.common.rate_limits import limited

SUPPLIERS = roles("supplier")


def url_of(run: Run, table: str, column: str, row: Row) -> str:
    """Where a figure is explained, given its row's keys. Empty if it has no explanation."""
    if (table, column) not in FIGURES:
        return ""
    query = urlencode({"run": run.pk, **{key: key_text(row[key]) for key in key_columns(table)}})
    return f"{reverse('explain', args=[offered_tables.slug(table), column])}?{query}"


def _asked_for(request: PortalRequest, table_slug: str, column: str) -> Explanation:
    table, run, asked = offered_tables.table_at(table_slug), chosen_run(request), request.GET.dict()
    if run is None:
        raise Http404
    try:
        return Explanation(run, request.actor, table.name, column, asked, asked.get("step", ""))
    except NoSuchFigure as error:
        raise Http404 from error


def report_url_of(report: PeriodicReport, column: str, row: Row) -> str:
    """The same for a figure in a report that spans many days."""
    if (report.table, column) not in REPORT_FIGURES:
        return ""
    query = urlencode({key: row[key] for key in REPORT_KEYS[report.table]})
    return f"{reverse('explain_report', args=[report.pk, column])}?{query}"


def _asked_of_report(request: PortalRequest, pk: int, column: str) -> ReportExplanation:
    report = get_object_or_404(PeriodicReport.objects.visible_to(request.actor), pk=pk)
    asked = request.GET.dict()
    try:
        return ReportExplanation(report, request.actor, column, asked, asked.get("step", ""))
    except NoSuchFigure as error:
        raise Http404 from error


def _page(
    request: PortalRequest, found: Explained, figure_url: str, download: str, **table: object
) -> HttpResponse:
    """`table` is the table that the figure is in, and its table_url."""
    number, working = page_number(request), found.working
    start = (number - 1) * PAGE_SIZE
    verdict = found.verdict(start, PAGE_SIZE)

    def url(path: Sequence[int]) -> str:
        return f"{figure_url}&step={write_path(path)}"

    inputs = [
        {
            "name": name.replace("_", " ").replace("-", "\N{MINUS SIGN}"),
            "step": step,
            "value": "" if step.value is None else show(step.value),
            "url": url([*found.path, position]),
        }
        for position, (name, step) in enumerate(working.listing(start, PAGE_SIZE), start + 1)
    ]
    context = {
        "title": plain(found.step.title),
        "explanation": found,
        "period": _period(found),
        "download_url": f"{download}?{urlsplit(url(found.path)).query}",
        "trail": [
            (plain(step.title), url(found.path[:n])) for n, step in enumerate(found.trail[:-1])
        ],
        "value": "" if found.step.value is None else show(found.step.value),
        "working": working,
        "verdict": verdict,
        "inputs_give": "" if verdict.inputs_give is None else show(verdict.inputs_give),
        "page": Page(inputs, number, has_next=start + PAGE_SIZE < working.count),
        "origins": [(origin, _cells(origin)) for origin in found.origins(working)],
    }
    return render(request, "results/explain.html", context | table)


def _period(found: Explained) -> str:
    number = found.row.get("settlement_period")
    return words.period(number, found.row.get("settlement_date")) if number else ""


def _cells(origin: Origin) -> dict[str, str]:
    """A row's cells, which come as a file would have them, as a page writes them."""
    cells = {}
    for name, text in origin.cells.items():
        column = TABLES[origin.table][name]
        if column.kind in (Kind.DATE, Kind.INSTANT):
            cells[name] = plain(text)
        elif column.kind is Kind.BOOLEAN:
            cells[name] = words.show(text == "true")
        else:
            cells[name] = words.show_cell(column, text.split() if column.many else text)
    return cells


def _download(found: Explained, name: str) -> HttpResponse:
    return HttpResponse(
        (f"{line}\n" for line in found.evidence()),
        content_type="text/plain; charset=utf-8",
        headers={"Content-Disposition": f'attachment; filename="explanation-{name}.txt"'},
    )


@access(SIGNED_IN)
def explain(request: PortalRequest, table_slug: str, column: str) -> HttpResponse:
    found = _asked_for(request, table_slug, column)
    return _page(
        request,
        found,
        url_of(found.run, found.table, column, found.row),
        reverse("explain_evidence", args=[table_slug, column]),
        table=offered_tables.table_at(table_slug),
        table_url=offered_tables.url_of(found.table, found.run),
    )


@access(SIGNED_IN)
@limited("downloads", "GET")
def evidence(request: PortalRequest, table_slug: str, column: str) -> HttpResponse:
    found = _asked_for(request, table_slug, column)
    return _download(found, f"{found.run.settlement_date}-{found.run.run_type}-{column}")


@access(SUPPLIERS)
def explain_report(request: PortalRequest, pk: int, column: str) -> HttpResponse:
    found = _asked_of_report(request, pk, column)
    return _page(
        request,
        found,
        report_url_of(found.report, column, found.row),
        reverse("explain_report_evidence", args=[pk, column]),
        table=PERIODIC_TABLES[found.table],
        table_url=f"{reverse(offered_tables.slug(found.table))}?report={found.report.date}",
    )


@access(SUPPLIERS)
@limited("downloads", "GET")
def report_evidence(request: PortalRequest, pk: int, column: str) -> HttpResponse:
    found = _asked_of_report(request, pk, column)
    return _download(found, f"{found.table}-{found.report.date}-{column}")


urlpatterns = [
    path("explain/<slug:table_slug>/<slug:column>/", explain, name="explain"),
    path("explain/<slug:table_slug>/<slug:column>.txt", evidence, name="explain_evidence"),
    path("reports/<int:pk>/explain/<slug:column>/", explain_report, name="explain_report"),
    path(
        "reports/<int:pk>/explain/<slug:column>.txt",
        report_evidence,
        name="explain_report_evidence",
    ),
]
