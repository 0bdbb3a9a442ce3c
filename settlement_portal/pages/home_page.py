"""The home page: what needs attention, then what each role comes to do."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import polars as pl
from django.http import HttpResponseBase
from django.shortcuts import render
from django.urls import path, reverse
from django.utils import timezone

from calculations.models.runs import Run
from calculations.publication import results
from registers.access import PUBLIC, PortalRequest, access, actor_of
from registers.actors import Actor
from registers.domain import calendar
from registers.models.cases import Case
from registers.pages.common.charts import Chart, Series
from registers.pages.common.menu import MenuItem
from registers.pages.common.words import show
from settlement_portal.pages.attention import matters
from settlement_portal.pages.demo import trials_of
from settlement_portal.pages.schedule_preview import first_open_period

CASES_SHOWN = 5


@dataclass(frozen=True)
class Task:
    """Something that people with one of these roles come to do. "analyst" stands for BSCCo."""

    text: str
    roles: tuple[str, ...]
    route: str
    table: str = ""

    @property
    def url(self) -> str:
        return reverse(self.route, args=[self.table] if self.table else [])


TASKS = (
    Task("Work on exceptions in the console", ("analyst",), "admin:registers_case_changelist"),
    Task("Start a run", ("analyst",), "admin:calculations_run_add"),
    Task("Upload GSP Group Takes", ("analyst",), "upload", "gsp_group_takes"),
    Task("Register an MSID Pair", ("vlp", "netso"), "add", "msid_pairs"),
    Task("Upload delivered volumes", ("vlp", "netso"), "upload", "delivered_volumes"),
    Task("Register an asset", ("vlp",), "add", "assets"),
    Task("Upload an EMR Declaration", ("supplier",), "upload", "emr_declarations"),
    Task("Upload an Allocation Schedule", ("supplier",), "upload", "allocation_schedules"),
    Task("Appoint a data service", ("supplier",), "add", "agent_appointments"),
    Task("Upload readings", ("analyst", "supplier", "vlp", "data_service"), "upload", "readings"),
    Task("Confirm or reject a pair", ("data_service",), "add", "pair_confirmations"),
    Task("Upload Line Loss Factors", ("distributor",), "upload", "line_loss_factors"),
    Task("Report a demand disconnection", ("distributor",), "upload", "demand_disconnections"),
)
#: The result that each role looks at first: its title, table and figure.
HEADLINES = {
    "analyst": ("Demand of all Suppliers", "supplier_takes", "deemed_take_mwh"),
    "supplier": ("Your Deemed Take", "supplier_takes", "deemed_take_mwh"),
    "vlp": ("Demand of your Secondary BM Units", "secondary_bm_unit_volumes", "demand_mwh"),
    "netso": ("Delivered by your pairs", "meter_delivered_volumes", "delivered_mwh"),
}


@access(PUBLIC)
def home(request: PortalRequest) -> HttpResponseBase:
    if (actor := actor_of(request)) is None:
        return render(request, "pages/welcome.html", {"title": "Welcome"})
    now = timezone.now()
    day, period = first_open_period(now)
    published = Run.objects.visible_to(actor).published().exclude(run_type=Run.Type.INDICATIVE)
    run = published.latest_first().first()
    cases = Case.objects.visible_to(actor).open()
    roles = {"analyst"} if actor.is_analyst else actor.roles
    context = {
        "title": "Home",
        "actor": actor,
        "gate_closure": calendar.gate_closure(day, period),
        "gate_day": day,
        "gate_period": period,
        "run": run,
        "matters": matters(actor, calendar.settlement_day(now) - calendar.DAY),
        "cases": cases.ranked()[:CASES_SHOWN],
        "case_count": cases.count(),
        "cases_url": (
            f"{reverse('admin:registers_case_changelist')}?waiting_on="
            if actor.is_analyst
            else reverse("cases")
        ),
        "tasks": [
            t
            for t in TASKS
            if (actor.is_analyst and "analyst" in t.roles) or actor.acting_as(t.roles)
        ],
        "has_things_to_try": bool(trials_of(actor)),
        "headlines": list(_headlines(run, actor, roles)) if run else [],
    }
    return render(request, "pages/home.html", context)


def _headlines(run: Run, actor: Actor, roles: Collection[str]) -> Iterator[tuple[Chart, str]]:
    periods = calendar.periods(run.settlement_date)
    for role, (title, table, figure) in HEADLINES.items():
        if role not in roles or (rows := results.visible(run, table, actor)).is_empty():
            continue
        totals = dict(rows.group_by("settlement_period").agg(pl.col(figure).sum()).iter_rows())
        series = Series("Total", [totals.get(period, 0) for period in periods])
        chart = Chart(f"{title} on {show(run.settlement_date)}", periods, [series], "MWh", "bar")
        yield chart, f"{reverse('result', args=[table.replace('_', '-')])}?run={run.pk}"


urlpatterns = [path("", home, name="home")]
MENU = [MenuItem("Home", "home", order=0), MenuItem("API", "api_reference", "About")]
