"""A row's history: who changed what, when and why, as far as the reader may know."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from registers.actors import Actor
from registers.models.records import Record
from registers.models.submissions import Submission

MOST_VERSIONS = 500


@dataclass(frozen=True)
class Entry:
    when: datetime
    who: str
    why: str
    #: "added", "amended", "removed" or "changed".
    action: str
    #: Each column that changed, with its old and new values.
    changes: dict[str, tuple[Any, Any]]
    #: For a change from a date, whose action is "changed": its first day.
    since: date | None = None
    #: The first day of the row concerned, where a record has several.
    of_row_from: date | None = None


def of(record: Record, actor: Actor) -> list[Entry]:
    """Newest first. It never names another Party, such as a lost pair's new holder (P344 BR4.3)."""
    query: Any = type(record).objects.versions().visible_to(actor).filter(pk=record.pk)
    versions = sorted(query, key=lambda v: (v.superseded_by is None, v.superseded_by))
    submissions = Submission.objects.select_related("user").in_bulk(
        {id for version in versions for id in (version.submission_id, version.superseded_by) if id}
    )
    versions.sort(key=lambda version: submissions[version.submission_id].submitted_at)

    def entry(submission_id: int, action: str, old: dict, new: dict) -> Entry:
        submission = submissions[submission_id]
        changes = {
            name: (old.get(name), new.get(name))
            for name in record.table.schema
            if old.get(name) != new.get(name)
        }
        return Entry(submission.submitted_at, *_who_and_why(submission, actor), action, changes)

    entries = []
    before: dict[str, Any] = {}
    for version in versions:
        action = "amended" if before else "added"
        entries.append(entry(version.submission_id, action, before, version.values))
        before = version.values
    if versions and versions[-1].superseded_by:
        entries.append(entry(versions[-1].superseded_by, "removed", before, {}))
    return entries[::-1]


def whole(record: Record, actor: Actor) -> list[Entry]:
    """The same for a record across its changes from a date and its corrections, newest first."""
    versions, submissions = _lineage(record, actor)
    several = len({v.pk for v in versions if v.superseded_by is None}) > 1
    entries = []
    kept = [v for v in versions if v.submission_id != v.superseded_by]
    known: dict[int, dict] = {}
    for submission in sorted(submissions.values(), key=lambda s: (s.submitted_at, s.pk)):
        before = {v.pk: v.values for v in kept if v.superseded_by == submission.pk}
        after = {v.pk: v.values for v in kept if v.submission_id == submission.pk}
        for action, old, new, since in _told(before, after, known, submission, record.table.name):
            changes = {
                name: (old.get(name), new.get(name))
                for name in record.table.schema
                if old.get(name) != new.get(name) and not (since and name == "effective_from")
            }
            start = old.get("effective_from") if several and not since else None
            who, why = _who_and_why(submission, actor)
            entries.append(Entry(submission.submitted_at, who, why, action, changes, since, start))
        known |= after
    return entries[::-1]


def current_rows(record: Record, actor: Actor) -> list[Record]:
    """The rows that a record has now, oldest first. The one given may have been taken out."""
    rows = [v for v in _lineage(record, actor)[0] if v.superseded_by is None]
    return sorted(rows, key=lambda row: (row.values.get("effective_from") or date.min, row.pk))


def _lineage(record: Record, actor: Actor) -> tuple[list[Any], dict[int, Submission]]:
    """Each version of the rows that share the record's key but for its date, or took over."""
    table, every = record.table, type(record).objects.versions().visible_to(actor)
    identity = [name for name in table.key if name != "effective_from"]
    versions: dict[tuple, Any] = {}
    submissions: dict[int, Submission] = {}
    wanted = [record]
    while wanted and len(versions) < MOST_VERSIONS:
        alike: Any = every.filter(**{name: getattr(wanted[0], name) for name in identity})
        versions |= {(v.pk, v.submission_id, v.superseded_by): v for v in alike[:MOST_VERSIONS]}
        ids = {id for _, *both in versions for id in both if id} - submissions.keys()
        submissions |= Submission.objects.select_related("user").in_bulk(ids)
        held = {pk for pk, *_ in versions}
        links = (s.succession for s in submissions.values() if s.succession)
        linked = {
            pk
            for link in links
            if link["table"] == table.name and held & {*link["ids"]}
            for pk in link["ids"]
        }
        wanted = list(every.filter(pk__in=linked - held)[:1])
    return list(versions.values()), submissions


def _told(
    before: dict[int, dict],
    after: dict[int, dict],
    known: dict[int, dict],
    submission: Submission,
    table: str,
) -> Iterator[tuple[str, dict, dict, date | None]]:
    """What one submission did, with a row and the one that took over from it as one event."""
    before, link = dict(before), submission.succession or {}
    ids = link["ids"] if link.get("table") == table else []
    told: list[tuple[str, dict, dict, date | None]] = []
    for pk, new in sorted(
        after.items(), key=lambda item: item[1].get("effective_from") or date.min
    ):
        if pk in before or pk in known:
            continue
        start = new.get("effective_from")
        gave_way = (
            old_pk
            for old_pk, old in before.items()
            if start
            and (old["effective_from"] or start) <= start <= (old.get("effective_to") or start)
        )
        old_pk = ids[0] if pk in ids[1:] and ids[0] in known else next(gave_way, None)
        if old_pk is None:
            told.append(("added", {}, new, None))
        elif old_pk in after or old_pk not in before:  # it keeps its earlier days
            told.append(("changed", before.pop(old_pk, {}) or known[old_pk], new, start))
        else:
            told.append(("amended", before.pop(old_pk), new, None))
    for pk, old in before.items():
        yield ("amended" if pk in after else "removed"), old, after.get(pk, {}), None
    yield from told


def _who_and_why(submission: Submission, actor: Actor) -> tuple[str, str]:
    login = submission.user.get_username() if submission.user else "operator"
    if actor.is_bscco:
        return login, submission.reason
    parties = set(submission.party_ids)
    if submission.by_bscco:
        return "BSCCo", submission.reason if parties <= actor.party_ids else ""
    if submission.user == actor.user or parties & actor.party_ids:
        return login, submission.reason
    return "Another Party", ""
