"""A meter's page: its readings, where its energy went, and every record that names it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any
from urllib.parse import urlencode

import polars as pl
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Q
from django.http import Http404, HttpResponseBase
from django.shortcuts import render
from django.urls import re_path, reverse

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.publication import results
from registers.access import SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.domain import calendar
from registers.models.tables.standing_data import BmUnit
from registers.operations import REGISTERS
from registers.pages import records
from registers.pages.common.catalogue import catalogue
from registers.pages.common.charts import Chart, Series
from registers.pages.common.words import clock, gsp_group, show
from registers.pages.list_tables import short_table_of
from settlement_portal.pages.meter_days import MeterDays, Period, latest_day

#: The registers that can name a meter, and the indexed columns in which they do.
NAMED_IN = {
    "metering_systems": ("msid",),
    "assets": ("import_amsid", "export_amsid"),
    "msid_pairs": ("import_msid", "export_msid"),
    "asset_allocations": ("import_amsid",),
    "emr_declarations": ("meter_id",),
    "non_final_demand_declarations": ("msid",),
    "shared_meters": ("primary_msid", "msid", "sub_meter_id"),
    "agent_appointments": ("meter_id",),
}
MOST_ROWS = 100

records.FURTHER_PAGES["msid_pairs"] = [("Volumes", "pair_volumes", "import_msid")]
records.FURTHER_PAGES["metering_systems"] = [("Readings", "meter", "msid")]

Named = dict[str, list[Any]]


class DaysForm(forms.Form):
    day = forms.DateField(
        label="Settlement Day",
        required=False,
        widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"),
        validators=[MinValueValidator(date(1990, 1, 1)), MaxValueValidator(date(2200, 1, 1))],
    )
    days = forms.TypedChoiceField(
        label="Show",
        required=False,
        coerce=int,
        choices=[(1, "That day"), (7, "The week to that day")],
    )


@dataclass(frozen=True)
class Destination:
    """Somewhere that a meter's energy counts."""

    name: str
    how: str
    url: str = ""


def rows_naming(meter_id: str, actor: Actor) -> Named:
    found = {}
    for name, columns in NAMED_IN.items():
        named = Q(*((column, meter_id) for column in columns), _connector=Q.OR)
        rows = catalogue()[name].rows(actor).filter(named)
        found[name] = list(rows.order_by("effective_from")[:MOST_ROWS])
    return found


@access(SIGNED_IN)
def meter(request: PortalRequest, meter_id: str) -> HttpResponseBase:
    """Another Party's meter is not found, just as one that does not exist."""
    actor, days = request.actor, MeterDays(meter_id, request.actor)
    named = rows_naming(meter_id, actor)
    form = DaysForm(request.GET)
    asked = form.cleaned_data if form.is_valid() else {}
    day, length = asked.get("day") or days.nearest(latest_day()), asked.get("days") or 1
    periods = days.periods(day - timedelta(length - 1), day)
    received = [period for period in periods if period.kwh is not None]
    if not (any(named.values()) or received or (days.spans and not actor.is_bscco)):
        raise Http404

    that_day = {name: [r for r in rows if _applies(r, day)] for name, rows in named.items()}
    run = runs.latest(day)
    entries = catalogue()
    context = {
        "title": meter_id,
        "kind": _kind(named),
        "form": form if form.errors else DaysForm(initial={"day": day, "days": length}),
        "day": day,
        "before": (day - timedelta(length)).isoformat(),
        "after": (day + timedelta(length)).isoformat(),
        "may_see_readings": bool(days.spans),
        "may_upload": bool(days.spans) and REGISTERS["readings"].may_submit(actor),
        "periods": periods,
        "total": sum(period.kwh for period in received if period.kwh),
        "received": len(received),
        "estimated": sum(period.is_estimated for period in periods),
        "missing": len(periods) - len(received),
        "chart": _readings_chart(periods, length) if received else None,
        "registration": next(iter(that_day["metering_systems"]), None),
        "timeline": records.timeline(entries["metering_systems"], named["metering_systems"]),
        "run": run,
        "destinations": list(_destinations(that_day, day, run, actor)),
        "shares": run and _shares_chart(that_day["shared_meters"], run, actor),
        "related": [
            (entries[name], short_table_of(entries[name], rows))
            for name, rows in named.items()
            if rows and name != "metering_systems"
        ],
    }
    return render(request, "pages/meter.html", context)


def _applies(record: Any, day: date) -> bool:
    return bool(record.effective_from <= day <= (record.effective_to or date.max))


def _kind(named: Named) -> str:
    if named["metering_systems"]:
        return "Metering System"
    return "Asset Metering System" if named["assets"] else "Meter"


def _readings_chart(periods: list[Period], length: int) -> Chart:
    first, last = periods[0].day, periods[-1].day
    series = Series("Reading", [p.kwh for p in periods], [p.is_estimated for p in periods])
    if length == 1:
        labels = [period.number for period in periods]
        return Chart(f"Readings on {show(last)}", labels, [series], "kWh", "bar")
    return Chart(
        f"Readings from {show(first)} to {show(last)}",
        [
            f"{period.day.day} {period.day:%b}, {clock(period.number, period.day)}"
            for period in periods
        ],
        [series],
        "kWh",
        x_title="Settlement Day and time",
        label_every=calendar.period_count(first),
    )


def _destinations(named: Named, day: date, run: Run | None, actor: Actor) -> Iterator[Destination]:
    def result(route: str, *args: str, **query: str) -> str:
        return f"{reverse(route, args=args)}?{urlencode({'run': run.pk, **query})}" if run else ""

    for row in named["metering_systems"]:
        units = BmUnit.objects.visible_to(actor).on(day).filter(party_id=row.supplier_id)
        base = units.filter(type="base", gsp_group=row.gsp_group)
        unit = min(
            units.filter(bm_unit_id=row.bm_unit_id) if row.bm_unit_id else base,
            key=lambda unit: (unit.bm_unit_id[4:8] != unit.party_id[:4], unit.bm_unit_id),
            default=None,
        )
        how = (
            f"Settled with losses ({row.llf_id}) and the correction of {gsp_group(row.gsp_group)}."
        )
        if unit is None:
            yield Destination("Its Supplier's BM Unit", how)
        else:
            url = result("result", "bm-unit-volumes", bm_unit_id=unit.bm_unit_id)
            yield Destination(f"BM Unit {unit.bm_unit_id}", how, url)
    for row in named["msid_pairs"]:
        name = f"BM Unit {row.bm_unit_id}" if row.bm_unit_id else "The NETSO's balancing services"
        how = f"In an MSID Pair that is {row.status}, for {row.use.replace('_', ' ')} use."
        yield Destination(name, how, result("pair_volumes", row.import_msid))
    for row in named["asset_allocations"]:
        url = result("result", "secondary-bm-unit-volumes", bm_unit_id=row.bm_unit_id)
        how = f"As an asset, by {row.use.replace('_', ' ')}."
        yield Destination(f"BM Unit {row.bm_unit_id}", how, url)
    for row in named["emr_declarations"]:
        url = result("site_flows", declaration_id=row.declaration_id) if row.type == "amsid" else ""
        how = f"A {row.role} meter of {row.facility}, for its non-chargeable demand."
        yield Destination(f"EMR Declaration {row.declaration_id}", how, url)
    for row in named["non_final_demand_declarations"]:
        how = f"Counted in the Non-Final Demand of {row.facility}."
        yield Destination(
            f"Declaration {row.declaration_id}", how, result("result", "non-final-demand")
        )


def _shares_chart(arrangement: list[Any], run: Run, actor: Actor) -> Chart | None:
    """The shares of a shared meter that the actor may see."""
    if not arrangement:
        return None
    among = pl.col("msid").is_in([row.msid for row in arrangement])
    shares = results.visible(run, "shared_meter_allocations", actor, among)
    kwh = {(m, p): v for m, p, v in shares.select("msid", "settlement_period", "kwh").iter_rows()}
    periods = calendar.periods(run.settlement_date)
    series = [
        Series(msid, [kwh.get((msid, period), 0) for period in periods])
        for msid in sorted(set(shares["msid"]))
    ]
    return Chart("Shares of the meter", periods, series, "kWh", "stacked") if series else None


urlpatterns = [re_path(r"^meters/(?P<meter_id>[^\x00]+)/$", meter, name="meter")]
