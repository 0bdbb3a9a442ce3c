"""What-if: a Party's pairs and declarations before it confirms them, and an analyst's parameter."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import polars as pl
from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import path

from calculations.analysis import what_if
from calculations.analysis.comparisons import Trial
from calculations.engine.trading.rows import parameters_on
from calculations.engine.trading.stage import is_traded
from calculations.models.runs import Run
from calculations.pages import pending_work
from calculations.pages.analysis import before_and_after
from calculations.pages.choosing import Filters, chosen_run, nothing_settled
from calculations.publication import results
from calculations.rules.dated import latest
from calculations.tasks import comparisons as tasks
from registers.access import ANALYSTS, PortalRequest, access
from registers.actors import Actor
from registers.domain import calendar, modifications
from registers.domain.faults import Refused
from registers.domain.tables.trading.parameters import DEFAULTS as TRADING_DEFAULTS
from registers.files import from_records
from registers.operations import submit
from registers.pages.common.charts import Chart, Series
from registers.pages.common.menu import MenuItem
from registers.pages.common.plain_words import plain
from registers.pages.common.rate_limits import limited
from registers.pages.common.words import label, show
from registers.pages.editing.previews import PREVIEWS, Preview

TITLE = "Try a parameter"
#: Consent decides who sees a volume, and no run reads the parameters of credit or monthly charges.
MOVING_NOTHING = ("consent_required", "credit_assessment_price", "monthly_charge")


@access(ANALYSTS)
@limited("forms", "GET")
def try_parameter(request: PortalRequest) -> HttpResponse:
    """The whole market's day, settled again with one parameter changed."""
    run = chosen_run(request)
    if run is None:
        return nothing_settled(request, TITLE)
    settled = _parameters_of(run)
    name, value = request.GET.get("name", ""), request.GET.get("value", "").strip()
    filters = Filters(request, run)
    choices = [(each, f"{label(each)} (was {plain(was)})") for each, was in settled.items()]
    filters.pick_one("name", "Parameter", choices, name)
    filters.fields["value"] = forms.CharField(label="Value to try", initial=value)
    context: dict[str, Any] = {"title": TITLE, "run": run, "form": filters}
    if name in settled and value:
        is_a_start = name in modifications.PARAMETERS.values()
        since = modifications.GO_LIVE if is_a_start else run.settlement_date
        row = {"name": name, "value": value, "effective_from": since}
        try:
            submit([from_records("parameters", [row], "")], request.actor, dry_run=True)
        except Refused as refusal:
            context["faults"] = [plain(fault.message) for fault in refusal.faults]
        else:
            trial = Trial(run, name, value)
            task = tasks.try_parameter.s(run_id=run.pk, name=name, value=value)
            if pending_work.is_ready(trial, run, task):
                difference = trial.difference()
                context["view"] = before_and_after.View(
                    request, filters, difference, run.settlement_date
                )
            else:
                context["is_waiting"] = True
            context["looks_further_back"] = (
                name == "ncsp_reference_days" and float(value) > settled[name]
            )
    return render(request, "results/what_if.html", context)


def _parameters_of(run: Run) -> dict[str, Any]:
    """The value that a run gave each parameter that can move one of its figures."""
    inputs = results.inputs_of(run)
    values = asdict(inputs.parameters)
    rows = inputs.table("parameters")
    if is_traded(inputs):
        trading = parameters_on({"parameters": rows}, inputs.day)
        for name in (*TRADING_DEFAULTS, "compensation_price"):
            value = getattr(trading, name)
            values[name] = "not set" if value is None else f"{float(value):g}"
    stated = dict(latest(rows, inputs.day, "name").select("name", "value").iter_rows())
    for modification, name in modifications.PARAMETERS.items():
        values[name] = modifications.start_date(modification, stated)
    return {name: value for name, value in values.items() if not name.endswith(MOVING_NOTHING)}


def preview(
    effect_of: Callable[[pl.DataFrame, Actor], what_if.Effect | None],
    quantity: str,
    rows: pl.DataFrame,
    actor: Actor,
) -> Iterator[Preview]:
    """A chart of the effect, if there is a settled day whose readings the actor may already see."""
    effect = effect_of(rows, actor)
    if effect is None:
        return
    day = effect.run.settlement_date
    periods = calendar.periods(day)

    def series(name: str, volumes: pl.DataFrame) -> Series:
        mwh = dict(volumes.iter_rows())
        return Series(name, [mwh.get(period, 0) for period in periods])

    def total(line: Series) -> str:
        return f"{sum(value or 0 for value in line.values):z,.6f} MWh"

    supposed, settled = series("With this", effect.supposed), series("As settled", effect.settled)
    standing = series("Without it", effect.settled if effect.standing is None else effect.standing)
    run = f"the {effect.run.run_type} run"
    words = f"These meters would have given {total(supposed)} of {quantity}"
    if standing.values == settled.values:
        words += f", where {run} gave {total(settled)}. Its correction factors are used."
    else:
        words += f" with this change, and {total(standing)} with the registers as they stand."
        if supposed.values != settled.values:
            words += f" Both differ from {run}, which gave {total(settled)} with the rows it had."
        words += f" The correction factors of {run} are used."
    title = f"What if this had applied on {show(day)}"
    yield Preview(Chart(title, periods, [supposed, standing], "MWh", places=6), words)


PREVIEWS.update(
    (table, partial(preview, partial(what_if.of_portfolio, table), "Secondary BM Unit demand"))
    for table in what_if.PORTFOLIO
)
PREVIEWS["emr_declarations"] = partial(preview, what_if.of_declarations, "non-chargeable demand")

urlpatterns = [path("what-if/", try_parameter, name="what_if")]
MENU = [MenuItem(TITLE, "what_if", "Results", order=80)]
