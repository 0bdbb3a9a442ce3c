"""Dates, times of day and stamps, in the ways that people and programs write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from registers.domain.calendar import DAY, LONDON
from registers.files.cells.text import BadCell, shown

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_WEEKDAY = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b")
_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]\.?m\.?)?"
    r" ?\(?(?P<zone>z|utc|gmt|bst)?\)? ?(?P<offset>[+-]\d\d(?::?\d\d)?(?![\d:]))?"
)
_TIME = re.compile(rf"(?:(?<=\d)t|(?<![\d:])){_CLOCK}", re.A)
_RANGE = re.compile(r"(.*\d:\d\d) ?(?:-|to) ?(\d{1,2}:\d\d(?::\d\d)?)", re.A)
_COMPACT = re.compile(r"(\d{8}|[\d-]{10})[t ]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?", re.A)
#: A date all in figures whose order is not plain. For Polars as well as Python.
FIGURES = r"(?:^|\s)(\d{1,2})[-/. ](\d{1,2})[-/. ](\d{4}|\d\d)(?:[\sT,]|$)"
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_SERIAL_ZERO = datetime.combine(date(1899, 12, 30), time())
_EPOCH = datetime.combine(date(1970, 1, 1), time())
#: Systems write a far year, most often 9999, for "no end".
OPEN_YEAR = 2999


class TimeOfDay(NamedTuple):
    #: Up to 24 hours, since 24:00 ends a day.
    since_midnight: timedelta
    offset: timedelta | None = None


class Stamp(NamedTuple):
    """A date and time as written, before its clock is known."""

    day: date
    time: TimeOfDay | None = None

    @property
    def wall(self) -> datetime:
        midnight = datetime.combine(self.day, time())
        return midnight + self.time.since_midnight if self.time else midnight

    @property
    def offset(self) -> timedelta | None:
        return self.time.offset if self.time else None

    def instant(self, *, local: bool) -> datetime:
        """In UTC. A local time in the repeated autumn hour is taken as the first of the two."""
        if self.day.year >= OPEN_YEAR:
            raise BadCell("date", f"{self.day} is too far ahead. Check the year.")
        if self.offset is not None or not local:
            return (self.wall - (self.offset or timedelta())).replace(tzinfo=UTC)
        instant = self.wall.replace(tzinfo=LONDON).astimezone(UTC)
        if instant.astimezone(LONDON).replace(tzinfo=None) != self.wall:
            raise BadCell(
                "missing hour",
                f"There was no {self.wall:%H:%M} on {self.day}, when the clocks went forward. "
                "If the times are in UTC, say so with --clock utc.",
            )
        return instant


@lru_cache(maxsize=8192)
def parse_stamp(text: str, order: str = "dmy") -> Stamp:
    """A date, with or without a time. `order` is that of a date such as 01/02/03."""
    try:
        return _stamp(text.lower(), order)
    except (ValueError, OverflowError):
        pass
    if re.search(FIGURES, text):
        raise BadCell(
            "date",
            f"{shown(text)} is not a real date and time when read {_ORDER_NAMES[order]}. "
            "Correct it, or give the file's order with --dates.",
        )
    raise BadCell("date", f"{shown(text)} is not a date. Write it like 2026-06-17 or 17/06/2026.")


def parse_date(text: str, order: str) -> date:
    """A day. A time beside it must be the day's start or its last minute."""
    stamp = parse_stamp(text, order)
    if stamp.time is None or not stamp.time.since_midnight:
        return stamp.day
    if stamp.offset is not None:
        in_london = stamp.instant(local=False).astimezone(LONDON)
        if in_london.time() == time():
            return in_london.date()
    if stamp.time.since_midnight >= DAY - timedelta(minutes=1):
        return stamp.day
    raise BadCell("date", f"{shown(text)} has a time of day. Give the date alone.")


@lru_cache(maxsize=1024)
def parse_time(text: str) -> TimeOfDay:
    """Such as 07:30, 7:30 AM, 0730, 24:00, or the fraction of a day that a spreadsheet holds."""
    plain = text.lower()
    if figures := re.fullmatch(r"(\d{0,2}?)(\d{1,2})|(\d\d|[1-9])[.h]([03]0)", plain, re.A):
        plain = f"{figures[1] or figures[3] or 0}:{figures[2] or figures[4]:0>2}"
    elif re.fullmatch(r"0?[.,]\d+|\d[.,]\d+e-0?\d", plain, re.A):
        return TimeOfDay(_fraction_of_day(float(plain.replace(",", "."))))
    plain = re.sub(r"^(\d{1,2})(?= ?[ap]m$)", r"\1:00", plain)
    with suppress(ValueError):
        if (found := _TIME.fullmatch(plain)) and not (len(text) < 3 and text not in ("0", "30")):
            return _time_of_day(found)
    raise BadCell("time", f"{shown(text)} is not a time of day. Write it like 07:30.")


def split_range(text: str) -> tuple[str, str]:
    """A cell such as "00:00 - 00:30" as its start and its end. Any other has no end."""
    found = _RANGE.fullmatch(text)
    if not found or re.search(r"\d(T|.*:\d\d:)\d\d(:\d\d)*-\d\d:\d\d$", text):
        return text, ""
    is_offset = " " in found[1] and "-" + found[2] in text and int(found[2].split(":")[0]) < 13
    with suppress(BadCell):
        gap = parse_time(found[2])[0] - parse_time(found[1].rsplit(" ", 1)[-1])[0]
        is_offset &= gap % DAY != timedelta(minutes=30)
    return (text, "") if is_offset else (found[1], found[2])


def _stamp(text: str, order: str) -> Stamp:
    if re.fullmatch(r"(\d{5}|2958465)([.,]\d+)?", text, re.A):
        days, fraction = divmod(float(text.replace(",", ".")), 1)
        day = (_SERIAL_ZERO + timedelta(days)).date()
        return Stamp(day, TimeOfDay(_fraction_of_day(fraction)) if fraction else None)
    if re.fullmatch(r"1\d{9}(000|\.0+)?", text, re.A):
        moment = _EPOCH + timedelta(seconds=int(text[:10]))
        return Stamp(moment.date(), TimeOfDay((moment - _EPOCH) % DAY, timedelta()))
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    text = re.sub(r"(?<=\d\d )(\d\d)\.(\d\d)$", r"\1:\2", text)
    found = _TIME.search(text)
    if not found:
        return Stamp(_day(text, order))
    return Stamp(_day(f"{text[: found.start()]} {text[found.end() :]}", order), _time_of_day(found))


@lru_cache(maxsize=8192)
def _day(text: str, order: str) -> date:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b", " ", _WEEKDAY.sub(" ", text))
    if re.search(r"[^-a-z0-9/., ]", text):
        raise ValueError(text)
    parts = re.findall(r"[a-z]+|\d+", text)
    if len(parts) == 1 and len(figures := parts[0]) == 8:
        year_first = figures[:2] in ("19", "20", "99") and figures[4:6] <= "12"
        cuts = (4, 6) if year_first else (2, 4)
        parts = [figures[: cuts[0]], figures[cuts[0] : cuts[1]], figures[cuts[1] :]]
    first, second, _ = parts
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif (second.isalpha() and order == "mdy") or (len(parts[2]) == 4 and order == "ymd"):
        order = "dmy"
    year, month, day = (parts[order.index(part)] for part in "ymd")
    if len(year) == 2:
        year = f"{19 if year >= '70' else 20}{year}"
    if int(year) < 1900:
        raise ValueError(text)
    return date(int(year), _MONTH_NUMBERS.get(month) or int(month), int(day))


def _time_of_day(found: re.Match[str]) -> TimeOfDay:
    hour, minute = int(found["hour"]), int(found["minute"])
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        if hour > 12 and found["half"][0] == "a":
            raise ValueError(found[0])
        hour = hour % 12 + (12 if found["half"][0] == "p" else 0) if hour < 24 else hour
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 60 or since_midnight > DAY:
        raise ValueError(found[0])
    offset = timedelta(hours=found["zone"] == "bst") if found["zone"] else None
    if written := found["offset"]:
        hours, minutes = int(written[1:3]), int(written[3:].lstrip(":") or 0)
        if hours > 14 or minutes > 59:
            raise ValueError(found[0])
        offset = timedelta(hours=hours, minutes=minutes) * (-1 if written[0] == "-" else 1)
    return TimeOfDay(since_midnight, offset)


def _fraction_of_day(fraction: float) -> timedelta:
    """To the second, or to the minute if it is as near as four decimal places can come."""
    seconds = fraction * DAY.total_seconds()
    minute = round(seconds / 60) * 60
    return timedelta(seconds=minute if abs(seconds - minute) < 4.5 else round(seconds))
