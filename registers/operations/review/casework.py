"""What people do to cases: discuss, assign, refer, resolve and reopen them."""

from collections.abc import Iterable
from uuid import uuid4

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from registers.actors import Actor
from registers.domain.faults import Fault, Refused
from registers.domain.findings import Finding
from registers.models.cases import APPROVAL, INVESTIGATION, Case, CaseEvent, Occurrence
from registers.operations.review.cases import reconcile, sum_up, tell_parties

Action = CaseEvent.Action


def may_comment(case: Case, actor: Actor) -> bool:
    return actor.is_analyst or case.party_id in actor.editable_party_ids


@transaction.atomic
def comment(case: Case, actor: Actor, text: str, *, hand_over: bool = False) -> None:
    """Write to the other side. A Party's answer puts the case back with BSCCo.

    An analyst who hands it over leaves a case that waited on BSCCo waiting on the Party.
    """
    if not may_comment(case, actor):
        raise Refused([Fault("Only an editor of the Party can comment. Ask its administrator.")])
    _record([case], Action.COMMENTED, actor, _required(text))
    if actor.is_analyst:
        tell_parties([case], "commented on", text)
        if hand_over and case.party_id:
            Case.objects.filter(pk=case.pk).waiting_on_bscco().update(
                waiting_on=Case.WaitingOn.PARTY
            )
    else:
        Case.objects.filter(pk=case.pk, waiting_on=Case.WaitingOn.PARTY).update(
            waiting_on=Case.WaitingOn.ANALYST
        )


def note(case: Case, actor: Actor, text: str) -> None:
    """Write something that only analysts see."""
    _analysts_only(actor)
    _record([case], Action.NOTED, actor, _required(text))


@transaction.atomic
def assign(cases: QuerySet[Case], actor: Actor, owner: User | None) -> int:
    _analysts_only(actor)
    text = f"Given to {owner}." if owner else "Returned to the queue."
    return _record(_update(cases.exclude(owner=owner), owner=owner), Action.ASSIGNED, actor, text)


@transaction.atomic
def refer(cases: QuerySet[Case], actor: Actor, waiting_on: str) -> int:
    """Say whose move it is. A case that no Party can see cannot wait on one."""
    _analysts_only(actor)
    to_party = waiting_on == Case.WaitingOn.PARTY
    cases = cases.filter(status=Case.Status.OPEN).exclude(waiting_on=waiting_on)
    referred = _update(cases.exclude(party_id="") if to_party else cases, waiting_on=waiting_on)
    if to_party:
        tell_parties(referred, "waiting on you")
    text = f"Waiting on {Case.WaitingOn(waiting_on).label}."
    return _record(referred, Action.REFERRED, actor, text)


@transaction.atomic
def resolve(cases: QuerySet[Case], actor: Actor, text: str) -> int:
    """Take cases off the queue. A held claim leaves it only by being approved or rejected."""
    _analysts_only(actor)
    text = _required(text)
    resolved = _move(cases.exclude(kind=APPROVAL), Case.Status.OPEN, Case.Status.RESOLVED)
    tell_parties(resolved, "resolved", text)
    return _record(resolved, Action.RESOLVED, actor, text)


@transaction.atomic
def reopen(cases: QuerySet[Case], actor: Actor, text: str) -> int:
    """Undo a resolution. A closed case reopens only if its cause returns."""
    _analysts_only(actor)
    text = _required(text)
    reopened = _move(cases, Case.Status.RESOLVED, Case.Status.OPEN)
    tell_parties(reopened, "reopened", text)
    return _record(reopened, Action.REOPENED, actor, text)


@transaction.atomic
def investigate(declaration_id: str, supplier_id: str, actor: Actor, grounds: str) -> Case:
    """Ask a Supplier for representations on a declaration (Annex S-3 11.6.2, 12.6.2)."""
    _analysts_only(actor)
    finding = Finding(INVESTIGATION, declaration_id, _required(grounds), supplier_id)
    [case] = reconcile(f"investigation:{uuid4()}", [finding])
    case.owner = actor.user
    case.save(update_fields=["owner"])
    case.events.update(author=actor.user)
    return case


def _update(cases: QuerySet[Case], **values: object) -> list[Case]:
    """Change those that still match once they are locked, and return them."""
    locked = list(cases.select_related(None).order_by("id").select_for_update())
    Case.objects.filter(pk__in=[case.pk for case in locked]).update(**values)
    return locked


def _move(cases: QuerySet[Case], old: str, new: str) -> list[Case]:
    """Give a new status to the cases that have the old one, and to their days that have it."""
    ids = [case.pk for case in _update(cases.filter(status=old), status=new)]
    Occurrence.objects.filter(case__in=ids, status=old).update(status=new)
    return sum_up(ids)


def _record(cases: Iterable[Case], action: str, actor: Actor, text: str) -> int:
    events = (CaseEvent(case=case, action=action, author=actor.user, text=text) for case in cases)
    return len(CaseEvent.objects.bulk_create(events))


def _required(text: str) -> str:
    if not text.strip():
        raise Refused([Fault("Write a note for whoever reads this next.", column="note")])
    return text.strip()


def _analysts_only(actor: Actor) -> None:
    if not actor.is_analyst:
        raise Refused([Fault("Only a BSCCo analyst can do this. Ask for it in a comment.")])
