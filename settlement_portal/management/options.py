"""The options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from registers.domain import calendar
from registers.domain.tables.metering import RUN_TYPES


def _day(text: str | date) -> date:
    try:
        return calendar.parse_day(str(text))
    except ValueError as wrong:
        raise BadParameter(str(wrong)) from None


def run_type(text: str) -> str:
    if text.upper() not in RUN_TYPES:
        raise BadParameter(f"{text!r} is not one of {', '.join(RUN_TYPES)}.")
    return text.upper()


FirstDay = Annotated[
    date, Option("--date", parser=_day, metavar="YYYY-MM-DD", help="The Settlement Day.")
]
LastDay = Annotated[
    date | None, Option("--to", parser=_day, metavar="YYYY-MM-DD", help="The last day of a range.")
]
RunType = Annotated[
    str,
    Option("--type", parser=run_type, metavar="TYPE", help=f"One of {', '.join(RUN_TYPES)}."),
]
OutFolder = Annotated[
    Path, Option("--out", file_okay=False, metavar="DIR", help="The folder to write the tables to.")
]


def days(first: date, last: date | None) -> list[date]:
    if last and last < first:
        raise BadParameter(f"--to {last} is before --date {first}.")
    return calendar.days(first, last or first)
