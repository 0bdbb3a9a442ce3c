"""The starter set: what loading or removing it would do, and the button that does it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path

from registers import starter_set
from registers.access import ANALYSTS, PortalRequest, access
from registers.domain.faults import Stale
from registers.operations import Receipt
from registers.operations.outcomes import outcome_of
from registers.operations.submission import NOT_AS_PREVIEWED
from registers.operations.tables import starter
from registers.pages.common.menu import MenuItem
from registers.pages.common.rate_limits import limited
from registers.pages.common.words import label
from registers.pages.editing import impact

CONTENTS = {
    "consumption_component_classes": (
        "Consumption and losses, actual and other, for each kind of meter. "
        "Each has a scaling weight of 1."
    ),
    "load_shape_categories": (
        f"One for each kind of meter, with a de-minimis count of {starter_set.DE_MINIMIS} "
        "and off-peak from 00:00 to 07:00 UTC."
    ),
    "parameters": ", ".join(f"{label(n)} is {v}" for n, v in starter_set.PARAMETERS.items()) + ".",
    "gsp_groups": "The real ids and names, for reference.",
}


@access(ANALYSTS)
@limited("forms")
def load(request: PortalRequest) -> HttpResponseBase:
    context = {
        "title": "Starter set",
        "is_held": any(rows.exists() for rows in starter.held().values()),
    }
    return _previewed(request, starter.load, "The starter set is loaded.", context)


@access(ANALYSTS)
@limited("forms")
def remove(request: PortalRequest) -> HttpResponseBase:
    context = {"title": "Remove the starter set", "removing": True}
    return _previewed(request, starter.remove, "The starter set is removed.", context)


def _previewed(
    request: PortalRequest, operation: Callable[..., Receipt], done: str, context: dict[str, Any]
) -> HttpResponseBase:
    """Show a dry run, until one is confirmed that still holds."""
    receipt = operation(request.actor, dry_run=True)
    shown, sent = impact.shown(receipt.impact), request.POST
    if request.method == "POST":
        is_as_shown = sent.get("previewed") == shown["fingerprint"]
        if is_as_shown and (unticked := impact.unticked(shown, sent)):
            context |= {"unticked": unticked, "ticked": sent.getlist("tick")}
        else:
            with suppress(Stale):
                if is_as_shown:
                    operation(request.actor, expecting=shown["fingerprint"])
                    messages.success(request, done)
                    return redirect("home")
            context["stale"] = NOT_AS_PREVIEWED
    outcome = impact.without_repeats(outcome_of(receipt), shown)
    context |= {
        "outcome": outcome,
        "tables": [(table, CONTENTS[table["name"]]) for table in outcome["tables"]],
        "impact": shown | {"tables": []},  # they are summed up in place of being listed
    }
    return render(request, "registers/starter.html", context)


urlpatterns = [
    path("starter-set/", load, name="starter"),
    path("starter-set/remove/", remove, name="remove_starter"),
]
MENU = [MenuItem("Starter set", "starter", "Registers", order=1000)]
