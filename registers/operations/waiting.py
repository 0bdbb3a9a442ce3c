"""Keeping a submission for an analyst's approval."""

import json
from collections.abc import Sequence

import polars as pl
from django.db import transaction

from registers.domain.batches import ROW, Batch
from registers.domain.faults import Fault, Refused
from registers.domain.findings import Finding
from registers.domain.tables import TABLES
from registers.models.cases import APPROVAL
from registers.models.claims import Claim
from registers.operations.base import REGISTERS, Work
from registers.operations.cases import reconcile
from registers.operations.sql import lock

_INSTANT = "%Y-%m-%dT%H:%M:%S%.6fZ"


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
        if REGISTERS[batch.table.name].model is None:
            message = f"Other rows need an analyst's approval. Send {batch.table.title} apart."
            raise Refused([Fault(message, batch.source, kind="needs_analyst")])
        rows.setdefault(batch.table.name, []).extend(_as_text(batch.frame()))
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
    batches = []
    for name, rows in claim.rows.items():
        table = TABLES[name]
        text = {c.name: pl.List(pl.String) if c.many else pl.String() for c in table.columns}
        frame = pl.DataFrame(rows, schema={**text, ROW: pl.String()})
        typed = (_from_text(pl.col(name), dtype) for name, dtype in table.schema.items())
        batches.append(Batch.of(table, frame.with_columns(typed), f"claim {claim.pk}"))
    return batches


def _as_text(frame: pl.DataFrame) -> list[dict[str, object]]:
    text = frame.with_columns(pl.selectors.datetime().dt.to_string(_INSTANT))
    return json.loads(text.with_columns((~pl.selectors.list()).cast(pl.String)).write_json())


def _from_text(text: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    match dtype:
        case pl.Boolean():
            return text == "true"
        case pl.Date():
            return text.str.to_date("%Y-%m-%d")
        case pl.Datetime():
            return text.str.to_datetime(_INSTANT, time_unit="us", time_zone="UTC")
        case _:
            return text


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
