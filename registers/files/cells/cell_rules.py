"""The rule for each kind of column."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial

import polars as pl

from registers.domain.calendar import DAY, LONDON
from registers.domain.columns import DECIMAL_DIGITS, Column, Kind
from registers.domain.identifiers import AMSID_PREFIX, MSID_PATTERN, check_digit_of
from registers.domain.quantities import round_half_away
from registers.files.cells import dates, identifiers, keywords, numbers, plain
from registers.files.cells.distinct import Rule
from registers.files.cells.text import (
    BadCell,
    has_no_value,
    is_blank,
    parse_text,
    refuse_spreadsheet_error,
    shown,
    tidy,
)
from registers.files.notes import Notes

READ_AS_UTC = "Times with no zone were read as UTC. Overrule with --clock local."
_LARGEST_INTEGER = 2**31 - 1
_IDS = (Kind.CODE, Kind.METER)


@dataclass(frozen=True)
class Style:
    """How one file writes the values that can be read in more than one way."""

    dates: str = "dmy"
    marks: numbers.Marks = field(default_factory=numbers.Marks)
    local: bool = False
    notes: Notes = field(default_factory=Notes)


def rule_for(column: Column, style: Style, unit: str | None = None) -> Rule:
    """`unit` is the one that the file uses, for a column of energy."""
    if column.many:
        one = rule_for(replace(column, many=False), style)
        return Rule(column.dtype, partial(_list, parse=one.parse))
    if column.kind is Kind.TEXT:
        return Rule(column.dtype, partial(_text, column=column, style=style))
    parse = _parser(column, style, unit)
    is_empty = is_blank if column.kind in _IDS else has_no_value

    def parse_cell(cell: str) -> object:
        text = tidy(cell)
        # A reading that a formula could not find is missing, as a blank one is.
        if not (text == "#N/A" and column.name == "kwh"):
            refuse_spreadsheet_error(text)
        if is_empty(text) or (not column.required and keywords.means_empty(text, column.name)):
            return None
        return parse(text)

    if unit not in (None, unit_of(column)):
        return Rule(column.dtype, parse_cell)
    is_decimal = column.kind is Kind.DECIMAL and style.marks.point
    as_plain = partial(plain.decimals, column=column) if is_decimal else None
    return Rule(column.dtype, parse_cell, _shortcut(column, style), as_plain)


def unit_of(column: Column) -> str | None:
    """The unit of energy, power or price that a column is held in."""
    if column.kind is not Kind.DECIMAL:
        return None
    return column.unit or ("£/MWh" if "price" in column.name else numbers.unit_in(column.name))


def on_the_half_hour(instant: datetime, text: str) -> datetime:
    if instant.minute % 30 or instant.second or instant.microsecond:
        message = f"{shown(text)} is not on the hour or half hour. Give one reading a half hour."
        raise BadCell("half hour", message)
    return instant


def _parser(column: Column, style: Style, unit: str | None) -> Callable[[str], object]:
    parsers: dict[Kind, Callable[[str], object]] = {
        Kind.CODE: identifiers.parse_code,
        Kind.MSID: identifiers.parse_msid,
        Kind.AMSID: identifiers.parse_amsid,
        Kind.METER: identifiers.parse_meter_id,
        Kind.GSP_GROUP: identifiers.parse_gsp_group,
        Kind.CHOICE: lambda text: keywords.parse_choice(text, column.choices),
        Kind.BOOLEAN: lambda text: keywords.parse_boolean(text, column.name),
        Kind.INTEGER: lambda text: _integer(text, column, style),
        Kind.PERIOD: lambda text: _period(text, column, style),
        Kind.DECIMAL: lambda text: _decimal(text, column, style, unit),
        Kind.DATE: lambda text: _date(text, column, style),
        Kind.INSTANT: lambda text: _instant(text, column, style),
        Kind.TIME: _time,
    }
    return parsers[column.kind]


def _shortcut(column: Column, style: Style) -> Callable[[pl.Expr], pl.Expr] | None:
    """For the kinds that can have millions of distinct values. It must agree with the parser."""

    def code(cell: pl.Expr) -> pl.Expr:
        is_plain = cell.str.contains(r"^([0-9]{1,13}|[A-Z0-9_]{1,12}|[A-Z]{2}[A-Z0-9_-]{3,40})$")
        return pl.when(is_plain & ~cell.str.ends_with("0" * 7) & (cell != "NULL")).then(cell)

    def msid(cell: pl.Expr) -> pl.Expr:
        number = cell.cast(pl.Int64, strict=False)
        prefix = AMSID_PREFIX if column.kind is Kind.AMSID else ""
        is_valid = cell.str.contains(MSID_PATTERN) & (check_digit_of(number // 10) == number % 10)
        return pl.when(is_valid & cell.str.starts_with(prefix)).then(cell)

    def decimal(cell: pl.Expr) -> pl.Expr:
        is_plain = cell.str.contains(rf"^-?[0-9]+(\.[0-9]{{0,{column.places}}}0*)?$")
        value = cell.cast(column.dtype, strict=False)
        if column.minimum is not None:
            is_plain &= value >= column.minimum
        if column.maximum is not None:
            is_plain &= value <= column.maximum
        return pl.when(is_plain).then(value)

    if column.kind is Kind.DECIMAL:
        return decimal if style.marks.point else None
    return {Kind.CODE: code, Kind.METER: code, Kind.MSID: msid, Kind.AMSID: msid}.get(column.kind)


def _text(cell: str, column: Column, style: Style) -> str | None:
    text = parse_text(cell)
    refuse_spreadsheet_error(text or "")
    # A parameter's value is text, but a spreadsheet saves it as it would any other number.
    if text and column.name == "value" and "," in text and numbers.is_number(text):
        return str(numbers.parse_number(text, style.marks))
    return text


def _list(cell: str, parse: Callable[[str], object]) -> list[object] | None:
    """Items are separated by spaces, but one such as "data service" may have spaces in it."""
    values = []
    for part in re.split(r"[;|]|,(?!\d+E\+|\d{3}\b)", tidy(cell).strip("[]")):
        pieces = part.split()
        while pieces:
            value, used = _first_item(pieces, parse)
            values.append(value)
            del pieces[:used]
    return [value for value in dict.fromkeys(values) if value is not None] or None


def _first_item(pieces: list[str], parse: Callable[[str], object]) -> tuple[object, int]:
    errors = []
    for count in range(1, min(len(pieces), 8) + 1):
        try:
            return parse(" ".join(pieces[:count])), count
        except BadCell as bad:
            errors.append(bad)
    raise errors[0]


def _period(text: str, column: Column, style: Style) -> int:
    if (ends := re.fullmatch(r"(\d\d?) ?(?:-|to) ?(\d\d?)", text)) and int(ends[1]) > int(ends[2]):
        message = (
            f"{shown(text)} runs backwards. Past midnight, give two ranges, as 47-48 and 1-14."
        )
        raise BadCell("number", message)
    return _integer(re.sub(r"(?i)^(sp|hh|p) ?", "", text), column, style)


def _integer(text: str, column: Column, style: Style) -> int:
    marks = style.marks if style.marks.comma is not None else numbers.Marks(comma=False)
    value = _in_range(numbers.parse_number(text, marks), text, column, _LARGEST_INTEGER)
    if value != value.to_integral_value():
        raise BadCell("number", f"{shown(text)} is not a whole number. Write it like 12.")
    return int(value)


def _decimal(text: str, column: Column, style: Style, unit: str | None) -> Decimal:
    held_in = unit_of(column)
    digits, own_unit = numbers.split_unit(text) if held_in in numbers.KWH_IN else (text, None)
    if "percent" in f"{column.name} {column.help}":
        digits = digits.removesuffix("%").rstrip()
    if "£" in column.help or "price" in column.name:
        digits = digits.replace("£", "", 1)
    value = numbers.parse_number(digits, style.marks)
    if held_in:
        sizes = numbers.KWH_IN | numbers.POUNDS_PER_MWH_IN
        value *= sizes[own_unit or unit or held_in] / sizes[held_in]
    rounded = round_half_away(value, column.places)
    # Binary fractions leave noise in the last places, which is not worth a note.
    if abs(rounded - value) * 10**column.places > Decimal("0.01"):
        style.notes.add(f"Values of {column.name} were rounded to {column.places} decimal places.")
    largest = 10 ** (DECIMAL_DIGITS - column.places) - Decimal(10) ** -column.places
    return _in_range(rounded, text, column, largest)


def _in_range(value: Decimal, text: str, column: Column, largest: Decimal | int) -> Decimal:
    least = -largest if column.minimum is None else column.minimum
    most = largest if column.maximum is None else column.maximum
    if least <= value <= most:
        return value
    if value < 0 and column.name == "kwh":
        message = "is negative. Give export as a positive reading under the Export MSID."
    elif value < least:
        message = f"is too small. The least that {column.name} can be is {least:,}."
    else:
        message = f"is too large. The most that {column.name} can be is {most:,}."
    raise BadCell("range", f"{shown(text)} {message}")


def _date(text: str, column: Column, style: Style) -> date | None:
    day = dates.parse_date(text, style.dates)
    if day.year < dates.OPEN_YEAR:
        return day
    if column.name == "effective_to":
        return None
    raise BadCell("date", f"{shown(text)} is too far ahead. Check the year.")


def _instant(text: str, column: Column, style: Style) -> datetime:
    stamp = dates.parse_stamp(text, style.dates)
    instant = stamp.instant(local=style.local)
    if stamp.offset is None and not style.local:
        style.notes.add(READ_AS_UTC)
    elif stamp.offset is None:
        first, second = (stamp.wall.replace(tzinfo=LONDON, fold=n).utcoffset() for n in (0, 1))
        if first != second:
            message = "came twice, as the clocks went back. Add its offset: +01:00 or Z."
            raise BadCell("repeated hour", f"{shown(text)} {message}")
    return on_the_half_hour(instant, text) if column.name == "period_start" else instant


def _time(text: str) -> time:
    since_midnight, offset = dates.parse_time(text)
    if offset:
        raise BadCell("time", f"{shown(text)} has an offset. Give the time in UTC.")
    return (datetime.combine(date.min, time()) + since_midnight % DAY).time()
