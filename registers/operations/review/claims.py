"""Deciding claims that wait, and disputing lost pairs."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone

from registers.actors import Actor
from registers.domain.date_words import in_words
from registers.domain.faults import Fault, Refused
from registers.domain.findings import Finding
from registers.models.cases import CaseEvent
from registers.models.claims import Claim, Loss
from registers.models.records import MODELS
from registers.operations.base import REGISTERS
from registers.operations.notifications import notify, notify_analysts
from registers.operations.receipts import Receipt
from registers.operations.review import approvals
from registers.operations.review.cases import reconcile
from registers.operations.submission import submit

CLAIMS = "/submissions/waiting/"


@transaction.atomic
def approve(claim: Claim, actor: Actor, note: str = "", *, expecting: str = "") -> Receipt:
    """Submit the rows as their sender. It is `Refused` if the registers no longer allow them.

    `expecting` is the fingerprint of a preview, which approval must still match.
    """
    _decide(claim, Claim.Status.APPROVED, actor, note)
    receipt = _submit(claim, note, expecting=expecting)
    claim.refresh_from_db()
    return receipt


def preview(claim: Claim, actor: Actor) -> Receipt:
    """What approval would do now. It is `Refused` if approval would be."""
    if not actor.is_bscco:
        raise PermissionDenied("Only an analyst previews a claim.")
    return _submit(claim, "", dry_run=True)


def _submit(claim: Claim, note: str, **how: Any) -> Receipt:
    sender = Actor.of(claim.user)
    replacing = {
        table: [
            record.pk
            for record in MODELS[table].objects.filter(pk__in=ids)
            if REGISTERS[table].may_change(record, sender)
        ]
        for table, ids in claim.replacing.items()
    }
    reason = f"{claim.reason} Approved by BSCCo. {note}".strip()
    batches = approvals.batches_of(claim)
    return submit(batches, sender, reason=reason, replacing=replacing, approving=claim, **how)


@transaction.atomic
def reject(claim: Claim, actor: Actor, note: str = "") -> None:
    _decide(claim, Claim.Status.REJECTED, actor, note)
    claim.refresh_from_db()


def _decide(claim: Claim, status: Claim.Status, actor: Actor, note: str) -> None:
    if not actor.is_bscco:
        raise PermissionDenied("Only an analyst decides a claim.")
    undecided = Claim.objects.filter(pk=claim.pk, status=Claim.Status.WAITING)
    if not undecided.update(
        status=status, decided_by=actor.user, decided_at=timezone.now(), note=note
    ):
        raise Refused([Fault(f"{claim} has been decided already.", kind="decided")])
    reconcile(claim.scope, [])
    CaseEvent.objects.filter(case__scope=claim.scope, action=CaseEvent.Action.CLOSED).update(
        author=actor.user, text=f"{status.label}. {note}".strip()
    )
    sent = f"You sent it on {in_words(timezone.localdate(claim.submitted_at))}."
    notify(claim.party_ids, f"{claim} was {status}", f"{sent} {note}".strip(), CLAIMS)


@transaction.atomic
def dispute(loss: Loss, actor: Actor, grounds: str) -> None:
    """The loser of a pair asks BSCCo to look into it. The move stands meanwhile (P344 BR4.3)."""
    if not actor.is_bscco and loss.party_id not in actor.editable_party_ids:
        raise PermissionDenied("Only the Party that lost a pair disputes it.")
    if not grounds.strip():
        raise Refused([Fault("Say why the pair is still yours.", column="grounds")])
    undisputed = Loss.objects.filter(pk=loss.pk, disputed_at=None)
    if not undisputed.update(disputed_at=timezone.now(), grounds=grounds):
        raise Refused([Fault("This is disputed already. Comment on its exception instead.")])
    loss.refresh_from_db()
    message = f"{loss}. {loss.party_id} disputes this: {grounds}"
    finding = Finding("pair_dispute", loss.import_id, message, loss.party_id)
    reconcile(f"dispute:{loss.pk}", [finding])
    notify_analysts(f"{loss.party_id} disputes the loss of {loss.import_id}", message)
