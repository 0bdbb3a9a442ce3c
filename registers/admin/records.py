"""Every register in the console.

It has no forms of its own for them. Its buttons lead to the portal's, so an analyst's change is a
submission like any other.
"""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from registers.access import PortalRequest
from registers.actors import Actor
from registers.admin.base import ConsoleAdmin, choice
from registers.models.records import MODELS, Record
from registers.models.tables.declarations import EmrDeclaration, NonFinalDemandDeclaration
from registers.operations import history
from registers.operations.review import casework
from registers.pages.casework.causes import subject_columns
from registers.pages.common.catalogue import Entry, catalogue
from registers.pages.common.refusals import posted
from registers.pages.common.words import label, show_field, show_key

COLUMNS_IN_A_LIST = 8


class GroundsForm(forms.Form):
    note = forms.CharField(
        label="Grounds",
        help_text="The Supplier is sent these, and asked for its representations.",
        max_length=5000,
        widget=forms.Textarea({"rows": 5}),
    )


class RegisterAdmin(ConsoleAdmin):
    entry: Entry
    model: type[Record]
    nothing_yet = "Add a row, or upload a file of them."

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet, search_term: str
    ) -> tuple[QuerySet, bool]:
        """By the start of an id, which an index can find."""
        if text := search_term.strip():
            tests = [(f"{name}__startswith", text) for name in self.search_fields]
            queryset = queryset.filter(Q(*tests, _connector=Q.OR))
        return queryset, False

    def list_links(self, request: PortalRequest) -> list[tuple[str, str]]:
        pages = {"Add": "add", "Upload": "upload", "Export": "export_csv"}
        return [(text, reverse(name, args=[self.entry])) for text, name in pages.items()]

    def record_links(self, record: Any, actor: Actor) -> list[tuple[str, str]]:
        pages = {"See in the portal": "record"}
        if self.entry.register.may_change(record, actor):
            end = {"End": "end"} if "effective_to" in record.table.schema else {}
            pages = {"Amend": "amend", **end, "Withdraw": "withdraw", **pages}
        return [(text, reverse(name, args=[self.entry, record.pk])) for text, name in pages.items()]

    def detail(self, request: PortalRequest, pk: int) -> HttpResponse:
        record = get_object_or_404(self.model, pk=pk)
        return self.page(
            request,
            "admin/record.html",
            title=show_key(record),
            record=record,
            links=self.record_links(record, request.actor),
            facts={name: show_field(record, name) for name in record.values},
            history=history.of(record, request.actor),
        )


class DeclarationAdmin(RegisterAdmin):
    def routes(self) -> dict[str, tuple[str, Callable[..., HttpResponse]]]:
        return super().routes() | {"investigate": ("<int:pk>/investigate/", self.investigate)}

    def record_links(self, record: Any, actor: Actor) -> list[tuple[str, str]]:
        investigate = ("Investigate", self.url("investigate", record.pk))
        return [investigate, *super().record_links(record, actor)]

    def investigate(self, request: PortalRequest, pk: int) -> HttpResponse:
        record: Any = get_object_or_404(self.model, pk=pk)
        form = GroundsForm(posted(request))
        if form.is_valid():
            case = casework.investigate(
                record.declaration_id, record.supplier_id, request.actor, form.cleaned_data["note"]
            )
            return redirect("admin:registers_case_change", case.pk)
        title = f"Investigate {record.declaration_id}"
        return self.form_page(request, title, form, "Open the investigation")


def _column(name: str) -> Callable[[Record], str]:
    @admin.display(description=label(name), ordering=name)
    def cell(record: Record) -> str:
        return show_field(record, name)

    cell.__name__ = name
    return cell


def _options(entry: Entry) -> dict[str, Any]:
    """A register's columns, filters and search, which all follow from its table."""
    table = entry.table
    dates = [name for name in ("effective_from", "effective_to") if name in table.schema]
    needed = [*table.key, *(each.name for each in table.columns if each.required)]
    leading = [name for name in dict.fromkeys(needed) if name not in dates]
    searched = list(dict.fromkeys(filter(None, [*subject_columns(table), entry.owner])))
    return {
        "entry": entry,
        "route": f"registers/{entry}/",
        "heading": entry.title,
        "lead": entry.blurb,
        "ordering": table.key,
        "list_display": [*map(_column, leading[: COLUMNS_IN_A_LIST - len(dates)] + dates)],
        "list_filter": [
            choice(each.name, label(each.name), ((value, label(value)) for value in each.choices))
            for each in table.columns
            if each.choices and not each.many
        ],
        "search_fields": searched,
        "search_help_text": " or ".join(map(label, searched)),
    }


for _name, _model in MODELS.items():
    _is_declaration = _model in (EmrDeclaration, NonFinalDemandDeclaration)
    _part = DeclarationAdmin if _is_declaration else RegisterAdmin
    admin.site.register(_model, _part, **_options(catalogue()[_name]))
