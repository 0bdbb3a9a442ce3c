"""Which rows of which Allocation Schedule apply in a Settlement Period (BSCP550 4.3)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

import polars as pl

from registers.domain import calendar
from registers.domain.quantities import WH_PER_KWH

FIXED_BLOCK_METHODS = ("fixed_block", "multiple_fixed_block")


@dataclass(frozen=True)
class Row:
    """What a schedule gives one MSID."""

    schedule_id: str
    method: str
    msid: str
    value: Decimal | None = None
    max_kwh: Decimal | None = None
    rounding_kwh: Decimal | None = None
    fallback_percent: Decimal | None = None

    @cached_property
    def step_wh(self) -> int:
        """What a share is rounded to: the whole kWh, or the agreed tenth (BSCP550 4.2.5.3)."""
        return int((self.rounding_kwh or 1) * WH_PER_KWH)


@dataclass(frozen=True)
class Schedule:
    effective_from: date
    submitted_at: datetime
    #: By Settlement Period, in ascending order of MSID. None has the rows that name no period.
    rows: dict[int | None, list[Row]]

    def rows_for(self, period: int) -> list[Row]:
        """A period's own rows, else those for every period, else the last period's."""
        return (
            self.rows.get(period)
            or self.rows.get(None)
            or self.rows[max(p or 0 for p in self.rows)]
        )


def read_schedules(rows: pl.DataFrame) -> dict[str, list[Schedule]]:
    """Each Primary MSID's schedules, foremost first: latest date, then latest submission."""
    found: dict[str, dict[str, Schedule]] = defaultdict(dict)
    ordered = rows.sort(
        "effective_from",
        "submitted_at",
        "schedule_id",
        "msid",
        descending=[True, True, True, False],
    )
    names = [field.name for field in fields(Row)]
    for row in ordered.iter_rows(named=True):
        fresh = Schedule(row["effective_from"], row["submitted_at"], {})
        schedule = found[row["primary_msid"]].setdefault(row["schedule_id"], fresh)
        entry = Row(*(row[name] for name in names))
        schedule.rows.setdefault(row["settlement_period"], []).append(entry)
    return {primary: list(schedules.values()) for primary, schedules in found.items()}


def nominated(schedules: Sequence[Schedule], day: date, period: int) -> list[Row]:
    """The rows of the foremost schedule submitted by Gate Closure (BSCP550 4.3.1, Annex S-3 3.6.6).

    With none there are no rows, and the Primary takes everything (Annex S-3 3.6.8, 3.6.9).
    """
    closure = calendar.gate_closure(day, period)
    for schedule in schedules:
        if schedule.effective_from <= day and schedule.submitted_at <= closure:
            return schedule.rows_for(period)
    return []


def over_capacity(rows: Sequence[Row]) -> bool:
    """Whether fixed blocks total more than the Relevant Capacity Limit (Annex S-3 3.6.7)."""
    if not rows or rows[0].method not in FIXED_BLOCK_METHODS:
        return False
    limits = [row.max_kwh for row in rows if row.max_kwh is not None]
    return bool(limits) and sum(row.value or 0 for row in rows) > min(limits)


def applying(schedules: Sequence[Schedule], day: date, period: int) -> tuple[list[Row], bool]:
    """The rows that split a period's reading, and whether they stand in for the day's own.

    Blocks over capacity give way to what applied in that period the day before, or in its last
    period if it was shorter (Annex S-3 3.6.7).
    """
    gave_way = False
    while over_capacity(rows := nominated(schedules, day, period)):
        day, gave_way = day - calendar.DAY, True
        period = min(period, calendar.period_count(day))
    return rows, gave_way
