"""Changing, correcting, ending and withdrawing one row. Each is a submission like any other."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import polars as pl

from registers.actors import Actor
from registers.domain import calendar
from registers.domain.batches import ROW, Batch
from registers.domain.date_words import in_words
from registers.domain.faults import Fault, Refused
from registers.models.records import Record, RecordQuerySet
from registers.operations.base import REGISTERS, Target
from registers.operations.previews import later_rows
from registers.operations.previews.impact import DATES, Impact, Values
from registers.operations.receipts import Receipt, Tally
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
    whole_document: bool = False,
    remove_later_rows: bool = False,
) -> Receipt:
    """Correct a row: replace it, for all its days, with the batch's, whose key may be different.

    `version` is the submission_id that the row must still have, or the refusal is `Stale`. With
    `whole_document`, what belongs to the row's whole declaration is corrected in its other rows.
    """
    _require_authority(record, actor)
    table, rows = record.table, batch.frame()
    keys = rows.select(table.key).to_dicts()
    is_replaced = record.key not in keys
    going = [record] * is_replaced + (later_rows.of(record, actor) if remove_later_rows else [])
    for each in going:
        _require_release(each)
    replacing = {table.name: [each.pk for each in going]} if going else {}
    others: Sequence[Record] = ()
    if whole_document and keys and (common := _common_changes(record, rows.row(0, named=True))):
        others = _rest_of_document(record, record.values)
        restated = [*rows.drop(ROW).to_dicts(), *(each.values | common for each in others)]
        batch = Batch.of(table, pl.DataFrame(restated, schema=table.schema), batch.source)
    successor = keys[0] if is_replaced and keys else None
    target = Target(record, successor, carried=[each.pk for each in others], version=version)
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
    values = new.row(0, named=True)
    common = _common_changes(record, values)
    is_renamed = any(values[name] != old[name] for name in table.key if name not in DATES)
    if day == old["effective_from"] and (is_renamed or not common):
        return amend(record, batch, actor, version=version, whole_document=True, **how)
    if is_renamed:
        _require_release(record)
    if values == old | {"effective_from": day}:
        message = "Nothing is different from the record as it stands. Change at least one answer."
        raise Refused([Fault(message, kind="no_change")])

    carried = REGISTERS[table.name].alongside(record, day)
    rest = _rest_of_document(record, values) if common else []
    joining = [each for each in rest if each.values["effective_from"] > day]
    rows = [values, *(each.values | common | {"effective_from": day} for each in carried)]
    rows += [each.values | common for each in joining]
    if "effective_to" in table.schema:
        earlier = (each.values for each in (record, *carried))
        rows += [
            row | {"effective_to": day - calendar.DAY}
            for row in earlier
            if row["effective_from"] < day
        ]
    whole = Batch.of(table, pl.DataFrame(rows, schema=table.schema), batch.source)
    successor = {name: values[name] for name in table.key}
    target = Target(record, successor, True, [each.pk for each in (*carried, *joining)], version)
    return submit([whole], actor, target=target, **how)


def already_changed(
    record: Record, batch: Batch, columns: Collection[str], actor: Actor, *, dry_run: bool = False
) -> Receipt | None:
    """A receipt for doing nothing, if these columns are already so from the batch's first day."""
    _require_authority(record, actor)
    table, values = record.table, batch.frame().row(0, named=True)
    day = values.get("effective_from")
    if not is_dated(type(record)) or not day or day < (record.values["effective_from"] or day):
        return None
    rows = type(record).objects.visible_to(actor).on(day)
    same = {name: values[name] for name in table.key if name not in DATES}
    current = rows.filter(pk=record.pk).first() or rows.filter(**same).first()
    moved = {name for name, value in record.values.items() if value != values[name]}
    asked = (table.schema.keys() & {*columns, *moved}) - {"effective_from"}
    if current is None or any(current.values[name] != values[name] for name in asked):
        return None
    impact = Impact() if dry_run else None
    return Receipt({table.name: Tally(unchanged=1)}, [], dry_run, impact=impact)


def _common_changes(record: Record, values: Values) -> Values:
    """The new values that belong to the record's whole document, unless it is leaving that."""
    register, old = REGISTERS[record.table.name], record.values
    if any(values[name] != old[name] for name in register.document):
        return {}
    return {name: values[name] for name in register.common if values[name] != old[name]}


def _rest_of_document(record: Record, days: Values) -> list[Record]:
    """The document's other rows that share a day with a row's dates."""
    same = {name: record.values[name] for name in REGISTERS[record.table.name].document}
    rows: RecordQuerySet = type(record).objects.all()
    rows = rows.filter(**same, effective_from__lte=days["effective_to"] or date.max)
    return list(rows.exclude(effective_to__lt=days["effective_from"]).exclude(pk=record.pk))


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
