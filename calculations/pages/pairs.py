"""The volumes of one MSID Pair, for the Party that holds it."""

from dataclasses import replace

import polars as pl
from django.db.models import Exists, OuterRef, Q
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import path

from calculations.pages import offered_tables
from calculations.pages.choosing import Filters, chosen_run, nothing_settled, published_runs
from calculations.pages.figures import drawing
from calculations.publication import results
from registers.access import SIGNED_IN, PortalRequest, access
from registers.models.tables.balancing_services import MsidPair
from registers.pages.common import words


@access(SIGNED_IN)
def pair_volumes(request: PortalRequest, msid: str) -> HttpResponse:
    """What a pair delivered and metered, by default on the latest settled day that it covers."""
    actor = request.actor
    pairs = MsidPair.objects.visible_to(actor).filter(import_msid=msid)
    if not pairs.exists():
        raise Http404
    title = f"Volumes of MSID Pair {msid}"
    day = OuterRef("settlement_date")
    in_force = pairs.filter(
        Q(effective_to=None) | Q(effective_to__gte=day), effective_from__lte=day
    )
    run = chosen_run(request, by_default=published_runs(request).filter(Exists(in_force)))
    if run is None:
        return nothing_settled(request, title)

    msids = [msid, *filter(None, pairs.values_list("export_msid", flat=True))]
    on_its_meters = pl.col("msid").is_in(msids)
    of_pair = pl.col("import_id") == msid
    sections = []
    for heading, name, condition, key in [
        ("Delivered volume", "meter_delivered_volumes", on_its_meters, "msid"),
        ("Delivered volume on your meters", "consented_delivered_volumes", on_its_meters, "msid"),
        ("Metered demand", "secondary_meter_volumes", of_pair, "meter_id"),
        ("Baseline", "baselines", of_pair, None),
    ]:
        table = results.RESULT_TABLES[name]
        rows = results.visible(run, name, actor, condition)
        if rows.is_empty() or (actor.is_bscco and name == "consented_delivered_volumes"):
            continue
        if key:
            chart = drawing.by_period(rows, table.figures[0], [key], run.settlement_date, "stacked")
        else:
            chart = drawing.of_figures("", rows, table.figures[:2], run.settlement_date)
        about = "import_id" if "import_id" in table.keys else "msid"
        links = [
            (each, offered_tables.url_of(name, run, **{about: each}))
            for each in rows[about].unique().sort()
        ]
        sections.append((replace(chart, title=heading), links))

    exceptions = results.visible(run, "exceptions", actor, pl.col("subject").is_in(msids))
    context = {
        "title": title,
        "run": run,
        "form": Filters(request, run),
        "sections": sections,
        "exceptions": [
            each | {"periods": words.periods_in(each["periods"] or "")}
            for each in exceptions.to_dicts()
        ],
    }
    return render(request, "results/pair.html", context)


urlpatterns = [path("results/pairs/<slug:msid>/", pair_volumes, name="pair_volumes")]
