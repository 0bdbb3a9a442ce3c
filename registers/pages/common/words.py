"""How column names and values are written on a page."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.utils import timezone

from registers.domain import calendar
from registers.domain.columns import Column, Kind
from registers.domain.labels import SPELLINGS as SPELLINGS
from registers.domain.labels import TERMS as TERMS
from registers.domain.labels import gsp_group, in_plain_words, label
from registers.domain.parameters import KNOWN
from registers.domain.tables import TABLES

PARAMETER_NAME = TABLES["parameters"]["name"]
#: The columns, of registers and results, whose values are our own names for things.
CODED = {
    *(column.name for table in TABLES.values() for column in table.columns if column.choices),
    *("kind", "service", "delivered_by", "reporting_group", "code_group"),
}
OPEN_END = "No end date"


def show(value: object, places: int | None = None) -> str:
    """A value as people read it. Instants are on the London clock, and say so."""
    match value:
        case None:
            return ""
        case bool():
            return "Yes" if value else "No"
        case datetime():
            local = timezone.localtime(value, timezone.get_default_timezone())
            return f"{show(local.date())}, {local:%H:%M %Z}"
        case date():
            return f"{value.day} {value:%b %Y}"
        case time():
            return f"{value:%H:%M}"
        case float() | Decimal() if places is not None:
            return f"{value:z,.{places}f}"
        case float():
            return f"{value:z,.9f}".rstrip("0").removesuffix(".")
        case Decimal():
            return f"{value.normalize():z,f}"
        case list() | tuple():
            return " ".join(map(show, value))
    return str(value)


def clock(period: int, day: date) -> str:
    """When a Settlement Period starts in London. The hour that comes twice says which it is."""
    start = calendar.period_start(day, period).astimezone(calendar.LONDON)
    comes_twice = start.hour == 1 and calendar.period_count(day) == 50
    return f"{start:%H:%M %Z}" if comes_twice else f"{start:%H:%M}"


def period(number: int, day: date | None) -> str:
    """A Settlement Period with its clock time, if its day is known: "35 (17:00)"."""
    if day is None or number not in calendar.periods(day):
        return str(number)
    return f"{number} ({clock(number, day)})"


def periods(numbers: Iterable[int], day: date | None = None) -> str:
    """Periods in ranges. With their day, each range has its hours: "1-4 (00:00 to 02:00)"."""
    listed = calendar.list_periods(numbers)
    if day is None or not listed:
        return listed

    def with_hours(span: str) -> str:
        first, last = int(span.partition("-")[0]), int(span.rpartition("-")[2])
        if last > (count := calendar.period_count(day)):
            return span
        return (
            f"{span} ({clock(first, day)} to {clock(last + 1, day) if last < count else '24:00'})"
        )

    return ", ".join(map(with_hours, listed.split(", ")))


def periods_in(text: str) -> list[int]:
    """The periods that a result table writes as "1-4 9"."""
    spans = re.findall(r"([0-9]{1,2})(?:-([0-9]{1,2}))?", text)
    return [n for first, last in spans for n in range(int(first), int(last or first) + 1)]


def show_named(name: str, value: Any, places: int | None = None, day: date | None = None) -> str:
    """A value of the column of that name, in any table. `day` gives periods their clock times."""
    if isinstance(value, int) and name == "settlement_period":
        return period(value, day)
    if not isinstance(value, str):
        return show(value, places)
    if name == "gsp_group":
        return gsp_group(value)
    if name == "subject":
        return in_plain_words(value)
    if name == "periods":
        return periods(periods_in(value), day)
    return label(value) if name in CODED else value


def show_cell(column: Column, value: object, day: date | None = None) -> str:
    """A register's value. Choices are put in words: `asset_metering` is "Asset metering"."""
    if value is None:
        return ""
    if column.kind is Kind.GSP_GROUP:
        return gsp_group(str(value))
    if column.kind is Kind.PERIOD and isinstance(value, int):
        return period(value, day)
    if column.kind is Kind.CHOICE or (column is PARAMETER_NAME and value in KNOWN):
        return ", ".join(map(label, value if isinstance(value, list) else [str(value)]))
    return show(value)


def show_field(record: Any, name: str) -> str:
    """One of a record's values, as a list or a summary gives it."""
    if name == "effective_to" and record.shown(name) is None:
        return OPEN_END
    day = getattr(record, "settlement_date", None)
    return show_cell(record.table[name], record.shown(name), day)


def show_key(record: Any) -> str:
    """What tells a record from the others of its register."""
    return ", ".join(show_field(record, name) for name, v in record.key.items() if v is not None)
