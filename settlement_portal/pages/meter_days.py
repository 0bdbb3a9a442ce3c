"""A meter's readings by Settlement Period, for the days on which an actor may see them."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.db.models import Max
from django.utils import timezone

from calculations.ingest import readings
from calculations.models.runs import Run
from calculations.models.stored_files import ReadingFile
from registers.actors import Actor
from registers.domain import calendar
from registers.domain.quantities import ACTUAL_QUALITIES
from registers.operations.readings_access import visible_days


@dataclass(frozen=True)
class Period:
    """One Settlement Period of a meter. Its kWh are None if the reading is missing."""

    day: date
    number: int
    kwh: Decimal | None = None
    quality: str = ""

    @property
    def is_estimated(self) -> bool:
        return self.kwh is not None and self.quality not in ACTUAL_QUALITIES


@dataclass(frozen=True)
class MeterDays:
    meter_id: str
    actor: Actor

    @cached_property
    def spans(self) -> list[tuple[date, date]]:
        found = visible_days(self.actor, self.meter_id)
        return [(first, last or date.max) for first, last in found]

    def may_see(self, day: date) -> bool:
        return any(first <= day <= last for first, last in self.spans)

    def nearest(self, day: date) -> date:
        """The visible day that is closest to this one."""
        clipped = [min(max(day, first), last) for first, last in self.spans]
        return min(clipped, key=lambda near: abs(near - day), default=day)

    def periods(self, first: date, last: date) -> list[Period]:
        """Every period of the visible days in a range."""
        days = [day for day in calendar.days(first, last) if self.may_see(day)]
        if not days:
            return []
        rows = readings.of_meter(self.meter_id, days[0], days[-1])
        read = {
            calendar.period_of(start): (kwh, quality)
            for start, kwh, quality in rows.select("period_start", "kwh", "quality").iter_rows()
        }
        return [
            Period(day, number, *read.get((day, number), ()))
            for day in days
            for number in calendar.periods(day)
        ]


def latest_day() -> date:
    """The last day that was settled, or else that has any readings, or else yesterday."""
    settled = Run.objects.published().aggregate(day=Max("settlement_date"))["day"]
    day = settled or ReadingFile.objects.aggregate(day=Max("utc_date"))["day"]
    return day or timezone.localdate() - calendar.DAY
