"""A receipt or a refusal as JSON, to keep until somebody looks at it."""

from dataclasses import asdict
from typing import Any

from registers.domain.faults import Fault
from registers.domain.tables import TABLES
from registers.operations.receipts import Receipt

Outcome = dict[str, Any]


def outcome_of(receipt: Receipt) -> Outcome:
    """What was done, or would be, without the rows themselves."""
    return {
        "tables": [
            {
                "name": name,
                "title": TABLES[name].title,
                "added": tally.added,
                "changed": tally.changed,
                "unchanged": tally.unchanged,
                "removed": tally.removed,
            }
            for name, tally in receipt.tables.items()
        ],
        "notes": receipt.notes,
        "waits": list(dict.fromkeys(fault.message for fault in receipt.waits)),
        "submission": receipt.submission and receipt.submission.pk,
        "claim": receipt.claim and receipt.claim.pk,
    }


def outcome_of_faults(faults: list[Fault]) -> Outcome:
    return {"faults": [asdict(fault) for fault in faults]}
