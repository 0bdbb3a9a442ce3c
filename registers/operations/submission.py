"""Submitting rows: all or nothing, checked together, with a note of what changed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from functools import partial

from django.db import IntegrityError, transaction
from django.utils import timezone

from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.faults import Fault, Refused, Stale
from registers.files import not_taken
from registers.models.claims import Claim
from registers.models.records import SUBMISSION_SETTING
from registers.models.submissions import Change, Refusal, Submission
from registers.operations.base import REGISTERS, Register, Target, Work
from registers.operations.previews import previewing
from registers.operations.previews.differences import impact_of, notes_on_later_rows
from registers.operations.receipts import Receipt, Tally
from registers.operations.review import approvals
from registers.operations.sql import execute, lock
from registers.operations.staging import tune_transaction
from registers.signals import changed

#: Held from a submission's last writes to its commit, so that ids and times rise in that order.
COMMIT_LOCK = "commit"
FAULTS_IN_THE_LOG = 100

CHANGED_MEANWHILE = (
    "The row has changed since you read it. Read it again, and then make your change."
)
NOT_AS_PREVIEWED = (
    "The register has changed since the preview, so this would no longer do just what was shown. "
    "Nothing was saved. Check it again."
)

Parts = dict[Register, list[Batch]]


def submit(
    batches: Iterable[Batch],
    actor: Actor,
    *,
    reason: str = "",
    dry_run: bool = False,
    replacing: Mapping[str, Sequence[int]] | None = None,
    approving: Claim | None = None,
    target: Target | None = None,
    expecting: str = "",
    end_left_out: bool = False,
    received_at: datetime | None = None,
) -> Receipt:
    """Check the batches as one and save them, or raise `Refused` with every fault.

    A row amends the stored row with the same key. `replacing` gives the ids, by table, of stored
    rows to take out, which the caller has made sure that the actor may change. A dry run does all
    the same work and rolls it back. `expecting` is the fingerprint of its impact: if that is no
    longer what would happen, the refusal is `Stale`. `received_at` is when a sender who had to
    queue confirmed it.
    """
    batches = list(batches)

    def carry_out() -> Receipt:
        parts = _parts(batches, actor)
        with transaction.atomic():
            if dry_run:
                previewing.begin()
            work = Work(
                actor=actor,
                submission=_begin(actor, reason),
                now=approving.submitted_at if approving else received_at or timezone.now(),
                dry_run=dry_run,
                approved=approving is not None,
                replacing=replacing or {},
                target=target,
                end_left_out=end_left_out,
            )
            tables = _write(parts, work)
            _follow_through(parts, work)
            work.notes += notes_on_later_rows(work, tables)
            impact = impact_of(work, in_full=dry_run or bool(expecting))
            if expecting and expecting != impact.fingerprint:
                raise Stale([Fault(NOT_AS_PREVIEWED, kind="stale")])
            notes = [f"{b.source}: {note}".lstrip(": ") for b in batches for note in b.notes]
            receipt = Receipt(tables, notes + work.notes, dry_run, waits=approvals.reasons(work))
            receipt.impact = impact if dry_run else None
            if impact.lost_days:
                receipt.notes.append(impact.loss_in_words)
            if dry_run or receipt.waits or not work.changes:
                transaction.set_rollback(True)
            else:
                receipt.submission = _conclude(parts, work)
        if receipt.waits and not dry_run:
            receipt.claim = approvals.hold(batches, work)
        return receipt

    try:
        return previewing.giving_way(carry_out) if dry_run else carry_out()
    except Refused as refusal:
        if not approving and not isinstance(refusal, Stale):
            _log(refusal, batches, actor, reason, dry_run)
        raise


def _parts(batches: list[Batch], actor: Actor) -> Parts:
    parts: Parts = defaultdict(list)
    if stacks := [batch for batch in batches if batch.table.name not in REGISTERS]:
        raise Refused(Fault(not_taken.PRICE_STACK, b.source, kind=not_taken.KIND) for b in stacks)
    for batch in batches:
        parts[REGISTERS[batch.table.name]].append(batch)
    if barred := [
        Fault(
            f"You may not submit {register.table.title}. {_who_may(register)}",
            batch.source,
            kind="no_authority",
        )
        for register, its_batches in parts.items()
        if not register.may_submit(actor)
        for batch in its_batches
    ]:
        raise Refused(barred)
    return dict(sorted(parts.items(), key=lambda part: (part[0].rank, part[0].table.name)))


def _who_may(register: Register) -> str:
    if not register.roles:
        return "Send them to BSCCo."
    return f"That takes an editor of a Party with the role {' or '.join(register.roles)}."


def _begin(actor: Actor, reason: str) -> Submission:
    submission = Submission.objects.create(user=actor.user, by_bscco=actor.is_bscco, reason=reason)
    execute(f"SET LOCAL {SUBMISSION_SETTING} = {submission.pk}")
    tune_transaction()
    return submission


def _write(parts: Parts, work: Work) -> dict[str, Tally]:
    lock([name for register, batches in parts.items() for name in register.stage(batches, work)])
    if work.target and work.target.version is not None:
        record, version = work.target.record, work.target.version
        if not type(record).objects.filter(pk=record.pk, submission_id=version).exists():
            raise Stale([Fault(CHANGED_MEANWHILE, kind="stale")])
    tables = {}
    for register, batches in parts.items():
        try:
            tables[register.table.name] = register.write(batches, work)
        except Refused as refusal:
            work.faults += refusal.faults
    for register in parts:
        register.check(work)
    if work.faults:
        order = {batch.source: n for n, batch in enumerate(b for bs in parts.values() for b in bs)}
        faults = dict.fromkeys(work.faults)
        raise Refused(sorted(faults, key=lambda f: (order.get(f.source, 0), f.row is None, f.row)))
    return tables


def _follow_through(parts: Parts, work: Work) -> None:
    if not work.changes:
        return
    for register in parts:
        register.finish(work)
    if work.secret_waits:  # they clash with rows that the sender may not learn of
        return
    try:
        execute("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED")
    except IntegrityError as error:
        message = "These rows overlap others in the register. Check their dates and try again."
        raise Refused([Fault(message, kind="overlap")]) from error


def _conclude(parts: Parts, work: Work) -> Submission:
    submission = work.submission
    if (target := work.target) and target.successor:
        rows = type(target.record).objects.filter(**target.successor)
        submission.succession = {
            "table": target.record.table.name,
            "ids": [target.record.pk, *rows.values_list("pk", flat=True)],
            "from_a_date": target.from_a_date,
        }
    submission.sources = list(dict.fromkeys(b.source for bs in parts.values() for b in bs))
    submission.sources_by_table = {
        register.table.name: list(dict.fromkeys(batch.source for batch in batches))
        for register, batches in parts.items()
    }
    submission.tables = sorted({change.table for change in work.changes})
    submission.party_ids = submission.party_ids or sorted(work.actor.editable_party_ids)
    lock([COMMIT_LOCK])
    submission.submitted_at = timezone.now()
    submission.save()
    Change.objects.bulk_create(_merged(work.changes))
    transaction.on_commit(partial(changed.send_robust, Submission, submission=submission))
    return submission


def _merged(changes: list[Change]) -> Iterable[Change]:
    """One note for each table and range of days."""
    merged: dict[object, Change] = {}
    for change in changes:
        first = merged.setdefault((change.table, change.first_day, change.last_day), change)
        if first.meters is None or change.meters is None:
            first.meters = None
        else:
            first.meters = sorted({*first.meters, *change.meters})
    return merged.values()


def _log(refusal: Refused, batches: list[Batch], actor: Actor, reason: str, dry_run: bool) -> None:
    tables = sorted({batch.table.name for batch in batches} & REGISTERS.keys())
    if dry_run and not any(REGISTERS[name].logs_previews for name in tables):
        return
    Refusal.objects.create(
        user=actor.user,
        by_bscco=actor.is_bscco,
        party_ids=sorted(actor.editable_party_ids),
        reason=reason,
        sources=list(dict.fromkeys(batch.source for batch in batches)),
        tables=tables,
        details=[asdict(fault) for fault in refusal.faults[:FAULTS_IN_THE_LOG]],
        fault_count=len(refusal.faults),
    )
