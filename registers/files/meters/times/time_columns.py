"""Finds the columns that say when a row is, from their cells first and their headers second."""

import re
from dataclasses import dataclass

from registers.files.cells.dates import Stamp, parse_stamp, split_range
from registers.files.cells.numbers import is_number
from registers.files.meters import vocabulary as words
from registers.files.meters.series import When
from registers.files.streaming.body import Body

_PERIOD = re.compile(r"(?:sp|hh|p)? ?(\d{1,2})(?:\.0+)?", re.I | re.A)


@dataclass(frozen=True)
class _Dated:
    """A column of dates, or of dates with times."""

    place: int
    header: str
    stamps: list[Stamp]

    @property
    def has_times(self) -> bool:
        return any(stamp.time and stamp.time.since_midnight for stamp in self.stamps)

    @property
    def opens_at_midnight(self) -> bool:
        return _marks(self.header) == "start" and all(stamp.time for stamp in self.stamps)

    @property
    def is_zoned(self) -> bool:
        return any(stamp.offset is not None for stamp in self.stamps)

    @property
    def is_end(self) -> bool:
        return _marks(self.header) == "end"

    @property
    def merit(self) -> tuple[bool, ...]:
        """A start beats an end, and a time that cannot be mistaken beats one that can."""
        is_utc = words.clock_in(self.header) == "utc"
        is_named = words.says(words.START, self.header) or "date" in self.header.lower()
        return bool(self.stamps), not self.is_end, self.is_zoned, is_utc, is_named


def find_day(body: Body, free: list[int]) -> int | None:
    """The date column of a row per day."""
    dated = _dated(body, free)
    return max(dated, key=lambda column: column.merit).place if dated else None


def find_when(body: Body, free: list[int]) -> When:
    """The columns of a row per reading: a stamp, or a date with a time or a period."""
    dated = _dated(body, free)
    if any(column.has_times for column in dated):
        return _by_stamp(body, [c for c in dated if c.has_times or c.opens_at_midnight])
    day = max(dated, key=lambda column: column.merit).place if dated else None
    # With no rows to go by, a column such as period_start has been taken as dated.
    guessed = {column.place for column in dated if not column.stamps and column.place != day}
    rest = [n for n in free if n in guessed or n not in {column.place for column in dated}]
    times = [n for n in rest if _holds_times(body, n)]
    periods = [n for n in rest if _holds_periods(body, n, alone=not times)]
    day_header = body.headers[day] if day is not None else ""
    if periods:
        clock = words.clock_in(f"{day_header} {body.headers[periods[0]]}")
        return When(day, periods[0], numbered=True, clock=clock or "local")
    if times:
        time = min(times, key=lambda n: _marks(body.headers[n]) == "end")
        ends = [n for n in times if n != time and _marks(body.headers[n]) == "end"]
        clock = words.clock_in(f"{day_header} {body.headers[time]}")
        return When(
            day, time, min(ends, default=None), stamps=_stated(body, time, bool(ends)), clock=clock
        )
    return _by_stamp(body, dated) if dated else When()


def _by_stamp(body: Body, columns: list[_Dated]) -> When:
    # A report's own first and last dates may be repeated on every row.
    variety = {column.place: len(set(column.stamps)) for column in columns}
    columns = [column for column in columns if 2 * variety[column.place] >= max(variety.values())]
    best = max(columns, key=lambda column: column.merit)
    ends = [
        column.place
        for column in columns
        if column.is_end and not best.is_end and column.is_zoned == best.is_zoned
        if words.clock_in(column.header) in (None, words.clock_in(best.header))
    ]
    stamps = _stated(body, best.place, bool(ends))
    return When(
        best.place, None, min(ends, default=None), stamps=stamps, clock=words.clock_in(best.header)
    )


def _stated(body: Body, place: int, has_end: bool) -> str | None:
    is_range = words.mostly(lambda cell: bool(split_range(cell)[1]), body.values(place))
    return "start" if has_end or is_range else _marks(body.headers[place])


def _marks(header: str) -> str | None:
    if words.says(words.START, header):
        return "start"
    return "end" if words.says(words.END, header) else None


def _dated(body: Body, free: list[int]) -> list[_Dated]:
    """Numbers count as dates, and a column that cannot be read counts, only if its header says."""
    found, named = [], []
    for place in free:
        header, cells = body.headers[place], body.values(place)
        if words.says(words.NOT_THE_READINGS_TIME, header):
            continue
        is_named = any(
            words.says(p, header) for p in (words.DATE, words.TIME, words.START, words.END)
        )
        if words.mostly(words.is_date, cells) and (is_named or not words.mostly(is_number, cells)):
            found.append(_Dated(place, header, [s for cell in cells if (s := _stamp(cell))]))
        elif is_named and not _holds_times(body, place) and not _holds_periods(body, place):
            named.append(_Dated(place, header, []))
    return found or named


def _stamp(cell: str) -> Stamp | None:
    start = split_range(cell)[0]
    orders = (o for o in ("dmy", "mdy", "ymd") if words.can_read(parse_stamp, start, o))
    return next((parse_stamp(start, order) for order in orders), None)


def _holds_times(body: Body, place: int) -> bool:
    header, cells = body.headers[place], body.values(place)
    names = (words.TIME, words.PERIOD, words.START, words.END)
    is_named = any(words.says(name, header) for name in names) and not words.measure_of(header).unit
    numbers = _period_numbers(cells)
    if numbers and (max(numbers) < 100 and (0 not in numbers or numbers - {0, 30})):
        return False
    return words.mostly(lambda cell: words.is_time(cell) and (is_named or ":" in cell), cells)


def _holds_periods(body: Body, place: int, *, alone: bool = True) -> bool:
    """Beside a column of times, a number that never changes is a length, not a period."""
    header, cells = body.headers[place], body.values(place)
    if words.measure_of(header).unit or _holds_times(body, place):
        return False
    numbers = _period_numbers(cells)
    if words.says(words.PERIOD, header) and not _marks(header) and not numbers:
        return alone and not words.mostly(words.is_date, cells)
    is_named = words.says(words.PERIOD, header) or words.says(words.TIME, header)
    return is_named and len(numbers) > (0 if alone else 1)


def _period_numbers(cells: list[str]) -> set[int]:
    """The numbers in a column, if nearly all of its cells are numbers of one or two digits."""
    found = [int(match[1]) for cell in cells if (match := _PERIOD.fullmatch(cell))]
    return set(found) if len(found) >= 0.75 * len(cells) else set()
