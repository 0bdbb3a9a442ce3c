"""The modifications to the Code that follow P344, and the first Settlement Day of each."""

from collections.abc import Mapping
from datetime import date

#: The first Settlement Day of the Code itself.
GO_LIVE = date(2001, 3, 27)
#: Virtual Trading Parties, exempt supply, direct compensation, and reported asset volumes.
START_DATES = {
    "P415": date(2024, 11, 7),
    "P442": date(2025, 2, 27),
    "P444": date(2025, 11, 6),
    "P483": date(2025, 11, 27),
}
#: The parameter that moves each one's start.
PARAMETERS = {name: f"{name.lower()}_start_date" for name in START_DATES}
#: The input tables that mean nothing before a modification.
OF_TABLES = {
    "wholesale_notifications": "P415",
    "exempt_supply": "P442",
    "reported_asset_volumes": "P483",
}


def start_date(name: str, stated: Mapping[str, str]) -> date:
    """`stated` holds the values of the parameters that have a row, by name.

    The first release kept any name with any value, so one that is no date is passed over.
    """
    try:
        return date.fromisoformat(stated[PARAMETERS[name]])
    except (KeyError, ValueError):
        return START_DATES[name]


def in_force(day: date, stated: Mapping[str, str]) -> frozenset[str]:
    return frozenset(name for name in START_DATES if start_date(name, stated) <= day)
