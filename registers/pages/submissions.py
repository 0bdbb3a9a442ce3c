"""What a Party has sent: what was accepted, what waits and what was refused; and pairs it lost."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse

from registers.access import SIGNED_IN, PortalRequest, access
from registers.domain.tables import TABLES
from registers.models.claims import Claim, Loss
from registers.models.submissions import Refusal, Submission
from registers.operations.review import claims
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of
from registers.pages.common.rate_limits import limited
from registers.pages.common.refusals import attempt, posted

LOGS: dict[str, tuple[str, Any]] = {
    "submissions": ("Accepted", Submission),
    "claims": ("Sent for approval", Claim),
    "refusals": ("Refused", Refusal),
}


@access(SIGNED_IN)
def log(request: PortalRequest, kind: str) -> HttpResponseBase:
    attempts = LOGS[kind][1].objects.visible_to(request.actor).select_related("user")
    if kind == "claims":
        attempts = attempts.select_related("decided_by")
    if table := TABLES.get(request.GET.get("table", "")):
        attempts = attempts.filter(tables__contains=[table.name])
    page = page_of(request, attempts.order_by("-id"))
    query = f"?table={table.name}" if table else ""
    context = {
        "title": f"Submissions of {table.title}" if table else "Submissions",
        "kind": kind,
        "page": page,
        "attempts": [(row, [TABLES[name].title for name in row.tables]) for row in page.rows],
        "tabs": [(text, reverse(name) + query) for name, (text, _) in LOGS.items()],
        "current": LOGS[kind][0],
    }
    return render(request, "registers/submissions.html", context)


@access(SIGNED_IN)
def losses(request: PortalRequest) -> HttpResponseBase:
    page = page_of(request, Loss.objects.visible_to(request.actor).order_by("-id"))
    return render(request, "registers/losses.html", {"title": "Pairs lost", "page": page})


class DisputeForm(forms.Form):
    grounds = forms.CharField(
        label="Why should it stay with you?",
        help_text="For example, the dates of your contract with the customer. BSCCo will see this.",
        widget=forms.Textarea({"rows": 5}),
        max_length=4000,
        error_messages={"required": "Give your grounds."},
    )


@access(SIGNED_IN)
@limited("forms")
def loss(request: PortalRequest, pk: int) -> HttpResponseBase:
    """A pair that another Party has claimed, which its loser may dispute (P344 BR4.3)."""
    lost = get_object_or_404(Loss.objects.visible_to(request.actor), pk=pk)
    form = DisputeForm(posted(request))
    if form.is_valid():
        with attempt(form):
            claims.dispute(lost, request.actor, form.cleaned_data["grounds"])
            messages.success(request, "Your dispute has gone to BSCCo.")
            return redirect(lost)
    context = {
        "title": f"{lost.import_id} has moved to another Party",
        "loss": lost,
        "form": form,
        "may_dispute": lost.party_id in request.actor.editable_party_ids,
    }
    return render(request, "registers/loss.html", context)


urlpatterns = [
    path("submissions/", log, {"kind": "submissions"}, name="submissions"),
    path("submissions/waiting/", log, {"kind": "claims"}, name="claims"),
    path("submissions/refused/", log, {"kind": "refusals"}, name="refusals"),
    path("losses/", losses, name="losses"),
    path("losses/<int:pk>/", loss, name="loss"),
]
MENU = [MenuItem("Submissions", "submissions", order=70)]
