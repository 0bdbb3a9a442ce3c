"""A row's history: who changed what, when and why, as far as the reader may know."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from registers.actors import Actor
from registers.models.records import Record
from registers.models.submissions import Submission


@dataclass(frozen=True)
class Entry:
    when: datetime
    who: str
    why: str
    #: "added", "amended" or "removed".
    action: str
    #: Each column that changed, with its old and new values.
    changes: dict[str, tuple[Any, Any]]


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
