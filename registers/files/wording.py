"""The reader's messages name a command's options. These put them in the words of other places."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields

from registers.files.options import ReadOptions

_NAMES = "|".join(["table", *(option.name for option in fields(ReadOptions))])
_CHOICES = "|".join(
    choice for option in fields(ReadOptions) for choice in option.metadata["choices"]
)
_VALUE = rf'"[^"]*"|(?:{_CHOICES})\b'
#: A user's own text is in quotation marks, and is matched only so as to be left alone.
_MENTION = re.compile(
    rf'"[^"]*"|(?P<verb>\b(?:Overrule with|as with|with|[Gg]ive|use) )?--(?P<name>{_NAMES})\b'
    rf"(?: (?P<value>{_VALUE}))?(?P<others>(?: or --(?P=name) (?:{_VALUE}))*)"
)


@dataclass(frozen=True)
class Mention:
    """Such as "with --clock utc". Where several values are offered it has none."""

    verb: str
    name: str
    value: str


def reword(message: str, say: Callable[[Mention], str]) -> str:
    def replacement(found: re.Match[str]) -> str:
        if not found["name"]:
            return found[0]
        value = "" if found["others"] else (found["value"] or "").strip('"')
        return say(Mention((found["verb"] or "").strip(), found["name"], value))

    return _MENTION.sub(replacement, message)


def options_in(message: str) -> list[str]:
    return list(
        dict.fromkeys(filter(None, (found["name"] for found in _MENTION.finditer(message))))
    )


def without_overruling(message: str) -> str:
    return re.sub(rf" ?Overrule with --({_NAMES})( \w+)?\.$", "", message)


def without_options(message: str) -> str:
    """For a form or a JSON row, where there is no file to say anything of."""
    message = without_overruling(message)
    if not options_in(message):
        return message
    shorter = re.sub(rf", or [^.,]*--({_NAMES})[^.]*\.$", ".", message)
    if shorter != message:
        return shorter
    return f"{message.rpartition('. ')[0]}. Write it so that it can be read in only one way."


def for_the_api(message: str) -> str:
    def say(mention: Mention) -> str:
        field = f"the form field {mention.name}"
        if mention.name == "table":
            field = "the table's own route"
        elif mention.value:
            field += f' set to "{mention.value}"'
        return f"{mention.verb} {field}".strip()

    return reword(message, say)
