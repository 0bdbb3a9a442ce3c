"""One row of a register: its values, the rows before and after it, and its history."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django.db.models import F
from django.http import Http404, HttpResponseBase
from django.shortcuts import render
from django.urls import path, reverse
from django.utils import timezone

from registers.access import SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.domain.columns import METER_KINDS
from registers.models.records import Record
from registers.operations import history
from registers.pages.common.catalogue import Entry
from registers.pages.common.words import label, show, show_cell
from registers.pages.list_tables import describe, short_table_of

DATES = ("effective_from", "effective_to")
MOST_RELATED = 200
#: For a table, the label and route of pages about one of its meters, and the column that names it.
FURTHER_PAGES: dict[str, list[tuple[str, str, str]]] = {}
#: Each adds to what a record's page shows. The registers do not know runs, so they are told.
BESIDE: list[Callable[[Record, Actor], dict[str, Any]]] = []


def standing(record: Record, today: date) -> tuple[str, str] | None:
    """Where a row with an end date stands today, as a tag's words and colour."""
    if "effective_to" not in record.table.schema:
        return None
    first, last = (getattr(record, name) for name in DATES)
    if first > today:
        return "Not yet started", "blue"
    return ("Ended", "grey") if last and last < today else ("In force", "green")


def timeline(entry: Entry, records: list[Record]) -> list[dict[str, Any]]:
    """Dated rows in order, each with what differs from the one before."""
    steps, before = [], None
    for record in records:
        differences = [
            f"{label(column.name)}: {show_cell(column, value) or 'none'}"
            for column in entry.table.columns
            for value in [getattr(record, column.name)]
            if before and column.name not in DATES and value != getattr(before, column.name)
        ]
        first, last = (show(getattr(record, name, None)) for name in DATES)
        days = f"{first} to {last}" if last else f"From {first or 'the start'}"
        url = entry.record_url(record)
        steps.append({"pk": record.pk, "days": days, "url": url, "differences": differences})
        before = record
    return steps


def _alike(entry: Entry, record: Record, actor: Actor, differing: tuple[str, ...]) -> list[Record]:
    """The rows whose key is this row's, but for some columns."""
    same = {name: value for name, value in record.key.items() if name not in differing}
    order = [F(name).asc(nulls_first=True) for name in entry.table.key]
    return list(entry.rows(actor).filter(**same).order_by(*order)[:MOST_RELATED])


def _page(entry: Entry, pk: int, actor: Actor) -> dict[str, Any]:
    """What both of a record's pages show. A row that was taken out keeps them."""
    record = current = entry.rows(actor).filter(pk=pk).first()
    record = record or entry.rows(actor).versions().filter(pk=pk).order_by("superseded_by").last()
    if record is None:
        raise Http404
    return {
        "title": f"{entry.singular} {describe(entry, record)}",
        "entry": entry,
        "record": record,
        "standing": standing(record, timezone.localdate()) if current else ("Removed", "red"),
        "may_change": current is not None and entry.register.may_change(record, actor),
        "tabs": [
            ("Details", entry.record_url(record)),
            ("History", reverse("record_history", args=[entry, pk])),
            *(
                (text, reverse(route, args=[getattr(record, column)]))
                for text, route, column in FURTHER_PAGES.get(entry.table.name, ())
            ),
        ],
    }


@access(SIGNED_IN)
def detail(request: PortalRequest, entry: Entry, pk: int) -> HttpResponseBase:
    context = _page(entry, pk, request.actor)
    record = context["record"]
    context["values"] = [
        {
            "label": label(column.name),
            "text": show_cell(column, value, getattr(record, "settlement_date", None)),
            "meters": (value if column.many else [value])
            if value and column.kind in METER_KINDS
            else [],
        }
        for column in entry.table.columns
        for value in [record.shown(column.name)]
    ]
    if "effective_from" in entry.table.key:
        context["timeline"] = timeline(entry, _alike(entry, record, request.actor, DATES))
    if entry.line_columns and (lines := _alike(entry, record, request.actor, entry.line_columns)):
        context["lines"] = short_table_of(entry, lines)
    for more in BESIDE:
        context |= more(record, request.actor)
    return render(request, "registers/record.html", context)


@access(SIGNED_IN)
def record_history(request: PortalRequest, entry: Entry, pk: int) -> HttpResponseBase:
    context = _page(entry, pk, request.actor)
    record = context["record"]
    context["events"] = history.whole(record, request.actor)
    for event in context["events"]:
        for name, change in event.changes.items():
            stored = getattr(record, name)
            event.changes[name] = tuple(record.shown(name) if v == stored else v for v in change)
    return render(request, "registers/history.html", context)


urlpatterns = [
    path("registers/<register:entry>/<int:pk>/", detail, name="record"),
    path("registers/<register:entry>/<int:pk>/history/", record_history, name="record_history"),
]
