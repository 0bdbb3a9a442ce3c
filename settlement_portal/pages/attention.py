"""What needs a user's attention, most pressing first."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, Q
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils import timezone
from redis import RedisError

from calculations.models.runs import Run
from registers.actors import Actor
from registers.models.claims import Claim, Loss
from registers.models.tables.balancing_services import AssetAllocation, DeliveredVolume, MsidPair
from registers.models.uploads import Upload
from registers.pages.common.words import show
from settlement_portal.installation import disks
from settlement_portal.monitoring import broker

RECENT = timedelta(days=14)
MOST_OF_A_KIND = 3
IDS_NAMED = 3


@dataclass(frozen=True)
class Matter:
    text: str
    detail: str
    url: str
    tag: str
    colour: str = "amber"
    #: Whether the top of the home page warns of it too.
    holds_up_work: bool = False


def matters(actor: Actor, day: date) -> list[Matter]:
    """Everything but open exceptions, which have a list of their own."""
    return [
        *(_stoppages() if actor.is_analyst else ()),
        *_failed_runs(actor),
        *_uploads(actor),
        *_losses(actor),
        *_missing_delivered_volumes(actor, day),
        *_claims(actor),
    ]


def _stoppages() -> Iterator[Matter]:
    """What keeps the portal from working, though its pages still answer."""
    faults = []
    try:
        if not all(map(broker.workers, broker.QUEUES)):
            faults.append("No worker is running, so runs and large uploads wait")
        if not broker.schedulers():
            faults.append("No scheduler is running, so runs that fall due will not start")
    except RedisError:
        faults.append("Redis does not answer, so nothing can be saved or run")
    if disks.nearly_full():
        faults.append("A disk is nearly full, so uploads and runs may fail")
    for fault in faults:
        yield Matter(
            fault, "Tell the portal's operator.", reverse("health"), "Stopped", "red", True
        )


def _failed_runs(actor: Actor) -> Iterator[Matter]:
    again = Run.objects.filter(
        settlement_date=OuterRef("settlement_date"),
        run_type=OuterRef("run_type"),
        pk__gt=OuterRef("pk"),
    )
    failed = Run.objects.visible_to(actor).filter(~Exists(again), status=Run.Status.FAILED)
    for run in failed.order_by("-pk")[:MOST_OF_A_KIND]:
        url = reverse("run", args=[run.pk])
        yield Matter(f"The {run} failed", "Nothing was published.", url, "Failed", "red", True)


def _uploads(actor: Actor) -> Iterator[Matter]:
    for upload in Upload.objects.visible_to(actor).unfinished().defer("outcome")[:MOST_OF_A_KIND]:
        is_ready = upload.status == Upload.Status.READY
        yield Matter(
            f"{upload.name} was not saved",
            f"{upload.title}, sent {show(upload.sent_at)}",
            upload.get_absolute_url(),
            upload.get_status_display(),
            "amber" if is_ready else "red",
        )


def _losses(actor: Actor) -> Iterator[Matter]:
    recent = Loss.objects.visible_to(actor).filter(
        party_id__in=actor.party_ids,
        disputed_at=None,
        submission__submitted_at__gt=timezone.now() - RECENT,
    )
    for loss in recent.order_by("-pk")[:MOST_OF_A_KIND]:
        detail = f"From {show(loss.effective_from)}. You may dispute it."
        text = f"{loss.import_id} has moved to another Party"
        yield Matter(text, detail, loss.get_absolute_url(), "Pair lost", "red")


def _missing_delivered_volumes(actor: Actor, day: date) -> Iterator[Matter]:
    """The Party's active pairs and assets that have no delivered volume at all on a day."""
    own = Q(party_id__in=actor.party_ids, status="active")
    sent = DeliveredVolume.objects.visible_to(actor).on(day).filter(party_id=OuterRef("party_id"))
    silent = [
        id
        for model, column, other_use in (
            (MsidPair, "import_msid", "asset_metering"),
            (AssetAllocation, "import_amsid", "differencing"),
        )
        for id in model.objects.visible_to(actor)
        .on(day)
        .filter(own, ~Q(use=other_use), ~Exists(sent.filter(import_id=OuterRef(column))))
        .order_by(column)
        .values_list(column, flat=True)
    ]
    if count := len(silent):
        named = ", ".join(silent[:IDS_NAMED]) + (" and others" if count > IDS_NAMED else "")
        yield Matter(
            f"{count:,} active pair{pluralize(count, ' has,s have')} no delivered volumes"
            f" for {show(day)}",
            f"{named}. A pair that delivered nothing needs none.",
            reverse("upload", args=["delivered_volumes"])
            if actor.can_edit
            else reverse("register", args=["delivered_volumes"]),
            "Missing",
        )


def _claims(actor: Actor) -> Iterator[Matter]:
    if count := Claim.objects.visible_to(actor).filter(status=Claim.Status.WAITING).count():
        yield Matter(
            f"{count:,} claim{pluralize(count, ' is,s are')} waiting for approval",
            "Nothing in a claim is registered until an analyst approves it.",
            reverse("admin:registers_case_changelist" if actor.is_analyst else "claims"),
            "Waiting",
            "amber" if actor.is_analyst else "blue",
        )
