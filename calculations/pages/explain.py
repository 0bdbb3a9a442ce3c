"""The page on which a figure opens into the steps that made it."""

from urllib.parse import urlencode

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from calculations.explain import FIGURES
from calculations.explain.steps import Row, show
from calculations.explanations import Explanation, NoSuchFigure, key_columns, key_text, write_path
from calculations.models.runs import Run
from calculations.pages import catalogue
from calculations.pages.choosing import chosen_run
from registers.access import SIGNED_IN, PortalRequest, access
from registers.pages.limits import limited
from registers.pages.paging import PAGE_SIZE, Page, page_number


def url_of(run: Run, table: str, column: str, row: Row) -> str:
    """Where a figure is explained, given its row's keys. Empty if it has no explanation."""
    if (table, column) not in FIGURES:
        return ""
    query = urlencode({"run": run.pk, **{key: key_text(row[key]) for key in key_columns(table)}})
    return f"{reverse('explain', args=[catalogue.slug(table), column])}?{query}"


def _asked_for(request: PortalRequest, table_slug: str, column: str) -> Explanation:
    table, run, asked = catalogue.table_at(table_slug), chosen_run(request), request.GET.dict()
    if run is None:
        raise Http404
    try:
        return Explanation(run, request.actor, table.name, column, asked, asked.get("step", ""))
    except NoSuchFigure as error:
        raise Http404 from error


@access(SIGNED_IN)
def explain(request: PortalRequest, table_slug: str, column: str) -> HttpResponse:
    found = _asked_for(request, table_slug, column)
    figure_url, working = url_of(found.run, found.table, column, found.row), found.working
    number = page_number(request)
    start = (number - 1) * PAGE_SIZE
    verdict = found.verdict(start, PAGE_SIZE)
    inputs = [
        {
            "name": name.replace("_", " ").replace("-", "\N{MINUS SIGN}"),
            "step": step,
            "value": "" if step.value is None else show(step.value),
            "url": f"{figure_url}&step={write_path([*found.path, position])}",
        }
        for position, (name, step) in enumerate(working.listing(start, PAGE_SIZE), start + 1)
    ]
    context = {
        "title": found.step.title,
        "explanation": found,
        "table": catalogue.table_at(table_slug),
        "table_url": catalogue.url_of(found.table, found.run),
        "download_url": reverse("explain_evidence", args=[table_slug, column]),
        "trail": [
            (step.title, f"{figure_url}&step={write_path(found.path[:depth])}")
            for depth, step in enumerate(found.trail[:-1])
        ],
        "value": "" if found.step.value is None else show(found.step.value),
        "working": working,
        "verdict": verdict,
        "inputs_give": "" if verdict.inputs_give is None else show(verdict.inputs_give),
        "page": Page(inputs, number, has_next=start + PAGE_SIZE < working.count),
        "origins": found.origins(working),
    }
    return render(request, "results/explain.html", context)


@access(SIGNED_IN)
@limited("downloads", "GET")
def evidence(request: PortalRequest, table_slug: str, column: str) -> HttpResponse:
    found = _asked_for(request, table_slug, column)
    name = f"explanation-{found.run.settlement_date}-{found.run.run_type}-{column}.txt"
    return HttpResponse(
        (f"{line}\n" for line in found.evidence()),
        content_type="text/plain; charset=utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


urlpatterns = [
    path("explain/<slug:table_slug>/<slug:column>/", explain, name="explain"),
    path("explain/<slug:table_slug>/<slug:column>.txt", evidence, name="explain_evidence"),
]
