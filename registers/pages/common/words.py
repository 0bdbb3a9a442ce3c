"""How column names and values are written on a page."""

from datetime import date, datetime, time
from decimal import Decimal

from django.utils import timezone

from registers.domain import calendar
from registers.domain.columns import Column, Kind

SPELLINGS = {
    **{word.lower(): word for word in ("MSID", "MSIDs", "AMSID", "BM", "GSP", "LLF", "CCC", "EMR")},
    **{word.lower(): word for word in ("MWh", "kWh", "MW", "ABSVD", "NETSO", "NIV", "TLM", "RR")},
    **{word.lower(): word for word in ("TLF", "FPN", "SO", "CADL", "STOR", "DUoS", "Party")},
    "vlp": "Virtual Lead Party",
    "supplier": "Supplier",
}
TERMS = {
    "BM unit": "BM Unit",
    "GSP group": "GSP Group",
    "Settlement date": "Settlement Day",
    "Settlement period": "Settlement Period",
    "Unit id": "Unit",
    "Party id": "Party",
    "Supplier id": "Supplier",
    "Agent id": "Agent",
    "Sub meter": "Sub-meter",
}


def label(name: str) -> str:
    """A column's name as people write it: `import_msid` is "Import MSID"."""
    words = " ".join(SPELLINGS.get(word, word) for word in name.split("_"))
    if not words.startswith("kWh"):
        words = words[:1].upper() + words[1:]
    for plain, term in TERMS.items():
        words = words.replace(plain, term)
    return words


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


def show_cell(column: Column, value: object) -> str:
    """A register's value. Choices are put in words: `asset_metering` is "Asset metering"."""
    if column.kind is not Kind.CHOICE or value is None:
        return show(value)
    return ", ".join(map(label, value if isinstance(value, list) else [str(value)]))
