"""Keep the cases of one check in step with what it finds."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal

from django.db import transaction

from registers.domain.findings import Finding
from registers.models.cases import DISPUTE, Case, CaseEvent
from registers.operations.notifications import notify
from registers.operations.sql import lock

Cause = tuple[str, str, str, date | None]

BATCH_SIZE = 2000
NAMED_IN_A_NOTIFICATION = 10
WATT_HOUR = Decimal("0.000001")


@transaction.atomic
def reconcile(
    scope: str, findings: Iterable[Finding], *, subjects: Collection[str] | None = None
) -> list[Case]:
    """Open, update, close and reopen the cases of a scope, and return those newly opened.

    The findings are all that the check found, so the scope's other cases close. A check that
    looked at only some subjects names them, and leaves the other subjects' cases alone.
    A case that an analyst resolved stays resolved unless it spreads to further periods.
    """
    found = _merged(scope, findings)
    known = _locked_cases(scope, subjects, found)

    opened, reopened, updated = [], [], []
    for cause, case in found.items():
        before = known.pop(cause, None)
        if before is None:
            opened.append(case)
            continue
        case.pk = before.pk
        if _has_returned(before, case):
            reopened.append(case)
        elif (case.periods, case.mwh, case.message) != (before.periods, before.mwh, before.message):
            case.status, case.waiting_on = before.status, before.waiting_on
            updated.append(case)
    closed = [case for case in known.values() if case.status != Case.Status.CLOSED]

    Case.objects.bulk_create(opened, BATCH_SIZE)
    Case.objects.bulk_create(
        reopened + updated,
        BATCH_SIZE,
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=["status", "waiting_on", "periods", "mwh", "message"],
    )
    Case.objects.filter(pk__in=[case.pk for case in closed]).update(status=Case.Status.CLOSED)
    stories = [
        (opened, CaseEvent.Action.OPENED, ""),
        (reopened, CaseEvent.Action.REOPENED, "The cause has returned."),
        (closed, CaseEvent.Action.CLOSED, "The cause has gone."),
    ]
    CaseEvent.objects.bulk_create(
        (
            CaseEvent(case_id=case.pk, action=action, text=text)
            for cases, action, text in stories
            for case in cases
        ),
        BATCH_SIZE,
    )
    tell_parties(opened + reopened, "raised")
    return opened


def tell_parties(cases: Iterable[Case], what_happened: str, note: str = "") -> None:
    """Send each Party one notification about its cases, however many there are."""
    by_party = defaultdict(list)
    for case in cases:
        if case.party_id:
            by_party[case.party_id].append(case)
    for party_id, own in by_party.items():
        if len(own) == 1:
            subject, link = f"Exception {what_happened}: {own[0]}", f"/exceptions/{own[0].pk}/"
            lines = [own[0].message]
        else:
            subject, link = f"{len(own):,} exceptions {what_happened}", "/exceptions/"
            own.sort(key=lambda case: case.mwh, reverse=True)
            lines = [str(case) for case in own[:NAMED_IN_A_NOTIFICATION]]
            if len(own) > len(lines):
                lines.append(f"and {len(own) - len(lines):,} more")
        notify([party_id], subject, "\n".join([*lines, "", note]).strip(), link)


def _merged(scope: str, findings: Iterable[Finding]) -> dict[Cause, Case]:
    """One unsaved case per cause, with the periods and energy of all its findings."""
    cases: dict[Cause, Case] = {}
    for finding in findings:
        new = Case(
            scope=scope,
            kind=finding.kind,
            subject=finding.subject,
            party_id=finding.party_id or "",
            settlement_date=finding.settlement_date,
            message=finding.message,
            waiting_on=_first_move(finding),
        )
        case = cases.setdefault(_cause(new), new)
        case.periods = sorted({*case.periods, *finding.periods})
        case.mwh += abs(Decimal(finding.mwh)).quantize(WATT_HOUR)
        if finding.message not in case.message:
            case.message += f"\n{finding.message}"
    return cases


def _first_move(finding: Finding) -> str:
    """A finding names the Party that can put it right, but a dispute is that Party's own appeal."""
    on_party = finding.party_id and finding.kind != DISPUTE
    return Case.WaitingOn.PARTY if on_party else Case.WaitingOn.ANALYST


def _locked_cases(
    scope: str, subjects: Collection[str] | None, found: dict[Cause, Case]
) -> dict[Cause, Case]:
    # Row locks hold off analysts, but cannot stop a second check from opening the same case.
    lock([f"cases:{scope}"])
    cases = Case.objects.filter(scope=scope).order_by("id").select_for_update()
    if subjects is not None:
        cases = cases.filter(subject__in={*subjects, *(case.subject for case in found.values())})
    return {_cause(case): case for case in cases}


def _cause(case: Case) -> Cause:
    return case.kind, case.subject, case.party_id, case.settlement_date


def _has_returned(before: Case, now: Case) -> bool:
    if before.status == Case.Status.RESOLVED:
        return not set(now.periods) <= set(before.periods)
    return before.status == Case.Status.CLOSED
