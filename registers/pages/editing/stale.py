"""The page for a form whose record somebody else has changed since it was opened."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from registers.access import PortalRequest
from registers.models.records import Record
from registers.models.submissions import Submission
from registers.operations import history
from registers.pages.common.catalogue import Entry
from registers.pages.common.words import label
from registers.pages.editing.forms import as_typed


def stale_page(
    request: PortalRequest, entry: Entry, opened: Record, route: str, context: dict[str, Any]
) -> HttpResponse:
    """`opened` is the version that the form showed. The user's own changes go on to a new form."""
    actor, since = request.actor, Submission.objects.get(pk=opened.submission_id).submitted_at
    typed = _changed_answers(request, opened)
    current = [
        r for r in history.current_rows(opened, actor) if entry.register.may_change(r, actor)
    ]
    day = typed.get("effective_from", [""])[0] or "9"
    begun = [row for row in current if str(row.values.get("effective_from") or "") <= day]
    now = next(iter([*begun[-1:], *current]), None)
    kept = {name: request.POST[name] for name in ("how", "why") if request.POST.get(name)}
    query = urlencode(typed | kept, doseq=True)
    context |= {
        "record": opened,
        "events": [event for event in history.whole(opened, actor) if event.when > since],
        "answers": [{"label": label(name), "text": " ".join(text)} for name, text in typed.items()],
        "again": now and f"{reverse(route, args=[entry, now.pk])}?{query}",
        "back": entry.record_url(now or opened),
    }
    return render(request, "registers/stale.html", context, status=409)


def _changed_answers(request: PortalRequest, opened: Record) -> dict[str, list[str]]:
    def words(value: Any) -> list[str]:
        return " ".join(value if isinstance(value, list) else [value or ""]).split()

    return {
        name: request.POST.getlist(name)
        for name, value in opened.values.items()
        if name in request.POST and words(request.POST.getlist(name)) != words(as_typed(value))
        if name != "effective_from" or request.POST[name]
    }
