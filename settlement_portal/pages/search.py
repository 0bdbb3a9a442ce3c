"""One search box for any page, MSID, AMSID, BM Unit, declaration or Party that the user may see."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse

from registers.access import SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.domain.identifiers import is_msid
from registers.pages.common import searching
from registers.pages.common.catalogue import Entry, catalogue
from registers.pages.common.words import label, show_cell
from registers.pages.list_tables import describe, lead_column
from settlement_portal.pages.meters import rows_naming
from settlement_portal.pages.more import pages_named

SHORTEST, LONGEST = 2, 100
HITS_OF_A_REGISTER = 8
#: For each register: the columns searched, and those that describe a hit.
SEARCHED = {
    "parties": (("party_id", "name"), ("name", "roles")),
    "bm_units": (("bm_unit_id", "name"), ("name", "type", "party_id", "gsp_group")),
    "metering_systems": (("msid",), ("direction", "supplier_id", "gsp_group")),
    "msid_pairs": (("import_msid", "export_msid"), ("export_msid", "bm_unit_id", "status")),
    "assets": (("import_amsid", "export_amsid", "name"), ("name", "export_amsid", "party_id")),
    "emr_declarations": (("declaration_id", "facility"), ("facility", "supplier_id")),
    "non_final_demand_declarations": (("declaration_id", "facility"), ("facility", "supplier_id")),
    "allocation_schedules": (("schedule_id",), ("primary_msid", "effective_from")),
}


@dataclass(frozen=True)
class Hit:
    name: str
    about: str
    url: str


@access(SIGNED_IN)
def search(request: PortalRequest) -> HttpResponseBase:
    text = searching.tidy(request.GET.get("q", "")[:LONGEST])
    is_whole_id = len(text) == 13 and text.isascii() and text.isdigit()
    if is_whole_id and any(rows_naming(text, request.actor).values()):
        return redirect("meter", text)
    context: dict[str, Any] = {
        "title": f"Results for “{text}”" if text else "Search",
        "searched": text,
        "too_short": len(text) < SHORTEST,
        "wrong_check_digit": is_whole_id and not is_msid(text),
    }
    if not context["too_short"]:
        context["pages"] = [Hit(*page) for page in pages_named(text, request)]
        try:
            with searching.impatient():
                context["groups"] = list(_groups(text, request.actor))
        except searching.TooSlow:
            context["too_short"] = True
    return render(request, "pages/search.html", context)


def _groups(text: str, actor: Actor) -> Iterator[tuple[Entry, list[Hit], bool]]:
    """Each register with hits, its first few, and whether it has more."""
    large = searching.large_tables()
    for name, (searched, described) in SEARCHED.items():
        entry = catalogue()[name]
        found = searching.matching(entry.model, text, large=name in large, among=searched)
        lead = lead_column(entry)
        rows = entry.rows(actor).filter(found).order_by(lead, "-pk").distinct(lead)
        hits = [_hit(entry, record, described) for record in rows[: HITS_OF_A_REGISTER + 1]]
        if hits:
            yield entry, hits[:HITS_OF_A_REGISTER], len(hits) > HITS_OF_A_REGISTER


def _hit(entry: Entry, record: Any, described: tuple[str, ...]) -> Hit:
    about = " · ".join(
        f"{label(name)}: {text}"
        for name in described
        if (text := show_cell(entry.table[name], getattr(record, name)))
    )
    is_meter = entry.table.name == "metering_systems"
    url = reverse("meter", args=[record.msid]) if is_meter else entry.record_url(record)
    return Hit(describe(entry, record), about, url)


urlpatterns = [path("search/", search, name="search")]
