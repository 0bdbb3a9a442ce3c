"""In the demo alone: meters that a Party can register, and a file that it can upload."""

import polars as pl
from django.conf import settings
from django.http import Http404, HttpResponseBase
from django.shortcuts import render
from django.urls import path, reverse
from django.utils import timezone

from registers.access import PortalRequest, access
from registers.actors import ActingParty, Actor
from registers.pages.common import downloads
from registers.pages.common.catalogue import catalogue
from registers.pages.common.menu import MenuItem
from registers.pages.editing.changes import EDITORS
from settlement_portal.demo.suggestions import TRIALS, Trial


def trials_of(actor: Actor) -> tuple[ActingParty, Trial, Trial] | None:
    """The first Party that the actor edits for, with its form and its file."""
    found = (
        (party, *TRIALS[role])
        for party in actor.parties
        for role in party.roles
        if role in TRIALS and party.party_id in actor.editable_party_ids
    )
    return next(found, None) if settings.DEMO else None


@access(EDITORS)
def things_to_try(request: PortalRequest) -> HttpResponseBase:
    if (found := trials_of(request.actor)) is None:
        raise Http404
    (party, form, file), today = found, timezone.localdate()
    context = {
        "title": "Things to try",
        "form_about": form.about,
        "form_entry": catalogue()[form.table],
        "meters": [
            (msid, reverse("add", args=[form.table], query=answers))
            for msid, answers in form.make(party, today).items()
        ],
        "file_about": file.about,
        "file_entry": catalogue()[file.table],
        "row_count": len(file.make(party, today)),
    }
    return render(request, "pages/things_to_try.html", context)


@access(EDITORS)
def file_to_try(request: PortalRequest) -> HttpResponseBase:
    if (found := trials_of(request.actor)) is None:
        raise Http404
    party, _, file = found
    if not (rows := file.make(party, timezone.localdate())):
        raise Http404
    return downloads.csv(file.table, [pl.DataFrame(rows)])


urlpatterns = [
    path("demo/", things_to_try, name="things_to_try"),
    path("demo/file.csv", file_to_try, name="file_to_try"),
]
MENU = [MenuItem("Things to try", "things_to_try", order=1, shown_to=lambda a: bool(trials_of(a)))]
