"""The reader's options as a page has them: a control with a label, and never a flag."""

import re
from dataclasses import dataclass

from registers.files import wording
from registers.files.options import REPEATABLE
from registers.pages.common.words import label

IGNORE_THIS = "Ignore this"
WORDS = {
    "stamps": "Time stamps",
    "column": "Column of readings",
    "dates": "Order of dates",
    "decimal": "Decimal mark",
    "start": "Start of the half hour",
    "end": "End of the half hour",
    "utc": "UTC",
    "local": "UK clock time",
    "dmy": "Day, month, year",
    "mdy": "Month, day, year",
    "ymd": "Year, month, day",
}
_CHOICE = re.compile(r"(was|were) (read as \w+|left out), as you chose\.$")


def option_label(name: str) -> str:
    return WORDS.get(name, name.capitalize())


@dataclass(frozen=True)
class Worded:
    text: str
    #: The id and label of each control that bears on it.
    controls: list[tuple[str, str]]


def on_a_page(message: object) -> Worded:
    text = str(message)
    names = [*wording.options_in(text), *["map"] * bool(_CHOICE.search(text))]
    controls = dict(
        ("columns", "Columns") if name in REPEATABLE else (f"id_{name}", option_label(name))
        for name in names
        if name != "table"
    )
    return Worded(wording.reword(wording.without_overruling(text), _say), list(controls.items()))


def _say(mention: wording.Mention) -> str:
    is_means = mention.verb.endswith("with")
    if mention.name == "table":
        return f"{mention.verb} that table's own upload page".strip()
    if mention.name in REPEATABLE:
        choice = (
            IGNORE_THIS if mention.name == "ignore" else label(mention.value.rpartition("=")[2])
        )
        if not mention.value:
            return "under “Columns”"
        return f"{'by choosing' if is_means else 'choose'} “{choice}” for it"
    control = f"“{option_label(mention.name)}”"
    if mention.value:
        value = WORDS.get(mention.value, mention.value)
        return f"{'by setting' if is_means else 'set'} {control} to {value}"
    if is_means:
        return f"under {control}"
    return (
        f"fill in {control}"
        if mention.verb in ("give", "use")
        else f"{mention.verb} {control}".strip()
    )
