"""The Settlement Days that have been run, and each run's own page."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from calculations.engine.inputs import Pins
from calculations.models.runs import Run
from calculations.pages import offered_tables
from calculations.pages.figures import drawing
from calculations.publication import results
from calculations.store.files import StoredFile, checksum
from registers.access import SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.domain.tables import TABLES
from registers.pages.common.charts import Chart
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of

DAYS_ON_A_PAGE = 31

#: What a run's page charts: the first of these tables in which the user has rows.
HEADLINES = (
    ("supplier_takes", "gsp_group"),
    ("secondary_bm_unit_volumes", "bm_unit_id"),
    ("meter_delivered_volumes", "msid"),
    ("gsp_group_corrections", "gsp_group"),
)


class PinnedInput(NamedTuple):
    """One input of a run. Two runs that show the same fingerprint read the same files."""

    title: str
    files: int
    rows: int
    fingerprint: str


@access(SIGNED_IN)
def settlement_days(request: PortalRequest) -> HttpResponse:
    """Each day that has a run, latest first."""
    runs = Run.objects.visible_to(request.actor).exclude(run_type=Run.Type.INDICATIVE)
    dates = runs.order_by("-settlement_date").values_list("settlement_date", flat=True).distinct()
    page = page_of(request, dates, DAYS_ON_A_PAGE)
    shown = runs.filter(settlement_date__in=list(page.rows)).order_by("-settlement_date", "pk")
    latest = {run.settlement_date: run for run in shown.latest_of_each_day()}
    days = [
        (day, list(of_day), latest.get(day))
        for day, of_day in groupby(shown, lambda run: run.settlement_date)
    ]
    context = {"title": "Settlement Days", "days": days, "page": page}
    return render(request, "results/days.html", context)


@access(SIGNED_IN)
def run_page(request: PortalRequest, pk: int) -> HttpResponse:
    """A run's results, warnings, checks and pinned inputs (Annex S-3 8.2.1)."""
    runs = Run.objects.visible_to(request.actor)
    run = get_object_or_404(runs, pk=pk)
    same_day = runs.filter(settlement_date=run.settlement_date).order_by("pk")
    official = same_day.exclude(run_type=Run.Type.INDICATIVE)
    others = list(official.published().exclude(pk=pk).latest_first())
    # An indicative result comes after the runs that there were when it was made.
    ahead = [
        o
        for o in others
        if (o.pk > pk and o.became_latest if run.is_indicative else o.outranks(run))
    ]
    context = {
        "title": f"{run.get_run_type_display()} run",
        "run": run,
        "same_day": official,
        "later_run": next(iter(ahead), None),
        "earlier_run": next((other for other in others if other not in ahead), None),
        "pinned": list(_pinned(results.inputs_of(run).pins)) if run.pins else [],
    }
    if run.status == Run.Status.PUBLISHED:
        charges = results.visible(run, "daily_trading_charges", request.actor)
        context |= {
            "charged": [p for p in request.actor.parties if p.party_id in charges["party_id"]],
            "chart": _headline(run, request.actor),
            "tables": offered_tables.offered(run, request.actor),
            "exception_count": len(results.visible(run, "exceptions", request.actor)),
            "exceptions_url": offered_tables.url_of("exceptions", run),
        }
    return render(request, "results/run.html", context)


def _headline(run: Run, actor: Actor) -> Chart | None:
    for name, key in HEADLINES:
        table = results.RESULT_TABLES[name]
        if offered_tables.has_rows(rows := results.seen(run, name, actor)):
            figure = table.figures[0]
            kind: drawing.Kind = "stacked" if figure.unit else "line"
            return drawing.by_period(rows, figure, [key], run.settlement_date, kind)
    return None


def _pinned(pins: Pins) -> Iterator[PinnedInput]:
    inputs: dict[str, list[StoredFile]] = {
        "readings": [entry.file for day in sorted(pins.readings) for entry in pins.readings[day]],
        "metering_systems": [part.meters for part in pins.registrations],
        **{name: list(files.values()) for name, files in pins.tables.items()},
    }
    profiles = [part.profiles for part in pins.registrations]
    for name, files in inputs.items():
        named = files + profiles if name == "metering_systems" else files
        fingerprint = checksum(" ".join(file.checksum for file in named).encode())[:12]
        if files and name in TABLES:
            rows = sum(file.rows for file in files)
            yield PinnedInput(TABLES[name].title, len(named), rows, fingerprint)


urlpatterns = [
    path("runs/", settlement_days, name="settlement_days"),
    path("runs/<int:pk>/", run_page, name="run"),
]
MENU = [MenuItem("Settlement Days", "settlement_days", "Results", order=10)]
