"""From a stamp as written to the start of its half hour in UTC."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from registers.domain.calendar import DAY, HALF_HOUR, HALF_HOURS_IN_UTC_DAY, period_count
from registers.domain.calendar import period_start as settlement_period_start
from registers.files.cells.cell_rules import on_the_half_hour
from registers.files.cells.dates import (
    OPEN_YEAR,
    Stamp,
    TimeOfDay,
    parse_date,
    parse_stamp,
    parse_time,
    split_range,
)
from registers.files.cells.text import BadCell, has_no_value, shown, tidy
from registers.files.meters.long_form import IN_ZONE, JOIN
from registers.files.meters.vocabulary import LOCAL, zone_of

_NUMBER = re.compile(r"(?:sp|hh|p)? ?(\d{1,4})(?:[.,]0+)?", re.I | re.A)
_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Timing:
    dates: str
    #: Half hours go by number, and a stamp stands for the start of one on a day of 24 hours.
    numbered: bool = False
    stamps: str = "start"
    local: bool = False
    #: 00:00 closes the date beside it, as 24:00 would.
    midnight_closes: bool = False
    #: A local end is written as its start plus half an hour, even where the clocks change.
    ends_follow_starts: bool = False

    def stamp(self, when: str) -> Stamp | None:
        """A `when` of the long form, as it is written."""
        when, _, zone = when.partition(IN_ZONE)
        day, time, end = (tidy(part) for part in f"{when}{JOIN}{JOIN}".split(JOIN)[:3])
        if has_no_value(day):
            return None
        if self.numbered:
            stamp = Stamp(parse_date(day, self.dates), TimeOfDay(_number(time) * HALF_HOUR))
        elif JOIN in when and (time or not end):
            time, until = split_range(time)
            stamp, end = Stamp(parse_date(day, self.dates), parse_time(time)), end or until
        else:
            day, until = split_range(day)
            stamp, end = parse_stamp(day, self.dates), end or until
        if stamp.day.year >= OPEN_YEAR:
            raise BadCell("date", f"{shown(day)} is too far ahead. Check the year.")
        if self.midnight_closes and stamp.time and not stamp.time.since_midnight:
            stamp = Stamp(stamp.day, TimeOfDay(DAY, stamp.offset))
        if not has_no_value(end):
            self._check_length(stamp, end)
        if stamp.offset is None and not has_no_value(zone := tidy(zone)):
            since_midnight = stamp.time.since_midnight if stamp.time else timedelta()
            stamp = Stamp(stamp.day, TimeOfDay(since_midnight, _offset(zone)))
        return _to_the_minute(stamp)

    def period_start(self, when: str) -> datetime | None:
        """In the repeated autumn hour this is the first of the two."""
        stamp = self.stamp(when)
        if stamp is None:
            return None
        if self.numbered:
            return self._start_of_number(stamp)
        if self.stamps == "start":
            start = stamp.instant(local=self.local)
        elif self.ends_follow_starts and stamp.offset is None:
            wall = stamp.wall - HALF_HOUR
            since_midnight = timedelta(hours=wall.hour, minutes=wall.minute, seconds=wall.second)
            start = Stamp(wall.date(), TimeOfDay(since_midnight)).instant(local=self.local)
        else:
            start = stamp.instant(local=self.local) - HALF_HOUR
        return on_the_half_hour(start, " ".join(when.partition(IN_ZONE)[0].split(JOIN)[:2]).strip())

    def _start_of_number(self, stamp: Stamp) -> datetime:
        number = (stamp.wall - Stamp(stamp.day).wall) // HALF_HOUR + 1
        count = period_count(stamp.day) if self.local else HALF_HOURS_IN_UTC_DAY
        if number <= count:
            utc = stamp.wall.replace(tzinfo=UTC)
            return settlement_period_start(stamp.day, number) if self.local else utc
        cure = "Correct the row."
        if self.local and number <= HALF_HOURS_IN_UTC_DAY:
            cure = "If the file counts half hours of the UTC day, say so with --clock utc."
        elif not self.local and number <= period_count(stamp.day):
            cure = "If the file counts Settlement Periods, say so with --clock local."
        raise BadCell("period", f"{stamp.day} has periods 1 to {count}, not {number}. {cure}")

    def _check_length(self, start: Stamp, end: str) -> None:
        """An end may be a whole stamp or a time, and may be given as 00:29 or 00:29:59."""
        try:
            finish = Stamp(start.day, parse_time(end))
            length = (_to_the_minute(finish).wall - start.wall) % DAY
        except BadCell:
            finish = parse_stamp(end, self.dates)
            length = _to_the_minute(finish).wall - start.wall
        lengths = {HALF_HOUR}
        if start.offset is not None and finish.offset is not None:
            length -= finish.offset - start.offset
        elif start.wall.hour < 2:
            # As written, the half hour in which the clocks change gains or loses an hour.
            across = HALF_HOUR * (1 + HALF_HOURS_IN_UTC_DAY - period_count(start.day))
            lengths |= {across, across % DAY}
        if length not in lengths:
            message = (
                f"The reading ends at {shown(end)}, which is not half an hour after its start."
            )
            raise BadCell("half hour", f"{message} Download half-hourly readings.")


def _offset(zone: str) -> timedelta | None:
    offset = zone_of(zone, "time zone")
    if offset in (None, LOCAL):
        message = f"{shown(zone)} is not a time zone. Use GMT, BST or an offset such as +01:00."
        raise BadCell("time zone", message)
    return parse_time(f"00:00{offset}").offset


def _number(text: str) -> int:
    """The half hours before a numbered period."""
    found = _NUMBER.fullmatch(text)
    if not found or not int(found[1]):
        raise BadCell("period", f"{shown(text)} is not a period. Number them from 1.")
    return int(found[1]) - 1


def _to_the_minute(stamp: Stamp) -> Stamp:
    """00:29 and 00:29:59 stand for the end of a half hour."""
    if stamp.time is None:
        return stamp
    short_by = -stamp.time.since_midnight % HALF_HOUR
    if short_by == _MINUTE or short_by <= timedelta(seconds=1):
        return Stamp(stamp.day, stamp.time._replace(since_midnight=stamp.time[0] + short_by))
    return stamp
