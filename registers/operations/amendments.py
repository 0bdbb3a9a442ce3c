"""Amending, ending and withdrawing one stored row. Each is a submission like any other."""

from datetime import date

import polars as pl

from registers.actors import Actor
from registers.domain.batches import Batch
from registers.domain.faults import Fault, Refused
from registers.models.records import Record
from registers.operations.base import REGISTERS
from registers.operations.receipts import Receipt
from registers.operations.submission import submit


def amend(
    record: Record, batch: Batch, actor: Actor, *, reason: str = "", dry_run: bool = False
) -> Receipt:
    """Replace a row with the batch's, whose key may be different."""
    _require_authority(record, actor)
    replacing = {}
    if record.key not in batch.frame().select(record.table.key).to_dicts():
        if why := REGISTERS[record.table.name].keeps(record):
            raise Refused([Fault(why, kind="kept")])
        replacing = {record.table.name: [record.pk]}
    return submit([batch], actor, reason=reason, dry_run=dry_run, replacing=replacing)


def end(
    record: Record, last_day: date, actor: Actor, *, reason: str = "", dry_run: bool = False
) -> Receipt:
    """Give a dated row its last Settlement Day."""
    table = record.table
    if "effective_to" not in table.schema:
        raise Refused([Fault(f"{table.title} have no end. Amend or withdraw the row instead.")])
    row = pl.DataFrame([{**record.values, "effective_to": last_day}], schema=table.schema)
    return amend(record, Batch.of(table, row), actor, reason=reason, dry_run=dry_run)


def withdraw(record: Record, actor: Actor, *, reason: str = "", dry_run: bool = False) -> Receipt:
    """Take out a row that should never have been there. Its history stays."""
    nothing = Batch.of(record.table, record.table.empty())
    return amend(record, nothing, actor, reason=reason, dry_run=dry_run)


def _require_authority(record: Record, actor: Actor) -> None:
    if not REGISTERS[record.table.name].may_change(record, actor):
        message = "You may not change this row. Ask an editor of its Party, or BSCCo."
        raise Refused([Fault(message, kind="no_authority")])
