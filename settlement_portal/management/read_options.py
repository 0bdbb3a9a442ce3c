"""The options that say how to read a file, for the commands that read one."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import Field, fields
from functools import wraps
from typing import Annotated, Any

from typer import BadParameter, Option

from registers.domain.faults import Refused
from registers.files import ReadOptions
from registers.files.options import REPEATABLE
from registers.files.reader import table_named

#: Help lists an option's choices unless there are more than this.
MOST_CHOICES = 7


def _table_name(text: str) -> str:
    try:
        return table_named(text).name
    except Refused as wrong:
        raise BadParameter(str(wrong)) from None


TableName = Annotated[
    str | None,
    Option("--table", parser=_table_name, metavar="TABLE", help="The table that a file holds."),
]
#: How the first release spelt --table.
_OLD_TABLE = "old_table"
_OldTableName = Annotated[str | None, Option("--TABLE", parser=_table_name, hidden=True)]
_METAVARS = {"map": "HEADER=COLUMN", "ignore": "HEADER"}

#: The options that bear on any table, as against those for meter files.
GENERAL = ("map", "ignore", "dates", "decimal", "encoding")

Handle = Callable[..., None]


def with_read_options(handle: Handle, only: Collection[str] | None = None) -> Handle:
    """Give a command an option for each field of `ReadOptions`, and pass it them as `options`."""
    signature = inspect.signature(handle)
    wanted = [option for option in fields(ReadOptions) if only is None or option.name in only]
    added = {option.name: _parameter(option) for option in wanted}
    aliases = [_keyword(_OLD_TABLE, _OldTableName)] if "table" in signature.parameters else []

    @wraps(handle)
    def handle_with_options(*args: Any, **given: Any) -> None:
        try:
            options = ReadOptions.from_json({name: given.pop(name, None) for name in added})
        except Refused as wrong:
            raise BadParameter(str(wrong)) from None
        if table := given.pop(_OLD_TABLE, None):
            given["table"] = given.get("table") or table
        handle(*args, **given, options=options)

    own = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    parameters = [*own, *added.values(), *aliases]
    # Typer finds a command's options in these two.
    vars(handle_with_options)["__signature__"] = signature.replace(parameters=parameters)
    handle_with_options.__annotations__ = {each.name: each.annotation for each in parameters[1:]}
    return handle_with_options


def _parameter(option: Field[Any]) -> inspect.Parameter:
    name, choices = option.name, option.metadata["choices"]
    metavar = (
        "|".join(choices) if 0 < len(choices) <= MOST_CHOICES else _METAVARS.get(name, name.upper())
    )
    described = Option(f"--{name}", help=option.metadata["help"], metavar=metavar)
    if name in REPEATABLE:
        return _keyword(name, Annotated[list[str] | None, described])
    return _keyword(name, Annotated[str | None, described])


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
