"""Keep the cases of one check in step with what it finds."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from registers.domain.findings import Finding
from registers.domain.labels import in_plain_words
from registers.models.cases import DISPUTE, Case, CaseEvent, Occurrence
from registers.operations.notifications import notify
from registers.operations.sql import lock

#: A kind, a subject and a Party. So two Parties never share a case, even about one meter.
Cause = tuple[str, str, str]
Found = dict[tuple[Cause, date | None], Occurrence]

Action, Status = CaseEvent.Action, Case.Status

BATCH_SIZE = 2000
NAMED_IN_A_NOTIFICATION = 10
WATT_HOUR = Decimal("0.000001")
LATER_DAYS = "Further days with the same cause will be added without another notification."
#: What a case's story says when a check moves it from one status to another.
MOVES: dict[tuple[str, str], tuple[str, str]] = {
    (Status.CLOSED, Status.OPEN): (Action.REOPENED, "The cause has returned."),
    (Status.RESOLVED, Status.OPEN): (Action.REOPENED, "The cause has spread."),
    (Status.OPEN, Status.RESOLVED): (Action.RESOLVED, "Only days that were resolved remain."),
    (Status.OPEN, Status.CLOSED): (Action.CLOSED, "The cause has gone."),
    (Status.RESOLVED, Status.CLOSED): (Action.CLOSED, "The cause has gone."),
}

_SUM_UP = """
    UPDATE registers_case kept
    SET (status, settlement_date, last_date, day_count, mwh, message, periods) = (
        WITH counted AS (
            SELECT * FROM registers_occurrence WHERE case_id = kept.id
            ORDER BY array_position(ARRAY['open', 'resolved', 'closed'], status)
            FETCH FIRST ROW WITH TIES)
        SELECT min(status), min(settlement_date), max(settlement_date),
            count(DISTINCT settlement_date), sum(mwh),
            (SELECT message FROM counted ORDER BY settlement_date DESC LIMIT 1),
            ARRAY(SELECT DISTINCT unnest(periods) FROM counted ORDER BY 1)
        FROM counted)
    WHERE id = ANY(%s) RETURNING *"""


@transaction.atomic
def reconcile(
    scope: str, findings: Iterable[Finding], *, subjects: Collection[str] | None = None
) -> list[Case]:
    """Open, update, close and reopen the cases of a scope, and return those newly opened.

    The findings are all that the check found, so whatever else it found before has gone. A check
    that looked at only some subjects names them, and leaves the other subjects' cases alone.
    Scopes that differ only in a day, such as `run:2026-06-17`, share their cases, and each speaks
    for its own day. What an analyst resolved stays so unless it spreads to further days or periods.
    """
    check = re.sub(r":\d{4}-\d\d-\d\d$", "", scope)
    found = _merged(scope, findings)
    causes = dict.fromkeys(cause for cause, _ in found)
    cases = _locked_cases(check, scope, subjects, causes)
    before = {case.pk: case.status for case in cases.values()}
    new = {cause: _new_case(check, *cause) for cause in causes if cause not in cases}
    Case.objects.bulk_create(new.values(), BATCH_SIZE)

    events, opened, reopened = [], [], []
    for case in sum_up(_record(scope, found, cases | new)):
        if case.pk not in before:
            events.append(CaseEvent(case=case, action=Action.OPENED))
            opened.append(case)
        elif case.status != before[case.pk]:
            action, text = MOVES[before[case.pk], case.status]
            events.append(CaseEvent(case=case, action=action, text=text))
            if case.is_open:
                case.waiting_on = _first_move(case.kind, case.party_id)
                reopened.append(case)
    for waiting_on in {case.waiting_on for case in reopened}:
        ids = [case.pk for case in reopened if case.waiting_on == waiting_on]
        Case.objects.filter(pk__in=ids).update(waiting_on=waiting_on)
    CaseEvent.objects.bulk_create(events, BATCH_SIZE)
    tell_parties(opened + reopened, "raised", LATER_DAYS * (check != scope))
    return opened


def sum_up(case_ids: Collection[int]) -> list[Case]:
    """Bring cases that the caller has locked into step with their occurrences."""
    cases = Case.objects.raw(_SUM_UP, [list(case_ids)]) if case_ids else ()
    return sorted(cases, key=lambda case: case.pk)


def tell_parties(cases: Iterable[Case], what_happened: str, note: str = "") -> None:
    """Send each Party one notification about its cases, however many there are."""
    by_party = defaultdict(list)
    for case in cases:
        if case.party_id:
            by_party[case.party_id].append(case)
    for party_id, own in by_party.items():
        if len(own) == 1:
            subject, link = f"Exception {what_happened}: {own[0]}", f"/exceptions/{own[0].pk}/"
            lines = [own[0].message if own[0].quotes_a_user else in_plain_words(own[0].message)]
        else:
            subject, link = f"{len(own):,} exceptions {what_happened}", "/exceptions/"
            own.sort(key=lambda case: case.mwh, reverse=True)
            lines = [in_plain_words(str(case)) for case in own[:NAMED_IN_A_NOTIFICATION]]
            if len(own) > len(lines):
                lines.append(f"and {len(own) - len(lines):,} more")
        notify([party_id], subject, "\n".join([*lines, "", note]).strip(), link)


def _merged(scope: str, findings: Iterable[Finding]) -> Found:
    """One unsaved occurrence per cause and day, with the periods and energy of all its findings."""
    found: Found = {}
    for finding in findings:
        cause, day = (
            (finding.kind, finding.subject, finding.party_id or ""),
            finding.settlement_date,
        )
        new = Occurrence(scope=scope, settlement_date=day, message=finding.message)
        each = found.setdefault((cause, day), new)
        each.periods = sorted({*each.periods, *finding.periods})
        each.mwh += abs(Decimal(finding.mwh)).quantize(WATT_HOUR)
        if finding.message not in each.message:
            each.message += f"\n{finding.message}"
    return found


def _new_case(check: str, kind: str, subject: str, party_id: str) -> Case:
    waiting_on = _first_move(kind, party_id)
    return Case(scope=check, kind=kind, subject=subject, party_id=party_id, waiting_on=waiting_on)


def _first_move(kind: str, party_id: str) -> str:
    """A finding names the Party that can put it right, but a dispute is that Party's own appeal."""
    return Case.WaitingOn.PARTY if party_id and kind != DISPUTE else Case.WaitingOn.ANALYST


def _locked_cases(
    check: str, scope: str, subjects: Collection[str] | None, causes: Collection[Cause]
) -> dict[Cause, Case]:
    # Row locks hold off analysts, but cannot stop another day's run from opening the same case.
    lock([f"cases:{check}"])
    earlier = Q(pk__in=Occurrence.objects.filter(scope=scope).values("case_id"))
    if subjects is not None:
        earlier &= Q(subject__in=subjects)
    named = Q(subject__in={subject for _, subject, _ in causes})
    cases = Case.objects.filter(earlier | named, scope=check).order_by("id").select_for_update()
    return {(case.kind, case.subject, case.party_id): case for case in cases}


def _record(scope: str, found: Found, cases: dict[Cause, Case]) -> set[int]:
    """Save what differs from the scope's last findings, and return the ids of its cases."""
    stored = Occurrence.objects.filter(scope=scope, case__in=[case.pk for case in cases.values()])
    known = {(each.case_id, each.settlement_date): each for each in stored}
    changed = []
    for (cause, day), now in found.items():
        now.case_id = cases[cause].pk
        before = known.pop((now.case_id, day), None)
        if before and before.status == Status.RESOLVED and set(now.periods) <= set(before.periods):
            now.status = Status.RESOLVED
        if before is None or _facts(before) != _facts(now):
            changed.append(now)
    gone = [each for each in known.values() if each.status != Status.CLOSED]
    Occurrence.objects.bulk_create(
        changed,
        BATCH_SIZE,
        update_conflicts=True,
        unique_fields=["case", "scope", "settlement_date"],
        update_fields=["status", "periods", "mwh", "message"],
    )
    Occurrence.objects.filter(pk__in=[each.pk for each in gone]).update(status=Status.CLOSED)
    return {each.case_id for each in changed + gone}


def _facts(each: Occurrence) -> tuple[object, ...]:
    return each.status, each.periods, each.mwh, each.message
