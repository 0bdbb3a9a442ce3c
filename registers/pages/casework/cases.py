"""A Party's side of its exceptions."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path

from registers.access import SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.models.cases import Case, CaseEvent
from registers.operations.review import casework
from registers.pages.casework.case_days import headline, spans_of
from registers.pages.casework.causes import records_behind
from registers.pages.casework.cures import Cures
from registers.pages.common import downloads, plain_words
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of
from registers.pages.common.rate_limits import limited
from registers.pages.common.refusals import posted


class CaseFilter(forms.Form):
    subject = forms.CharField(label="MSID, declaration or other subject", required=False)
    status = forms.ChoiceField(choices=[*Case.Status.choices, ("any", "Any")], required=False)


class CommentForm(forms.Form):
    text = forms.CharField(
        label="Your comment",
        help_text="BSCCo and your colleagues will see it.",
        max_length=5000,
        widget=forms.Textarea({"rows": 4}),
        error_messages={"required": "Write your comment before you send it."},
    )


@access(SIGNED_IN)
def case_list(request: PortalRequest) -> HttpResponse:
    if request.actor.is_analyst:
        return redirect("admin:registers_case_changelist")
    form = CaseFilter(request.GET)
    form.is_valid()
    cases = Case.objects.visible_to(request.actor).ranked()
    if (status := form.cleaned_data.get("status") or Case.Status.OPEN) != "any":
        cases = cases.filter(status=status)
    if subject := form.cleaned_data.get("subject"):
        cases = cases.filter(subject__icontains=subject)
    context = {"title": "Exceptions", "form": form, "page": page_of(request, cases)}
    return render(request, "cases/list.html", context)


@access(SIGNED_IN)
def case_detail(request: PortalRequest, pk: int) -> HttpResponse:
    actor = request.actor
    case = get_object_or_404(Case.objects.visible_to(actor).numbered(pk))
    if actor.is_analyst:
        return redirect("admin:registers_case_change", case.pk)
    if case.pk != pk and request.method == "GET":
        return redirect(case)
    may_comment = casework.may_comment(case, actor)
    form = CommentForm(posted(request))
    if form.is_valid():
        if not may_comment:
            raise PermissionDenied("Readers cannot comment. Ask your Party's administrator.")
        casework.comment(case, actor, form.cleaned_data["text"])
        messages.success(request, "Your comment has gone to BSCCo.")
        return redirect(case)
    context = about(case, actor) | {"form": form if may_comment else None}
    return render(request, "cases/detail.html", context)


def about(case: Case, actor: Actor) -> dict[str, Any]:
    """What a case's page shows, to a Party and in the console alike."""
    cures = Cures(case, actor)
    return {
        "title": plain_words.plain(case),
        "found": headline(case),
        "fill_hint": cures.fill_hint(),
        "case": case,
        "spans": spans_of(case),
        "cures": cures.links(),
        "events": CaseEvent.objects.visible_to(actor).filter(case=case).select_related("author"),
        "behind": records_behind(case, actor),
    }


@access(SIGNED_IN)
@limited("downloads", "GET")
def case_rows(request: PortalRequest, pk: int) -> HttpResponseBase:
    """The rows that would cure a case, as a file to complete and upload."""
    case = get_object_or_404(Case.objects.visible_to(request.actor).numbered(pk))
    if (wanted := Cures(case, request.actor).rows_to_fill()) is None:
        raise Http404
    table, rows = wanted
    return downloads.csv(table, [rows])


def _may_have_cases(actor: Actor) -> bool:
    """Analysts have the console's queue. A distributor's missing factors are BSCCo's cases."""
    if actor.is_analyst:
        return False
    return actor.roles != {"distributor"} or Case.objects.visible_to(actor).exists()


def _open_cases(actor: Actor) -> int:
    cases = Case.objects.visible_to(actor)
    return (cases.waiting_on_bscco() if actor.is_analyst else cases.open()).count()


urlpatterns = [
    path("exceptions/", case_list, name="cases"),
    path("exceptions/<int:pk>/", case_detail, name="case"),
    path("exceptions/<int:pk>/rows.csv", case_rows, name="case_rows"),
]
MENU = [
    MenuItem("Admin console", "admin:index", order=20, count=_open_cases),
    MenuItem("Exceptions", "cases", order=20, shown_to=_may_have_cases, count=_open_cases),
]
