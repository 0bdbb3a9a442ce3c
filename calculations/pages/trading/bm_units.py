"""One BM Unit in one period: what it was told to do, what it was paid, and its meters."""

from datetime import timedelta
from functools import partial
from typing import Any

import polars as pl
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from calculations.engine.inputs import Inputs
from calculations.engine.trading import rows as trading_rows
from calculations.engine.trading.result_tables import BY_NAME
from calculations.pages.analysis.explain import url_of
from calculations.pages.choosing import published_run
from calculations.pages.trading.shared_views import PLACES_SHOWN, Listing
from calculations.publication import results
from calculations.rules.trading.bm_units.acceptances import instructed_level
from calculations.rules.trading.bm_units.levels import PERIOD, Span, spot_time
from registers.access import SIGNED_IN, PortalRequest, access
from registers.domain import calendar
from registers.pages.common import words
from registers.pages.common.charts import Chart, Series

#: These are shown even when they are zero.
ALWAYS_SHOWN = ("metered_mwh", "fpn_mwh", "expected_mwh")


def _levels(inputs: Inputs, unit: str, period: int, figures: dict[str, Any]) -> Chart:
    """The notified and instructed levels at the middle of each minute, and the mean metered."""
    names = (*trading_rows.NEIGHBOURING, "dynamic_data")
    tables = {name: inputs.table(name).filter(bm_unit_id=unit) for name in names}
    start = calendar.period_start(inputs.day, period)
    span = Span(spot_time(start), spot_time(start) + PERIOD)
    series = []
    for dispatch in trading_rows.dispatches(tables, inputs.day).values():
        told = instructed_level(dispatch.fpn, [*dispatch.acceptances, *dispatch.schedules], span)
        minutes = [Span(span.start + n, span.start + n + 1).middle for n in range(PERIOD)]
        for name, profile in (("Instructed", told), ("Notified", dispatch.fpn)):
            series.append(Series(name, [float(profile.at(minute)) for minute in minutes]))
    series.append(Series("Metered, on average", [2 * figures["metered_mwh"]] * PERIOD))
    if figures["deviation_mwh"]:
        series.append(Series("Baseline", [2 * figures["baseline_mwh"]] * PERIOD))
    clock = [(start + timedelta(minutes=n)).astimezone(calendar.LONDON) for n in range(PERIOD)]
    labels = [f"{minute:%H:%M}" for minute in clock]
    return Chart(
        "Level, with export positive", labels, series, "MW", x_title="Time", from_zero=False
    )


def _in_period(lines: pl.DataFrame, inputs: Inputs, unit: str, period: int) -> pl.DataFrame:
    """A BM Unit's straight lines that reach into a period."""
    if lines.is_empty():
        return lines
    start = calendar.period_start(inputs.day, period)
    overlap = pl.col("time_from") < start + calendar.HALF_HOUR, pl.col("time_to") > start
    return lines.filter(*overlap, bm_unit_id=unit).drop("bm_unit_id", "submission_id", strict=False)


@access(SIGNED_IN)
def unit_period(request: PortalRequest, pk: int, period: int, unit: str) -> HttpResponse:
    run = published_run(request, pk)
    if period not in calendar.periods(run.settlement_date):
        raise Http404

    def own(name: str, column: str = "bm_unit_id") -> pl.DataFrame:
        wanted = pl.col(column) == unit, pl.col("settlement_period") == period
        found = results.visible(run, name, request.actor, *wanted)
        return found.drop("settlement_period", column)

    def explained(name: str, column: str, row: dict[str, Any]) -> str:
        keys = {"settlement_period": period, "bm_unit_id": unit, "party_id": registered["party_id"]}
        return url_of(run, name, column, keys | row)

    charges = own("bm_unit_charges")
    if charges.is_empty():
        raise Http404
    figures, inputs = charges.row(0, named=True), results.inputs_of(run)
    registered = inputs.table("bm_units", inputs.day).filter(bm_unit_id=unit).row(0, named=True)
    schedules = results.visible(run, "rr_schedules", request.actor)
    listings = [
        Listing("Accepted volumes", own("accepted_volumes"), "accepted_volumes"),
        Listing("Acceptances", _in_period(inputs.table("acceptances"), inputs, unit, period)),
        Listing("RR activations", own("rr_quarter_hours"), "rr_quarter_hours"),
        Listing("RR standard products", own("rr_standard_products"), "rr_standard_products"),
        Listing("RR Schedules", _in_period(schedules, inputs, unit, period), "rr_schedules"),
        Listing("Non-delivery", own("non_delivery"), "non_delivery"),
    ]
    if registered["type"] == "secondary":
        meters = own("secondary_meter_volumes").select("meter_id", pl.exclude("meter_id"))
        adjustments = own("supplier_adjustments", "secondary_bm_unit_id")
        listings += [
            Listing(
                "Meters",
                meters,
                "secondary_meter_volumes",
                lambda row: reverse("meter", args=[row["meter_id"]]),
                explain=partial(explained, "secondary_meter_volumes"),
            ),
            Listing(
                "Baselines",
                own("baselines").drop("party_id", strict=False),
                "baselines",
                lambda row: reverse("meter", args=[row["import_id"]]),
                explain=partial(explained, "baselines"),
            ),
            Listing("Supplier adjustments", adjustments, "supplier_adjustments"),
        ]
    context = {
        "title": f"{unit} in period {words.period(period, run.settlement_date)}",
        "run": run,
        "party_id": registered["party_id"],
        "period": period,
        "chart": _levels(inputs, unit, period, figures),
        "figures": [
            (
                figure,
                words.show(figures[figure.name], PLACES_SHOWN[figure.unit]),
                url_of(
                    run,
                    "bm_unit_charges",
                    figure.name,
                    {"settlement_period": period, "bm_unit_id": unit},
                ),
            )
            for figure in BY_NAME["bm_unit_charges"].figures
            if figures[figure.name] or figure.name in ALWAYS_SHOWN
        ],
        "listings": list(filter(None, listings)),
    }
    return render(request, "trading/unit_period.html", context)


urlpatterns = [
    path("trading/units/<int:pk>/<int:period>/<path:unit>/", unit_period, name="unit_period")
]
