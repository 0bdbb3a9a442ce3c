"""The exception console: one queue for exceptions, claims to approve and investigations."""

from collections.abc import Callable
from typing import Any

import polars as pl
from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.admin.options import IncorrectLookupParameters
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import pluralize
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.timesince import timesince
from django.views.decorators.http import require_POST

from registers.access import PortalRequest
from registers.admin import case_forms
from registers.admin.parts import Choice, ConsoleAdmin, choice, column
from registers.models.cases import RANKING, Case
from registers.models.claims import Claim
from registers.operations import casework, waiting
from registers.pages.attempts import attempt, posted
from registers.pages.causes import records_behind
from registers.pages.words import show

CLAIMED_ROWS_SHOWN = 200


class Status(Choice):
    parameter_name = "status"
    title = "Status"
    unfiltered = "Open"

    def lookups(self, *_: Any) -> list[tuple[str, str]]:
        return [("resolved", "Resolved"), ("closed", "Closed"), ("any", "Any")]

    def by_default(self, queryset: QuerySet) -> QuerySet:
        return queryset.filter(status=Case.Status.OPEN)

    def narrow(self, queryset: QuerySet, value: str) -> QuerySet:
        return queryset if value == "any" else queryset.filter(status=value)


class Kind(Choice):
    parameter_name = "kind"
    title = "Kind"

    def lookups(self, *_: Any) -> list[tuple[str, str]]:
        kinds = set(Case.objects.open().values_list("kind", flat=True).distinct())
        kinds.update(filter(None, [self.value()]))  # even if none of that kind is open
        return [(kind, Case(kind=kind).title) for kind in sorted(kinds)]


class Owner(Choice):
    parameter_name = "owner"
    title = "Owner"

    def lookups(self, *_: Any) -> list[tuple[str, str]]:
        return [("none", "Nobody"), *((str(user.pk), str(user)) for user in case_forms.analysts())]

    def narrow(self, queryset: QuerySet, value: str) -> QuerySet:
        return queryset.filter(owner=None if value == "none" else value)


@admin.register(Case)
class CaseAdmin(ConsoleAdmin):
    route = "exceptions/"
    heading = "Exceptions"
    tab = (10, "Exceptions")
    lead = "Most energy at stake first, then the oldest."
    nothing_yet = "No exception is open, and no claim waits for approval."

    change_list_template = "admin/cases.html"
    list_display = (
        "tick",
        "exception",
        column("party_id"),
        column("settlement_date", "Day"),
        "at_stake",
        "state",
        "owned_by",
        "age",
    )
    list_display_links = ("exception",)
    list_filter = (Status, Kind, Owner, choice("waiting_on", "Waiting on", Case.WaitingOn.choices))
    list_select_related = ("owner",)
    search_fields = ("subject", "=party_id", "=scope")
    search_help_text = "Subject or Party"
    ordering = RANKING

    def routes(self) -> dict[str, tuple[str, Callable[..., HttpResponse]]]:
        return super().routes() | {"triage": ("<int:pk>/triage/", require_POST(self.triage))}

    @admin.display(description="Select")
    def tick(self, case: Case) -> str:
        box = '<input type="checkbox" name="{}" value="{}" aria-label="Select {}">'
        return format_html(box, ACTION_CHECKBOX_NAME, case.pk, case)

    @admin.display(ordering="kind")
    def exception(self, case: Case) -> str:
        return str(case)

    @admin.display(description="MWh", ordering="mwh")
    def at_stake(self, case: Case) -> str:
        return show(case.mwh, 3)

    @admin.display(description="Status")
    def state(self, case: Case) -> str:
        return render_to_string("cases/status.html", {"case": case})

    @admin.display(description="Owner", ordering="owner__username")
    def owned_by(self, case: Case) -> str:
        return str(case.owner or "")

    @admin.display(ordering="-opened_at")
    def age(self, case: Case) -> str:
        return timesince(case.opened_at, depth=1)

    def changelist_view(self, request: Any, extra_context: Any = None) -> HttpResponse:
        form = case_forms.BulkForm(posted(request))
        if form.is_valid():
            with attempt(form):
                try:
                    listed = self.get_changelist_instance(request).queryset
                except IncorrectLookupParameters:
                    return redirect(request.path)
                count = form.apply(listed, request.actor)
                messages.success(request, f"{count:,} exception{pluralize(count)} changed.")
                return redirect(request.get_full_path())
        return super().changelist_view(request, {"form": form})

    def detail(self, request: PortalRequest, pk: int) -> HttpResponse:
        case = get_object_or_404(Case.objects.select_related("owner"), pk=pk)
        form = case_forms.StepForm(case, posted(request))
        if form.is_valid():
            with attempt(form):
                messages.success(request, form.apply(request.actor))
                return redirect(request.path)
        return self.page(
            request,
            "admin/case.html",
            title=str(case),
            case=case,
            claimed=_claimed_rows(form.claim),
            events=case.events.select_related("author"),
            behind=records_behind(case, request.actor),
            form=form,
            triage=case_forms.TriageForm(case),
            triage_url=self.url("triage", pk),
        )

    def triage(self, request: PortalRequest, pk: int) -> HttpResponse:
        cases = Case.objects.filter(pk=pk)
        form = case_forms.TriageForm(get_object_or_404(cases), request.POST)
        if form.is_valid():
            with transaction.atomic():
                casework.assign(cases, request.actor, form.cleaned_data["owner"])
                casework.refer(cases, request.actor, form.cleaned_data["waiting_on"])
            messages.success(request, "Saved.")
        else:
            messages.error(request, "Nothing was saved. Choose from the lists and save again.")
        return redirect(self.url("change", pk))


def _claimed_rows(claim: Claim | None) -> dict[str, pl.DataFrame]:
    """What an approval would register, under a heading for each table."""
    tables = {}
    for batch in waiting.batches_of(claim) if claim else ():
        rows = batch.frame().select(*batch.table.schema)
        part = f" (the first {CLAIMED_ROWS_SHOWN} of {len(rows):,})" * (
            len(rows) > CLAIMED_ROWS_SHOWN
        )
        tables[f"{batch.table.title} claimed{part}"] = rows.head(CLAIMED_ROWS_SHOWN)
    return tables
