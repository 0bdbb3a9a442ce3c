"""What an analyst is shown of a claim: its rows, and what approving them would do."""

from typing import Any

import polars as pl

from registers.actors import Actor
from registers.domain.faults import Refused
from registers.models.claims import Claim
from registers.operations.outcomes import outcome_of
from registers.operations.review import approvals, claims
from registers.pages.editing import impact

CLAIMED_ROWS_SHOWN = 200
FAULTS_SHOWN = 10


def about(claim: Claim | None, actor: Actor) -> dict[str, Any]:
    if claim is None:
        return {"claimed": {}}
    effect = _effect(claim, actor) if claim.status == Claim.Status.WAITING else {}
    return {"claim": claim, "claimed": _rows(claim), **effect}


def _effect(claim: Claim, actor: Actor) -> dict[str, Any]:
    try:
        receipt = claims.preview(claim, actor)
    except Refused as refusal:
        return {"faults": refusal.faults[:FAULTS_SHOWN], "fault_count": len(refusal.faults)}
    shown = impact.shown(receipt.impact)
    return {
        "impact": shown,
        "taking": [words for name, words in shown["ticks"].items() if name != "lose_days"],
        "outcome": impact.without_repeats(outcome_of(receipt), shown),
        "previews": impact.what_ifs(shown, actor),
    }


def _rows(claim: Claim) -> dict[str, pl.DataFrame]:
    """What an approval would register, under a heading for each table."""
    tables = {}
    for batch in approvals.batches_of(claim):
        rows = batch.frame().select(*batch.table.schema)
        part = f" (the first {CLAIMED_ROWS_SHOWN} of {len(rows):,})" * (
            len(rows) > CLAIMED_ROWS_SHOWN
        )
        tables[f"{batch.table.title} claimed{part}"] = rows.head(CLAIMED_ROWS_SHOWN)
    return tables
