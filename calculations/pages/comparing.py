"""What moved between two runs of a day, with a waterfall by cause."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from io import BytesIO
from typing import Any, NamedTuple

import polars as pl
from django.core.cache import cache
from django.http import FileResponse, Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from kombu.exceptions import OperationalError

from calculations import results
from calculations.comparisons import Comparison
from calculations.engine.comparison import CAUSES
from calculations.engine.trading.stage import is_traded
from calculations.pages import changes
from calculations.pages.choosing import Filters, matching, published_runs
from calculations.rules.grids import PERIOD
from calculations.tasks.comparisons import compare
from registers import files
from registers.access import SIGNED_IN, PortalRequest, access
from registers.pages.limits import limited

#: A larger market's causes are worked out by a worker, while the page shows what moved.
PROMPT_METERS, PROMPT_TRADED_UNITS = 100_000, 200
ASK_AGAIN_SECONDS = 600
READINGS_SHOWN = 20


class Step(NamedTuple):
    """A bar of the waterfall. Its place and width are percentages of the plot."""

    cause: str
    change: Decimal
    x: float
    width: float


@access(SIGNED_IN)
def compare_runs(request: PortalRequest, before: int, after: int) -> HttpResponseBase:
    """The user's own figures in both runs, their causes, and the readings behind them."""
    comparison = _comparison(request, before, after)
    filters, run = Filters(request), comparison.after
    view = changes.View(request, filters, comparison.difference(request.actor), run.settlement_date)
    context: dict[str, Any] = {
        "title": f"What moved from {comparison.before.run_type} to {run.run_type}",
        "run": run,
        "before": comparison.before,
        "form": filters,
        "view": view,
        "ready": _is_ready(comparison),
    }
    if context["ready"]:
        chosen = matching(request.GET, [*view.subjects, PERIOD])
        causes = comparison.causes(request.actor).filter(*chosen, measure=view.measure)
        sums = {cause: view.overall(rows["change"]) for (cause,), rows in causes.group_by("cause")}
        context["steps"] = list(waterfall(sums))
        if view.subject:
            shown = pl.col(view.subject).is_in(view.rows[view.subject].implode())
            readings = comparison.readings(request.actor, shown, *chosen, most=READINGS_SHOWN)
            context["readings"] = readings.to_dicts()
    return render(request, "results/compare.html", context)


@access(SIGNED_IN)
@limited("downloads", "GET")
def download(request: PortalRequest, before: int, after: int) -> HttpResponseBase:
    """Each of the user's figures that any cause moved, with a column for each cause."""
    comparison = _comparison(request, before, after)
    if not _is_ready(comparison):
        return redirect("compare", before, after)
    stream = BytesIO()
    files.write_csv(comparison.moved(request.actor), stream)
    stream.seek(0)
    return FileResponse(stream, as_attachment=True, filename=f"runs-{before}-to-{after}.csv")


def waterfall(sums: Mapping[str, Decimal]) -> Iterator[Step]:
    """A bar for each cause that moved anything, from where the last ended, and one for them all."""
    bars, reached = [], Decimal(0)
    for cause in CAUSES:
        if cause in sums:
            bars.append((cause, reached, reached := reached + sums[cause]))
    if bars:
        bars.append(("Total", Decimal(0), reached))
    ends = [float(end) for _, *both in bars for end in both]
    for cause, start, end in bars:
        scale = 100 / (max(ends) - min(ends) or 1)
        left = float(min(start, end)) - min(ends)
        yield Step(cause, end - start, left * scale, float(abs(end - start)) * scale)


def _comparison(request: PortalRequest, *ids: int) -> Comparison:
    try:
        return Comparison(*(get_object_or_404(published_runs(request), pk=pk) for pk in ids))
    except ValueError:
        raise Http404 from None


def _is_ready(comparison: Comparison) -> bool:
    """Whether the causes can be shown now. If not, a worker is asked for them."""
    if _is_small(comparison) or comparison.is_worked_out():
        return True
    if cache.add(comparison.key, True, ASK_AGAIN_SECONDS):
        try:
            compare.delay(before_id=comparison.before.pk, after_id=comparison.after.pk)
        except OperationalError:  # the broker is down, so the next visit must ask again
            cache.delete(comparison.key)
    return False


def _is_small(comparison: Comparison) -> bool:
    inputs = results.inputs_of(comparison.after)
    meters = sum(part.meters.rows for part in inputs.pins.registrations)
    units = len(inputs.table("bm_units", inputs.day)) if is_traded(inputs) else 0
    return meters <= PROMPT_METERS and units <= PROMPT_TRADED_UNITS


urlpatterns = [
    path("runs/<int:before>/compare/<int:after>/", compare_runs, name="compare"),
    path("runs/<int:before>/compare/<int:after>.csv", download, name="compare_csv"),
]
