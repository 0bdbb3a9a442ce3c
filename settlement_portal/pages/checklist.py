"""The steps from an empty home to its first published run, ticked by what is stored.

Each tick asks only whether a table has a row, so none costs more on a large register.
"""

from dataclasses import dataclass
from datetime import date

from django.db.models import Max
from django.urls import reverse
from django.utils import timezone

from calculations.models.runs import Run
from registers.actors import Actor
from registers.domain import calendar
from registers.models.records import MODELS
from registers.models.submissions import Change
from registers.models.tables.metering import GspGroupTake
from registers.pages.common.plain_words import plain

#: The tables to upload, in an order that the registers' rules allow.
UPLOADS = {
    "parties": ("Upload Parties", "The Suppliers, and anybody else who takes part."),
    "bm_units": ("Upload BM Units", "A Base BM Unit for each Supplier in each of its GSP Groups."),
    "metering_systems": ("Upload Metering Systems", "Each meter, with its Supplier and its kind."),
    "readings": ("Upload readings", "Half-hourly, for a Settlement Day that has ended."),
    "line_loss_factors": ("Upload Line Loss Factors", "For that day, and those meters' LLF ids."),
    "gsp_group_takes": ("Upload GSP Group Takes", "For that day. Volumes are corrected to them."),
}
#: What the starter set stands in for, and the link to upload each instead.
STANDING_DATA = {
    "consumption_component_classes": "classes",
    "load_shape_categories": "categories",
    "parameters": "parameters",
}


@dataclass(frozen=True)
class Step:
    text: str
    detail: str
    url: str
    is_done: bool = False
    #: Other ways to do it, as words and addresses.
    others: tuple[tuple[str, str], ...] = ()


def is_shown_to(actor: Actor | None) -> bool:
    """A published run of the Code's is never deleted, so the checklist does not come back."""
    return bool(actor and actor.is_analyst) and not Run.objects.published().official().exists()


def steps() -> list[Step]:
    uploads = [
        Step(text, detail, reverse("upload", args=[table]), _has_rows(table))
        for table, (text, detail) in UPLOADS.items()
    ]
    return [_standing_data(), *uploads, _run()]


def _has_rows(table: str) -> bool:
    rows = Change.objects.filter(table=table) if table == "readings" else MODELS[table].objects
    return rows.exists()


def _standing_data() -> Step:
    """A run can do without parameters, which have defaults."""
    return Step(
        "Load standing data",
        "Take the illustrative starter set, or upload the Panel's",
        reverse("starter"),
        all(_has_rows(table) for table in STANDING_DATA if table != "parameters"),
        tuple((text, reverse("upload", args=[table])) for table, text in STANDING_DATA.items()),
    )


def _run() -> Step:
    if run := Run.objects.unfinished().official().order_by("pk").first():
        url = reverse("admin:calculations_run_change", args=[run.pk])
        return Step("Watch the run", plain(f"The {run} is {run.status}."), url)
    day = _day_to_settle()
    return Step(
        "Start a run",
        "You see what the day lacks before it starts.",
        reverse("admin:calculations_run_add", query={"day": str(day)} if day else None),
    )


def _day_to_settle() -> date | None:
    """Of the ended days in the last readings loaded, the latest with a Take, or else the first."""
    yesterday = calendar.settlement_day(timezone.now()) - calendar.DAY
    note = Change.objects.filter(table="readings", first_day__lte=yesterday).order_by("pk").last()
    if note is None:
        return None
    days = note.first_day, min(note.last_day or yesterday, yesterday)
    takes = GspGroupTake.objects.filter(settlement_date__range=days)
    return takes.aggregate(day=Max("settlement_date"))["day"] or note.first_day
