"""Keeping a submission for an analyst's approval."""

from collections.abc import Sequence

from django.db import transaction

from registers.domain.batches import ROW, Batch
from registers.domain.faults import Fault, Refused
from registers.domain.findings import Finding
from registers.domain.tables import TABLES
from registers.models.cases import APPROVAL
from registers.models.claims import Claim
from registers.operations.base import REGISTERS, Work
from registers.operations.previews.row_text import as_text, from_text
from registers.operations.review.cases import reconcile
from registers.operations.sql import lock


def reasons(work: Work) -> list[Fault]:
    """Why a submission waits, as its sender may hear it.

    A preview keeps quiet about a secret reason, or a Supplier could try every meter unseen.
    """
    if work.waits or work.dry_run or not work.secret_waits:
        return work.waits
    return [Fault("An analyst will look at this before it is registered.", kind="needs_analyst")]


@transaction.atomic
def hold(batches: Sequence[Batch], work: Work) -> Claim:
    """Keep the rows as a claim, and open its case. Sending them again makes no second claim."""
    rows: dict[str, list[dict[str, object]]] = {}
    for batch in batches:
        register = REGISTERS[batch.table.name]
        if register.model is None or (work.end_left_out and register.lists_every_row):
            message = f"Other rows need an analyst's approval. Send {batch.table.title} apart."
            raise Refused([Fault(message, batch.source, kind="needs_analyst")])
        rows.setdefault(batch.table.name, []).extend(as_text(batch.frame()))
    lock([f"claims:{work.actor.name}"])
    waits = [*work.waits, *work.secret_waits]
    claim, is_new = Claim.objects.get_or_create(
        user=work.actor.user,
        status=Claim.Status.WAITING,
        rows=rows,
        replacing={table: list(ids) for table, ids in work.replacing.items()},
        defaults={
            "submitted_at": work.now,
            "party_ids": work.submission.party_ids or sorted(work.actor.editable_party_ids),
            "reason": work.submission.reason,
            "sources": [batch.source for batch in batches],
            "tables": sorted(rows),
            "grounds": "\n".join(map(str, waits)),
        },
    )
    if is_new:
        message = f"Claimed by {', '.join(claim.party_ids)}.\n{claim.grounds}"
        reconcile(claim.scope, [Finding(APPROVAL, _subject(claim), message)])
    return claim


def batches_of(claim: Claim) -> list[Batch]:
    """The rows that a claim holds, ready to submit."""
    return [
        Batch.of(TABLES[name], from_text(TABLES[name], rows, ROW), f"claim {claim.pk}")
        for name, rows in claim.rows.items()
    ]


def _subject(claim: Claim) -> str:
    """The first meter claimed, by which the case links to the records."""
    for table, column in (
        ("msid_pairs", "import_msid"),
        ("asset_allocations", "import_amsid"),
        ("shared_meters", "primary_msid"),
    ):
        if claim.rows.get(table):
            return claim.rows[table][0][column]
    return str(claim)
