"""The home page: the answer to each role's question, what needs attention, and its tasks."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import render
from django.urls import path, reverse
from django.utils import timezone
from django.views.decorators.http import require_safe

from calculations.models.runs import Run
from calculations.pages.over_time.window import Window
from registers.access import PUBLIC, PortalRequest, access, actor_of
from registers.domain import calendar
from registers.models.cases import Case
from registers.pages.common.menu import MenuItem
from settlement_portal.pages.attention import matters
from settlement_portal.pages.boards import analyst, charges, lead_party, owed, services, supplier
from settlement_portal.pages.boards.board import HEADLINES as HEADLINES
from settlement_portal.pages.boards.board import Board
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
    Task("Notify a wholesale trade", ("vtp",), "add", "wholesale_notifications"),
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
#: Each board's name, and the roles whose home it is. "analyst" stands for BSCCo.
BOARDS = {
    "analyst": ("BSCCo", {"analyst"}),
    "supplier": ("Supplier", {"supplier"}),
    "lead-party": ("Balancing services", {"vlp", "vtp"}),
    "netso": ("NETSO", {"netso"}),
    "distributor": ("Distributor", {"distributor"}),
    "data-service": ("Data service", {"data_service"}),
}


@access(PUBLIC)
@require_safe
def home(request: PortalRequest) -> HttpResponseBase:
    if (actor := actor_of(request)) is None:
        return render(request, "pages/welcome.html", {"title": "Welcome"})
    now = timezone.now()
    day, period = first_open_period(now)
    published = Run.objects.visible_to(actor).published().exclude(run_type=Run.Type.INDICATIVE)
    run = published.latest_first().first()
    cases = Case.objects.visible_to(actor).open()
    pressing, case_count = (
        matters(actor, calendar.settlement_day(now) - calendar.DAY),
        cases.count(),
    )
    context = {
        "title": "Home",
        "actor": actor,
        "gate_closure": calendar.gate_closure(day, period),
        "gate_day": day,
        "gate_period": period,
        "run": run,
        "matters": pressing,
        "cases": cases.ranked()[:CASES_SHOWN],
        "case_count": case_count,
        "stoppages": sum(each.holds_up_work for each in pressing),
        "attention_count": len(pressing) + case_count,
        "attention_colour": "red" if any(each.colour == "red" for each in pressing) else "amber",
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
    }
    if actor.is_analyst or actor.parties:
        context |= _answers(request)
    return render(request, "pages/home.html", context)


def _board(name: str, request: PortalRequest, window: Window) -> Board:
    days = owed.days_asked(request, window)
    match name:
        case "analyst":
            return analyst.board(window, request.GET)
        case "supplier":
            return supplier.board(window)
        case "lead-party":
            return lead_party.board(window)
        case "netso":
            return services.netso(window, days)
        case "distributor":
            return services.distributor(window, days)
        case "data-service":
            return services.data_service(window, days)
    return charges.board(window)


def _answers(request: PortalRequest) -> dict[str, Any]:
    """The board of the role asked for, or else of the first that the actor has."""
    actor, window = request.actor, Window.asked_by(request)
    roles = {"analyst"} if actor.is_analyst else actor.roles
    own = {name: title for name, (title, whose) in BOARDS.items() if whose & roles}
    name = asked if (asked := request.GET.get("as", "")) in own else next(iter(own), "")
    board = _board(name, request, window)
    return {
        "board": board,
        "window": window,
        "kept": {"as": name} if len(own) > 1 else {},
        "shows_range": bool(window.latest or window.fault or not board.by_runs),
        "role_tabs": [(title, f"?as={each}") for each, title in own.items() if len(own) > 1],
        "role_name": own.get(name),
    }


urlpatterns = [path("", home, name="home")]
MENU = [MenuItem("Home", "home", order=0), MenuItem("API", "api_reference", "About")]
