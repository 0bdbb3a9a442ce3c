"""Adding, amending, ending and withdrawing: a form, a check of the answers, and a receipt."""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path

from registers.access import SIGNED_IN, PortalRequest, Rule, access
from registers.domain.faults import Refused
from registers.models.balancing_services import Asset
from registers.models.records import Record
from registers.operations import Receipt, amendments, submit
from registers.operations.assets import issue_amsids
from registers.operations.outcomes import outcome_of
from registers.pages.attempts import posted
from registers.pages.catalogue import Entry
from registers.pages.forms import ChangeForm, EndForm, RecordForm
from registers.pages.limits import limited
from registers.pages.previews import previews_of
from registers.pages.tables import describe

EDITORS = Rule("a Party's editors and BSCCo analysts", lambda actor: actor.can_edit)


def require_submitter(request: PortalRequest, entry: Entry) -> None:
    if not entry.register.may_submit(request.actor):
        raise PermissionDenied(f"You may not submit {entry.title}.")


def _changeable(request: PortalRequest, entry: Entry, pk: int) -> Record:
    record = get_object_or_404(entry.rows(request.actor), pk=pk)
    if not entry.register.may_change(record, request.actor):
        raise PermissionDenied("You may see this record but not change it.")
    return record


def _steps(
    request: PortalRequest,
    form: ChangeForm,
    operation: Callable[..., Receipt],
    context: dict[str, Any],
) -> HttpResponseBase:
    """Show the form until a dry run passes, then the answers until they are confirmed."""
    context["form"] = form
    if not form.is_bound or "change" in request.POST or "add_line" in request.POST:
        if form.is_bound:
            form.errors.clear()
            if (wanted := request.POST.get("change", "").removeprefix("id_")) in form.fields:
                form.fields[wanted].widget.attrs["autofocus"] = True
        return render(request, "registers/form.html", context)

    confirmed = "confirm" in request.POST
    try:
        form.full_clean()
        batches = [form.batch()] if isinstance(form, RecordForm) else []
        if form.is_valid():
            reason = form.cleaned_data["why"]
            receipt = operation(*batches, reason=reason, dry_run=not confirmed)
    except Refused as refusal:
        form.place(refusal.faults)
    if form.errors:
        return render(request, "registers/form.html", context)
    if confirmed:
        request.session["receipt"] = {
            "outcome": outcome_of(receipt),
            "table": context["entry"].table.name,
            "title": context["title"],
            "answers": [{**answer, "id": ""} for answer in form.answers()],
        }
        return redirect("receipt")
    context["outcome"] = outcome_of(receipt)
    if isinstance(form, RecordForm):
        context["previews"] = previews_of(form.entry.table.name, form.rows, request.actor)
    return render(request, "registers/check.html", context)


def _about(verb: str, entry: Entry, record: Record) -> dict[str, Any]:
    title = f"{verb} {entry.singular} {describe(entry, record)}"
    return {"title": title, "entry": entry, "back": entry.record_url(record)}


@access(EDITORS)
@limited("forms")
def add(request: PortalRequest, entry: Entry) -> HttpResponseBase:
    if entry.register.model is None:
        raise Http404
    require_submitter(request, entry)
    form = RecordForm(posted(request), entry, request.actor)
    form.initial = {name: request.GET[name] for name in request.GET if name != entry.owner}
    context = {"title": f"Add {entry.singular}", "entry": entry, "back": entry.url}
    if entry.model is Asset and not form.is_bound:
        form.initial |= zip(("import_amsid", "export_amsid"), issue_amsids(2), strict=True)
        context["advice"] = (
            "New AMSIDs have been issued below. Replace them if the asset has its own,"
            " and clear the Export AMSID if it cannot export."
        )
    return _steps(
        request, form, lambda batch, **how: submit([batch], request.actor, **how), context
    )


@access(EDITORS)
@limited("forms")
def amend(request: PortalRequest, entry: Entry, pk: int) -> HttpResponseBase:
    record = _changeable(request, entry, pk)
    context = _about("Amend", entry, record)
    if "effective_to" in entry.table.schema:
        context["advice"] = (
            "This corrects the record for all of its days."
            " To change it from a certain day, add a record that starts on that day."
        )
    return _steps(
        request,
        RecordForm(posted(request), entry, request.actor, record),
        lambda batch, **how: amendments.amend(record, batch, request.actor, **how),
        context,
    )


@access(EDITORS)
@limited("forms")
def end(request: PortalRequest, entry: Entry, pk: int) -> HttpResponseBase:
    if "effective_to" not in entry.table.schema:
        raise Http404
    record = _changeable(request, entry, pk)
    form = EndForm(posted(request))
    return _steps(
        request,
        form,
        lambda **how: amendments.end(
            record, form.cleaned_data["effective_to"], request.actor, **how
        ),
        _about("End", entry, record),
    )


@access(EDITORS)
@limited("forms")
def withdraw(request: PortalRequest, entry: Entry, pk: int) -> HttpResponseBase:
    record = _changeable(request, entry, pk)
    advice = "Withdraw a record that should never have been made. It stays in the history."
    return _steps(
        request,
        ChangeForm(posted(request)),
        lambda **how: amendments.withdraw(record, request.actor, **how),
        _about("Withdraw", entry, record) | {"advice": advice},
    )


@access(SIGNED_IN)
def last_receipt(request: PortalRequest) -> HttpResponseBase:
    """The receipt for the last form. Earlier ones are in the list of submissions."""
    if "receipt" not in request.session:
        return redirect("submissions")
    return render(request, "registers/receipt.html", request.session["receipt"])


urlpatterns = [
    path("registers/<register:entry>/add/", add, name="add"),
    path("registers/<register:entry>/<int:pk>/amend/", amend, name="amend"),
    path("registers/<register:entry>/<int:pk>/end/", end, name="end"),
    path("registers/<register:entry>/<int:pk>/withdraw/", withdraw, name="withdraw"),
    path("receipt/", last_receipt, name="receipt"),
]
