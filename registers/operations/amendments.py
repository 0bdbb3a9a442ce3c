"""Changing, correcting, ending and withdrawing one row. Each is a submission like any other."""

from datetime import date
from typing import Any

import polars as pl

from registers.actors import Actor
from registers.domain import calendar
from registers.domain.batches import ROW, Batch
from registers.domain.faults import Fault, Refused
from registers.models.records import Record
from registers.operations.base import REGISTERS, Target
from registers.operations.impact import DATES, in_words
from registers.operations.receipts import Receipt
from registers.operations.submission import submit


def amend(
    record: Record,
    batch: Batch,
    actor: Actor,
    *,
    reason: str = "",
    dry_run: bool = False,
    version: int | None = None,
    expecting: str = "",
) -> Receipt:
    """Correct a row: replace it, for all its days, with the batch's, whose key may be different.

    `version` is the submission_id that the row must still have, or the refusal is `Stale`.
    """
    _require_authority(record, actor)
    replacing, keys = {}, batch.frame().select(record.table.key).to_dicts()
    if record.key not in keys:
        _require_release(record)
        replacing = {record.table.name: [record.pk]}
    target = Target(record, keys[0] if replacing and keys else None, version=version)
    how: dict[str, Any] = {"reason": reason, "dry_run": dry_run, "expecting": expecting}
    return submit([batch], actor, replacing=replacing, target=target, **how)


def is_dated(model: type[Record]) -> bool:
    """Whether a record of this register can be changed from a date."""
    return "effective_to" in model.table.schema or bool(model.series)


def change_from(
    record: Record, batch: Batch, actor: Actor, *, version: int | None = None, **how: Any
) -> Receipt:
    """Change a record from the effective_from of the batch's one row, and keep its earlier days."""
    _require_authority(record, actor)
    table, new = record.table, batch.frame().drop(ROW)
    if not is_dated(type(record)):
        raise Refused([Fault(f"{table.title} do not change from a date. Correct the row instead.")])
    day, old = new["effective_from"].item(), record.values
    _require_own_day(record, day)
    if day == old["effective_from"]:
        return amend(record, batch, actor, version=version, **how)
    values = new.row(0, named=True)
    if any(values[name] != old[name] for name in table.key if name not in DATES):
        _require_release(record)
    if values == old | {"effective_from": day}:
        message = "Nothing is different from the record as it stands. Change at least one answer."
        raise Refused([Fault(message, kind="no_change")])

    carried = REGISTERS[table.name].alongside(record, day)
    rows = [values, *(each.values | {"effective_from": day} for each in carried)]
    if "effective_to" in table.schema:
        earlier = (each.values for each in (record, *carried))
        rows += [
            row | {"effective_to": day - calendar.DAY}
            for row in earlier
            if row["effective_from"] < day
        ]
    whole = Batch.of(table, pl.DataFrame(rows, schema=table.schema), batch.source)
    successor = {name: values[name] for name in table.key}
    target = Target(record, successor, True, [each.pk for each in carried], version)
    return submit([whole], actor, target=target, **how)


def end(
    record: Record,
    last_day: date,
    actor: Actor,
    *,
    reason: str = "",
    dry_run: bool = False,
    **how: Any,
) -> Receipt:
    """Give a dated row its last Settlement Day."""
    table = record.table
    if "effective_to" not in table.schema:
        raise Refused([Fault(f"{table.title} have no end. Amend or withdraw the row instead.")])
    row = pl.DataFrame([{**record.values, "effective_to": last_day}], schema=table.schema)
    return amend(record, Batch.of(table, row), actor, reason=reason, dry_run=dry_run, **how)


def withdraw(
    record: Record, actor: Actor, *, reason: str = "", dry_run: bool = False, **how: Any
) -> Receipt:
    """Take out a row that should never have been there. Its history stays."""
    nothing = Batch.of(record.table, record.table.empty())
    return amend(record, nothing, actor, reason=reason, dry_run=dry_run, **how)


def _require_own_day(record: Record, day: date | None) -> None:
    first = record.values["effective_from"]
    if day is None:
        message = "Give the first day of the change."
    elif type(record).objects.on(day).filter(pk=record.pk).exists():
        return
    elif first and day < first:
        message = (
            f"This record starts on {in_words(first)}. Give that day or a later one. To move its "
            "start, correct it instead."
        )
    else:
        message = (
            f"This record no longer applies on {in_words(day)}. Give an earlier day, or change the "
            "record that applies then."
        )
    raise Refused([Fault(message, column="effective_from", kind="not_its_day")])


def _require_release(record: Record) -> None:
    if why := REGISTERS[record.table.name].keeps(record):
        raise Refused([Fault(why, kind="kept")])


def _require_authority(record: Record, actor: Actor) -> None:
    if not REGISTERS[record.table.name].may_change(record, actor):
        message = "You may not change this row. Ask an editor of its Party, or BSCCo."
        raise Refused([Fault(message, kind="no_authority")])
