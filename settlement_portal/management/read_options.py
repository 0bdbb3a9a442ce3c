"""The options that say how to read a file, for the commands that read one."""

import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from functools import wraps
from typing import Annotated, Any

from typer import BadParameter, Option

from registers.domain.faults import Refused
from registers.files import ReadOptions
from registers.files.reader import table_named

#: Help lists an option's choices unless there are more than this.
MOST_CHOICES = 7


def _table_name(text: str) -> str:
    try:
        return table_named(text).name
    except Refused as wrong:
        raise BadParameter(str(wrong)) from None


TableName = Annotated[
    str | None, Option(parser=_table_name, metavar="TABLE", help="The table that a file holds.")
]


def with_read_options(handle: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each field of `ReadOptions`, and pass it them as `options`."""
    signature = inspect.signature(handle)
    added = {option.name: _parameter(option) for option in fields(ReadOptions)}

    @wraps(handle)
    def handle_with_options(*args: Any, **given: Any) -> None:
        try:
            options = ReadOptions.from_json({name: given.pop(name, None) for name in added})
        except Refused as wrong:
            raise BadParameter(str(wrong)) from None
        handle(*args, **given, options=options)

    own = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    parameters = [*own, *added.values()]
    # Typer finds a command's options in these two.
    vars(handle_with_options)["__signature__"] = signature.replace(parameters=parameters)
    handle_with_options.__annotations__ = {each.name: each.annotation for each in parameters[1:]}
    return handle_with_options


def _parameter(option: Field[Any]) -> inspect.Parameter:
    choices = option.metadata["choices"]
    metavar = "|".join(choices) if 0 < len(choices) <= MOST_CHOICES else option.name.upper()
    described = Option(f"--{option.name}", help=option.metadata["help"], metavar=metavar)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[str | None, described],
    )
