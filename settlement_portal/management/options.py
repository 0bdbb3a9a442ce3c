"""The options that several commands share."""

from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from registers.domain import calendar
from registers.domain.faults import Refused
from registers.domain.tables import TABLES
from registers.domain.tables.metering import RUN_TYPES
from registers.files import ReadOptions


def _day(text: str | date) -> date:
    try:
        return calendar.parse_day(str(text))
    except ValueError as wrong:
        raise BadParameter(str(wrong)) from None


def _run_type(text: str) -> str:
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
    Option("--type", parser=_run_type, metavar="TYPE", help=f"One of {', '.join(RUN_TYPES)}."),
]
OutFolder = Annotated[
    Path, Option("--out", file_okay=False, metavar="DIR", help="The folder to write the tables to.")
]


def days(first: date, last: date | None) -> list[date]:
    if last and last < first:
        raise BadParameter(f"--to {last} is before --date {first}.")
    return calendar.days(first, last or first)


def read_option(name: str) -> Any:
    """The option for one field of `ReadOptions`."""
    about = next(option.metadata for option in fields(ReadOptions) if option.name == name)
    choices = about["choices"] if len(about["choices"]) < 8 else ()
    return Option(f"--{name}", help=about["help"], metavar="|".join(choices) or name.upper())


def read_options(given: dict[str, Any]) -> ReadOptions:
    """How to read files, from a command's arguments. Its `table` is checked as well."""
    if given["table"] and given["table"].lower().replace("-", "_") not in TABLES:
        raise BadParameter(f"--table is one of {', '.join(TABLES)}.")
    try:
        return ReadOptions.from_json(given)
    except Refused as wrong:
        raise BadParameter(str(wrong)) from None
