"""Meter data whose header says nothing, or that has none: the cells alone must show the layout."""

from decimal import Decimal
from itertools import islice

from registers.files import limits
from registers.files.cells.identifiers import looks_like_msid
from registers.files.cells.numbers import Marks, is_number, parse_number, split_unit
from registers.files.cells.text import has_no_value
from registers.files.meters import vocabulary as words
from registers.files.sources import Sheet
from registers.files.streaming.body import Body


def body_from_data(sheet: Sheet) -> Body | None:
    """The rows from the first that has a date and a number. None if they are not meter data."""
    rows = islice(sheet.top.items(), limits.HEADER_ROWS)
    first = next((row for row, cells in rows if _is_data(cells)), None)
    if first is None or sheet.header is not None:
        return None
    above, filled = sheet.top.get(first - 1, []), sum(map(bool, sheet.top[first]))
    if sum(bool(cell) and not is_number(cell) for cell in above) >= filled:
        is_meter_data = any(words.is_date(cell) and ":" in cell for cell in sheet.top[first])
        return Body.under(sheet, first - 1) if is_meter_data else None
    body = Body(sheet, 0, [""] * len(sheet.top[first]), first - 1)
    if not _name_columns(body):
        return None
    body.notes.add("The file has no header, so its layout was worked out from its cells.")
    return body


def _is_data(cells: list[str]) -> bool:
    return any(_is_date(cell) for cell in cells) and any(map(_is_value, cells))


def _is_date(cell: str) -> bool:
    return not is_number(cell) and words.is_date(cell)


def _is_value(cell: str) -> bool:
    return is_number(cell) and not looks_like_msid(cell)


def _name_columns(body: Body) -> bool:
    """An id comes before the date, and the readings after it."""
    headers, places = body.headers, range(len(body.headers))
    day = next((n for n in places if words.mostly(_is_date, body.values(n))), None)
    if day is None:
        return False
    ids = [n for n in places if words.mostly(looks_like_msid, body.values(n))] or [0][:day]
    headers[day] = "date"
    for place in ids[:1]:
        headers[place] = "meter"
    values, flags = [], []
    for place in (n for n in places[day + 1 :] if not headers[n]):
        cells = body.values(place)
        if words.mostly(lambda cell: ":" in cell and words.is_time(cell), cells):
            headers[place] = "end" if "time" in headers else "time"
        elif words.mostly(_is_date, cells):
            headers[place] = "end"
        elif words.mostly(_is_value, cells):
            values.append(place)
        elif words.mostly(lambda cell: words.is_quality(cell, ""), cells):
            flags.append(place)
    if len(values) > 40 and len(flags) < 40:
        # A half hour that is blank in all the first rows still has its place.
        values = list(range(values[0], values[-1] + 1))
    values = _without_total(body, values)
    has_times = "time" in headers or any(":" in cell for cell in body.values(day))
    if len(values) not in (48, 50) and not (len(values) == 1 and has_times):
        return False
    for number, place in enumerate(values, 1):
        headers[place] = f"half hour {number}" if len(values) > 1 else "value"
    for place in flags:
        headers[place] = "flag"
    return True


def _without_total(body: Body, values: list[int]) -> list[int]:
    """A day's total may stand before or after its half hours."""
    if len(values) not in (49, 51):
        return values

    def number(cell: str) -> Decimal:
        is_missing = has_no_value(cell) or not is_number(cell)
        return Decimal(0) if is_missing else parse_number(split_unit(cell)[0], Marks(comma=True))

    for total, rest in ((values[0], values[1:]), (values[-1], values[:-1])):
        gaps = [sum(number(row[n]) for n in rest) - number(row[total]) for row in body.sample[:5]]
        if all(abs(gap) <= Decimal("0.1") for gap in gaps):
            return rest
    return values
