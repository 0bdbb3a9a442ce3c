"""Adding, amending, ending and withdrawing: a form, a check of the answers, and a receipt."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from django.core.exceptions import PermissionDenied
from django.forms import MultipleChoiceField
from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path

from registers.access import SIGNED_IN, PortalRequest, Rule, access
from registers.domain.batches import Batch
from registers.domain.faults import Refused, Stale
from registers.models.records import Record
from registers.models.tables.balancing_services import Asset
from registers.operations import Receipt, amendments, submit
from registers.operations.outcomes import outcome_of
from registers.operations.previews import later_rows
from registers.operations.submission import NOT_AS_PREVIEWED
from registers.operations.tables.assets import issue_amsids
from registers.pages.common.catalogue import Entry
from registers.pages.common.rate_limits import limited
from registers.pages.common.refusals import posted
from registers.pages.editing import impact, next_steps
from registers.pages.editing.echoes import echoes
from registers.pages.editing.forms import ChangeForm, EndForm, RecordForm
from registers.pages.editing.stale import stale_page
from registers.pages.list_tables import describe

EDITORS = Rule("a Party's editors and BSCCo analysts", lambda actor: actor.can_edit)


def require_submitter(request: PortalRequest, entry: Entry) -> None:
    if not entry.register.may_submit(request.actor):
        raise PermissionDenied(f"You may not submit {entry.title}.")


def _opened(request: PortalRequest, entry: Entry, pk: int) -> tuple[Record, bool]:
    """The version of a record that its form was opened on, and whether that is still current."""
    rows, version = entry.rows(request.actor), request.POST.get("version", "")
    record = rows.filter(pk=pk).first()
    if record and not entry.register.may_change(record, request.actor):
        raise PermissionDenied("You may see this record but not change it.")
    if record and version in ("", str(record.submission_id)):
        return record, True
    past = rows.versions().filter(pk=pk).order_by("superseded_by")
    opened = next((each for each in past if str(each.submission_id) == version), past.last())
    if opened is None or not entry.register.may_submit(request.actor):
        raise Http404
    return opened, False


def _of_a_record(
    request: PortalRequest,
    entry: Entry,
    pk: int,
    verb: str,
    steps: Callable[[Record, dict[str, Any]], HttpResponseBase],
) -> HttpResponseBase:
    """Take a form about a record through its steps, unless the record changes under it."""
    record, is_current = _opened(request, entry, pk)
    context = _about(verb, entry, record) | {"version": record.submission_id}
    if is_current:
        with suppress(Stale):
            return steps(record, context)
    return stale_page(request, entry, record, verb.lower(), context)


def _steps(
    request: PortalRequest,
    form: ChangeForm,
    operation: Callable[..., Receipt],
    context: dict[str, Any],
) -> HttpResponseBase:
    """Show the form until a dry run passes, then what it did until that is confirmed."""
    sent = request.POST
    context["form"] = form
    if not form.is_bound or "change" in sent or "add_line" in sent:
        if form.is_bound:
            form.errors.clear()
            if (wanted := sent.get("change", "").removeprefix("id_")) in form.fields:
                form.fields[wanted].widget.attrs["autofocus"] = True
        return render(request, "registers/form.html", context)

    try:
        form.full_clean()
        batches = [form.batch()] if isinstance(form, RecordForm) else []
        if form.is_valid():
            attempt = partial(operation, *batches, reason=form.cleaned_data["why"])
            if not form.id_faults:
                return _checked_or_saved(request, attempt, context)
            attempt(dry_run=True)  # for the rules' faults to be shown at the same time
    except Stale:
        raise
    except Refused as refusal:
        form.place(refusal.faults)
    form.place(form.id_faults)
    return render(request, "registers/form.html", context)


def _checked_or_saved(
    request: PortalRequest, attempt: Callable[..., Receipt], context: dict[str, Any]
) -> HttpResponseBase:
    sent, seen = request.POST, request.POST.get("previewed", "")
    if "confirm" in sent and "previewed" not in sent:
        return _saved(request, attempt(), context)
    receipt = attempt(dry_run=True)
    shown = impact.shown(receipt.impact)
    if "confirm" in sent and seen == shown["fingerprint"]:
        context |= {"unticked": impact.unticked(shown, sent), "ticked": sent.getlist("tick")}
        if not context["unticked"]:
            with suppress(Stale):
                saved = attempt(expecting=seen)
                saved.notes += shown["dropped"][: impact.DROPPED_NAMED]
                return _saved(request, saved, context)
            receipt = attempt(dry_run=True)
            shown = impact.shown(receipt.impact)
    if "confirm" in sent and seen != shown["fingerprint"]:
        context |= {"stale": NOT_AS_PREVIEWED, "ticked": []}
    context |= {
        "outcome": impact.without_repeats(outcome_of(receipt), shown),
        "impact": shown,
        "previews": impact.what_ifs(shown, request.actor),
    }
    if isinstance(form := context["form"], RecordForm):
        context["meters"] = echoes(form.entry, form.rows.to_dicts(), request.actor)
    return render(request, "registers/check.html", context)


def _saved(request: PortalRequest, receipt: Receipt, context: dict[str, Any]) -> HttpResponseBase:
    request.session["receipt"] = {
        "outcome": outcome_of(receipt),
        "table": context["entry"].table.name,
        "title": context["title"],
        "answers": [{**answer, "id": ""} for answer in context["form"].answers()],
        **({} if receipt.claim else _links(request, context)),
    }
    return redirect("receipt")


def _links(request: PortalRequest, context: dict[str, Any]) -> dict[str, Any]:
    """Where a receipt leads: to the record as it now is and, if it is new, to what follows."""
    entry, form = context["entry"], context["form"]
    if not isinstance(form, RecordForm):
        return {"record_url": context["back"]}
    key = form.rows.select(entry.table.key).row(0, named=True)
    if (record := entry.rows(request.actor).filter(**key).first()) is None:
        return {}
    steps = [] if form.record else next_steps.after_a_record(record, request.actor)
    return {"record_url": entry.record_url(record), "next_steps": steps}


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
    _carried_over(request, form)
    context = {"title": f"Add {entry.singular}", "entry": entry, "back": entry.url}
    if entry.model is Asset and not form.is_bound:
        form.initial.update(zip(("import_amsid", "export_amsid"), issue_amsids(2), strict=True))
        context["advice"] = (
            "New AMSIDs have been issued below. Replace them if the asset has its own,"
            " and clear the Export AMSID if it cannot export."
        )
    ending = request.POST.get("left_out", "end" * ("end_left_out" in request.POST)) == "end"
    context["end_left_out"] = ending

    def operation(batch: Batch, **how: Any) -> Receipt:
        return submit([batch], request.actor, end_left_out=ending, **how)

    return _steps(request, form, operation, context)


def _carried_over(request: PortalRequest, form: ChangeForm) -> None:
    """Start from the answers in the address: a link's, or those that a stale form had changed."""
    for name in form.fields.keys() & request.GET.keys():
        several = isinstance(form.fields[name], MultipleChoiceField)
        if not form.fields[name].disabled:
            form.initial[name] = request.GET.getlist(name) if several else request.GET[name]


@access(EDITORS)
@limited("forms")
def amend(request: PortalRequest, entry: Entry, pk: int) -> HttpResponseBase:
    def steps(record: Record, context: dict[str, Any]) -> HttpResponseBase:
        form = RecordForm(posted(request), entry, request.actor, record)
        _carried_over(request, form)

        def operation(batch: Batch, **how: Any) -> Receipt:
            how["version"] = record.submission_id
            if form.is_from_a_date:
                return amendments.change_from(record, batch, request.actor, **how)
            whole = bool(form.cleaned_data.get("how"))
            return amendments.amend(record, batch, request.actor, whole_document=whole, **how)

        return _steps(request, form, operation, context)

    return _of_a_record(request, entry, pk, "Amend", steps)


@access(EDITORS)
@limited("forms")
def end(request: PortalRequest, entry: Entry, pk: int) -> HttpResponseBase:
    if "effective_to" not in entry.table.schema:
        raise Http404

    def steps(record: Record, context: dict[str, Any]) -> HttpResponseBase:
        form = EndForm(posted(request), later=later_rows.of(record, request.actor))
        _carried_over(request, form)

        def operation(**how: Any) -> Receipt:
            day, version = form.cleaned_data["effective_to"], record.submission_id
            how["remove_later_rows"] = form.removes_later_rows
            return amendments.end(record, day, request.actor, version=version, **how)

        return _steps(request, form, operation, context)

    return _of_a_record(request, entry, pk, "End", steps)


@access(EDITORS)
@limited("forms")
def withdraw(request: PortalRequest, entry: Entry, pk: int) -> HttpResponseBase:
    def steps(record: Record, context: dict[str, Any]) -> HttpResponseBase:
        context["advice"] = (
            "Withdraw a record that should never have been made. It stays in the history."
        )
        operation = partial(
            amendments.withdraw, record, request.actor, version=record.submission_id
        )
        return _steps(request, ChangeForm(posted(request)), operation, context)

    return _of_a_record(request, entry, pk, "Withdraw", steps)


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
