"""The exception console: one queue for exceptions, claims to approve and investigations."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.admin.options import IncorrectLookupParameters
from django.db import transaction
from django.db.models import Count, Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import pluralize
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.timesince import timesince
from django.views.decorators.http import require_POST

from registers.access import PortalRequest
from registers.admin import case_claims, case_forms
from registers.admin.base import Choice, ConsoleAdmin, column
from registers.admin.case_claims import CLAIMED_ROWS_SHOWN as CLAIMED_ROWS_SHOWN
from registers.admin.case_queue import Place
from registers.models.cases import RANKING, Case
from registers.operations.review import casework
from registers.pages.casework.cases import about
from registers.pages.common.plain_words import plain
from registers.pages.common.refusals import attempt, posted
from registers.pages.common.words import show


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


class WaitingOn(Choice):
    """The queue opens on BSCCo. An address with any filter of its own gets just that filter."""

    parameter_name = "waiting_on"
    title = "Waiting on"
    unfiltered = "Anyone"

    def lookups(self, *_: Any) -> list[tuple[str, str]]:
        return [(who, str(label)) for who, label in Case.WaitingOn.choices]

    def value(self) -> str | None:
        is_bare = self.request.GET.keys() <= {"page", "o"}
        return Case.WaitingOn.ANALYST if is_bare else super().value()

    def narrow(self, queryset: QuerySet, value: str) -> QuerySet:
        """A case that is not open waits on nobody, so this does not hide it."""
        return queryset.filter(Q(waiting_on=value) | ~Q(status=Case.Status.OPEN))


@admin.register(Case)
class CaseAdmin(ConsoleAdmin):
    route = "exceptions/"
    heading = "Exceptions"
    tab = (10, "Exceptions")
    lead = "Most energy at stake first. Those whose stake is unknown follow, oldest first."
    nothing_yet = "No exception or claim waits for BSCCo."

    change_list_template = "admin/cases.html"
    list_display = (
        "tick",
        "exception",
        column("party_id"),
        "days",
        "at_stake",
        "state",
        "owned_by",
        "age",
    )
    list_display_links = ("exception",)
    list_filter = (Status, Kind, Owner, WaitingOn)
    list_select_related = ("owner",)
    search_fields = ("subject", "=party_id", "=scope")
    search_help_text = "Subject or Party"
    ordering = RANKING

    def routes(self) -> dict[str, tuple[str, Callable[..., HttpResponse]]]:
        return super().routes() | {"triage": ("<int:pk>/triage/", require_POST(self.triage))}

    def list_links(self, request: Any) -> list[tuple[str, str]]:
        counts = dict(Case.objects.open().values_list("waiting_on").annotate(Count("id")))
        return [
            (f"Waiting on {label}: {counts.get(who, 0):,}", f"{self.url()}?waiting_on={who}")
            for who, label in Case.WaitingOn.choices
        ]

    def get_search_results(
        self, request: Any, queryset: Any, search_term: str
    ) -> tuple[QuerySet, bool]:
        if search_term.startswith("run:") and "\0" not in search_term:
            return queryset.found_by(search_term), False
        return super().get_search_results(request, queryset, search_term)

    @admin.display(description="Select")
    def tick(self, case: Case) -> str:
        box = '<input type="checkbox" name="{}" value="{}" aria-label="Select {}">'
        return format_html(box, ACTION_CHECKBOX_NAME, case.pk, plain(case))

    @admin.display(ordering="kind")
    def exception(self, case: Case) -> str:
        return plain(case)

    @admin.display(description="MWh", ordering="mwh")
    def at_stake(self, case: Case) -> str:
        return show(case.mwh, 3) if case.stake_known else "Unknown"

    @admin.display(ordering="settlement_date")
    def days(self, case: Case) -> str:
        return render_to_string("cases/days.html", {"case": case})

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
        case = get_object_or_404(Case.objects.select_related("owner").numbered(pk))
        place = Place.of(self, request, case.pk)
        if case.pk != pk and request.method == "GET":
            return redirect(place.url(case.pk))
        form = case_forms.StepForm(case, posted(request))
        if form.is_valid():
            with attempt(form):
                done = form.apply(request.actor)
                if form.cleaned_data["action"] != "note":
                    return _move_on(request, case, done, place)
                messages.success(request, done)
                return redirect(place.url(case.pk))
        alike = Case.objects.open().filter(kind=case.kind, party_id=case.party_id)
        return self.page(
            request,
            "admin/case.html",
            **about(case, request.actor),
            **case_claims.about(form.claim, request.actor),
            place=place,
            alike=0 if form.claim else alike.exclude(pk=case.pk).count(),
            alike_url=f"{self.url()}?{urlencode({'kind': case.kind, 'q': case.party_id})}",
            form=form,
            triage=case_forms.TriageForm(case),
            triage_url=place.url(case.pk, "triage"),
        )

    def triage(self, request: PortalRequest, pk: int) -> HttpResponse:
        cases = Case.objects.numbered(pk)
        case = get_object_or_404(cases)
        place = Place.of(self, request, case.pk)
        form = case_forms.TriageForm(case, request.POST)
        if form.is_valid():
            with transaction.atomic():
                casework.assign(cases, request.actor, form.cleaned_data["owner"])
                casework.refer(cases, request.actor, form.cleaned_data["waiting_on"])
            if not Place.of(self, request, case.pk).number:
                return _move_on(request, case, "Saved.", place)
            messages.success(request, "Saved.")
        else:
            messages.error(request, "Nothing was saved. Choose from the lists and save again.")
        return redirect(place.url(case.pk))


def _move_on(request: PortalRequest, case: Case, done: str, place: Place) -> HttpResponse:
    if place.number:
        done = format_html('{} That was <a href="{}">{}</a>.', done, place.url(case.pk), case)
    messages.success(request, done)
    return redirect(place.onward_url)
