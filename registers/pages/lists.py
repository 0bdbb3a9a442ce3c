"""The index of registers, and each register's list and downloads."""

from functools import partial
from itertools import groupby

from django.contrib import messages
from django.core.paginator import EmptyPage
from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path
from django.utils import timezone
from django_tables2 import LazyPaginator

from registers.access import SIGNED_IN, PortalRequest, access
from registers.exchange.exports import ExportResource
from registers.pages import bank_holidays
from registers.pages.common import downloads, searching
from registers.pages.common.catalogue import Entry, catalogue
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import PAGE_SIZE, page_number
from registers.pages.common.rate_limits import limited
from registers.pages.list_tables import RegisterFilters, empty_columns, implied_columns, table_of

#: The most rows in a download. Excel holds no more than about a million.
MOST_ROWS = {"csv": 5_000_000, "xlsx": 200_000}
IN_THE_MENU = (
    "metering_systems",
    "bm_units",
    "msid_pairs",
    "assets",
    "asset_allocations",
    "delivered_volumes",
    "wholesale_notifications",
    "emr_declarations",
    "non_final_demand_declarations",
    "shared_meters",
    "allocation_schedules",
    "agent_appointments",
    "pair_confirmations",
    "line_loss_factors",
    "demand_disconnections",
)


@access(SIGNED_IN)
def index(request: PortalRequest) -> HttpResponseBase:
    offered = [entry for entry in catalogue().values() if entry.concerns(request.actor)]
    groups = [(name, list(entries)) for name, entries in groupby(offered, lambda e: e.group)]
    return render(request, "registers/index.html", {"title": "All registers", "groups": groups})


@access(SIGNED_IN)
def register_list(request: PortalRequest, entry: Entry) -> HttpResponseBase:
    if entry.register.model is None:
        return redirect(entry.url)
    large = entry.table.name in searching.large_tables()
    filters = RegisterFilters(request.GET, entry, request.actor, large=large)
    sortable = searching.indexed_columns(entry.model) if large else set(entry.table.schema)
    rows = filters.qs if filters.is_valid() else filters.qs.none()
    table = table_of(
        entry,
        rows.order_by(*entry.table.key),
        sortable=sortable,
        without=implied_columns(entry, request.actor),
    )
    if (sort := request.GET.get("sort", "")).removeprefix("-") in sortable:
        table.order_by = (sort,)
    context = {
        "title": entry.title,
        "entry": entry,
        "filters": filters,
        "large": large,
        "may_submit": entry.register.may_submit(request.actor),
    }
    if entry.table.name == "bank_holidays":
        context["holidays"] = bank_holidays.around(timezone.localdate(), request.actor)
    try:
        with searching.impatient():
            table.paginate(LazyPaginator, per_page=PAGE_SIZE, page=page_number(request))
        table.exclude = empty_columns(entry, [row.record for row in table.paginated_rows])
        context["table"] = table
    except searching.TooSlow:
        context["too_slow"] = True
    except EmptyPage:
        raise Http404 from None
    return render(request, "registers/list.html", context)


@access(SIGNED_IN)
@limited("downloads", "GET")
def export(request: PortalRequest, entry: Entry, kind: str) -> HttpResponseBase:
    """The filtered list as a file that its reader can load again unchanged."""
    large = entry.table.name in searching.large_tables()
    filters = RegisterFilters(request.GET, entry, request.actor, large=large)
    the_list = redirect(f"{entry.url}?{request.GET.urlencode()}")
    if not filters.is_valid():
        return the_list
    most = MOST_ROWS[kind]
    if filters.qs[most:].exists():
        messages.error(
            request,
            f"This format holds at most {most:,} rows. Filter the list and try again.",
        )
        return the_list
    resource = ExportResource(entry.table)
    write = resource.write_xlsx if kind == "xlsx" else resource.write_csv
    batches = resource.batches(filters.qs)
    return downloads.attachment(f"{entry.table.name}.{kind}", partial(write, batches))


urlpatterns = [
    path("registers/", index, name="registers"),
    path("registers/<register:entry>/", register_list, name="register"),
    path("registers/<register:entry>/export.csv", export, {"kind": "csv"}, name="export_csv"),
    path("registers/<register:entry>/export.xlsx", export, {"kind": "xlsx"}, name="export_xlsx"),
]


def _menu_item(order: int, entry: Entry) -> MenuItem:
    return MenuItem(
        entry.title,
        "register",
        "Registers",
        order,
        args=(str(entry),),
        shown_to=lambda actor: (
            entry.concerns(actor)
            and (not entry.model.is_public or not actor.roles.isdisjoint(entry.register.roles))
        ),
    )


MENU = [
    *(_menu_item(order, catalogue()[name]) for order, name in enumerate(IN_THE_MENU)),
    MenuItem("All registers", "registers", "Registers", order=99),
]
