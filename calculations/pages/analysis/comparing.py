"""What moved between two runs of a day, with a waterfall by cause."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl
from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path

from calculations.analysis.comparisons import Comparison
from calculations.engine.alternatives.comparison import CAUSES
from calculations.pages import pending_work
from calculations.pages.analysis import before_and_after
from calculations.pages.choosing import Filters, matching, published_run
from calculations.rules.grids import PERIOD
from calculations.tasks.comparisons import compare
from registers.access import SIGNED_IN, PortalRequest, access
from registers.pages.common import downloads
from registers.pages.common.rate_limits import limited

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
    view = before_and_after.View(
        request, filters, comparison.difference(request.actor), run.settlement_date
    )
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
    return downloads.csv(f"runs-{before}-to-{after}", [comparison.moved(request.actor)])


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
        return Comparison(*(published_run(request, pk) for pk in ids))
    except ValueError:
        raise Http404 from None


def _is_ready(comparison: Comparison) -> bool:
    task = compare.s(before_id=comparison.before.pk, after_id=comparison.after.pk)
    return pending_work.is_ready(comparison, comparison.after, task)


urlpatterns = [
    path("runs/<int:before>/compare/<int:after>/", compare_runs, name="compare"),
    path("runs/<int:before>/compare/<int:after>.csv", download, name="compare_csv"),
]
