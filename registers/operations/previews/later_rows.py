"""A record's later rows, which a change to an earlier one leaves as they are."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from django.db.models import Q

from registers.actors import Actor
from registers.domain import calendar
from registers.domain.date_words import in_words
from registers.models.records import Record, RecordQuerySet
from registers.operations.base import REGISTERS, Work
from registers.operations.previews.impact import RowChange, Values

RECORDS_NAMED = 20


def of(record: Record, actor: Actor) -> list[Record]:
    """The rows that carry a record on after this one ends, and that the actor may change."""
    register, last = REGISTERS[record.table.name], record.values.get("effective_to")
    if last is None or not register.lineage:
        return []
    same = {name: record.values[name] for name in register.lineage}
    visible: RecordQuerySet = type(record).objects.visible_to(actor)
    rows = visible.filter(**same, effective_from__gt=last)
    return [row for row in rows.order_by("effective_from") if register.may_change(row, actor)]


def notes(model: type[Record], changes: Sequence[RowChange], work: Work) -> Iterator[str]:
    """Say where a later row cuts a change short, or brings back what it ends."""
    register = REGISTERS[model.table.name]

    def record_of(row: Values) -> tuple[object, ...]:
        return tuple(row[name] for name in register.lineage)

    touched = sorted(_asked_about(model, changes, work), key=lambda pair: _start(pair[0]))
    last = {record_of(row): (row, is_gone) for row, is_gone in touched}
    ending = {key: each for key, each in last.items() if each[0].get("effective_to", True)}
    if not ending:
        return
    wanted = (Q(*zip(register.lineage, key, strict=True)) for key in ending)
    starts: dict[tuple[object, ...], list[date]] = defaultdict(list)
    for stored in model.objects.visible_to(work.actor).filter(Q(*wanted, _connector=Q.OR)):
        starts[record_of(stored.values)].append(_start(stored.values))
    found = []
    for key, (row, is_gone) in ending.items():
        after = row.get("effective_to") or _start(row)
        if later := [day for day in starts[key] if day > after]:
            found.append(_in_words(row[register.subject], row, min(later), is_gone=is_gone))
    yield from found[:RECORDS_NAMED]
    if (more := len(found) - RECORDS_NAMED) > 0:
        yield f"{more:,} more records have later rows, which stay as they are."


def _asked_about(
    model: type[Record], changes: Sequence[RowChange], work: Work
) -> list[tuple[Values, bool]]:
    """Each row as it is left, and whether it has gone. With a target, just that row."""
    rows = [(change.after or change.before or {}, change.after is None) for change in changes]
    if (target := work.target) and type(target.record) is model:
        key = target.successor or target.record.key
        return [each for each in rows if all(each[0][name] == key[name] for name in key)]
    return [(row, is_gone) for row, is_gone in rows if not is_gone]


def _start(row: Values) -> date:
    return row["effective_from"] or date.min


def _in_words(subject: str, row: Values, resumes: date, *, is_gone: bool) -> str:
    day, eve = in_words(resumes), resumes - calendar.DAY
    if is_gone:
        return f"{subject} still applies from {day}, when a later row starts."
    if (last := row.get("effective_to") or eve) < eve:
        return (
            f"{subject} ends on {in_words(last)} but comes back on {day}, when a later row "
            "starts. To end it for good, take out its later rows too."
        )
    return (
        f"This change to {subject} stops on {in_words(eve)}. A later row applies from {day}, and "
        "keeps its own values."
    )
