"""A case's Settlement Days, merged into ranges."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from registers.domain import calendar
from registers.domain.findings import is_estimated
from registers.models.cases import Case, Occurrence


@dataclass
class Span:
    """Days in a row on which a check found the same, and which stand alike."""

    first: date
    last: date
    periods: str
    status: str
    #: Empty if it is the case's own.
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
    for each in case.occurrences.order_by("settlement_date"):
        if day := each.settlement_date:
            periods = calendar.describe_periods(each.periods)
            message = "" if each.message == case.message else each.message
            span = Span(day, day, periods, each.status, message, each.mwh, case.kind)
            if spans and spans[-1].runs_into(span):
                spans[-1].last = day
                spans[-1].mwh += each.mwh
            else:
                spans.append(span)
    return spans


def standing(case: Case) -> list[Occurrence]:
    """The occurrences that the case sums up, in order of day."""
    return list(case.occurrences.filter(status=case.status).order_by("settlement_date"))
