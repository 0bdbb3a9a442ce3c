"""A case's Settlement Days, merged into ranges."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from registers.domain import calendar
from registers.domain.findings import is_estimated
from registers.models.cases import Case, Occurrence
from registers.pages.common.plain_words import finding


@dataclass
class Span:
    """Days in a row on which a check found the same, and which stand alike."""

    first: date
    last: date
    periods: str
    status: str
    #: What was found on these days and not on all the others.
    message: str
    mwh: Decimal
    kind: str

    @property
    def stake_known(self) -> bool:
        return is_estimated(self.kind, self.mwh)

    def runs_into(self, other: "Span") -> bool:
        alike = all(getattr(self, n) == getattr(other, n) for n in ("periods", "status", "message"))
        return alike and self.last + calendar.DAY == other.first


def spans_of(case: Case) -> list[Span]:
    spans: list[Span] = []
    days = list(case.occurrences.order_by("settlement_date"))
    shared = _said_of_all(case, days)
    for each in days:
        if day := each.settlement_date:
            periods = calendar.list_periods(each.periods)
            message = " ".join(s for s in _sentences(case, each.message) if s not in shared)
            span = Span(day, day, periods, each.status, message, each.mwh, case.kind)
            if spans and spans[-1].runs_into(span):
                spans[-1].last = day
                spans[-1].mwh += each.mwh
            else:
                spans.append(span)
    return spans


def headline(case: Case) -> str:
    """What was found on every day. What differs, such as a count, is left to each day's line."""
    days = list(case.occurrences.all())
    if len({each.message for each in days}) < 2 or not all(each.settlement_date for each in days):
        return finding(case)
    return " ".join(_said_of_all(case, days)) or "It differs from day to day, as set out below."


def _said_of_all(case: Case, days: list[Occurrence]) -> list[str]:
    others = [set(_sentences(case, message)) for message in {each.message for each in days}]
    return [s for s in _sentences(case, case.message) if all(s in each for each in others)]


def _sentences(case: Case, message: str) -> list[str]:
    return list(dict.fromkeys(re.split(r"(?<=\.)\s+", finding(case, message))))


def standing(case: Case) -> list[Occurrence]:
    """The occurrences that the case sums up, in order of day."""
    return list(case.occurrences.filter(status=case.status).order_by("settlement_date"))
