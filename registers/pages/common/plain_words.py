"""Messages that were written for files and commands, in the words of a page."""

import re

from registers.domain.date_words import with_dates_in_words
from registers.domain.tables import TABLES
from registers.models.cases import Case
from registers.pages.common.words import label

_NAME = re.compile(r"(?<![\w/-])[a-z]+(?:_[a-z]+)+(?![\w/-]|\.\w)")
#: How a note names its cell: the file if there is one, the row and the column.
_PLACE = re.compile(r"^(?:(.+?), )?row (\d+), ([a-z_]+): ")
#: Directions for a command. A case's page has a link in their place.
_DIRECTIONS = re.compile(r" To list them, [^`]*`[^`]*`\.")
_COLUMNS = {name for table in TABLES.values() for name in table.schema}


def plain(message: str) -> str:
    """With tables and columns called what pages call them, and dates in words."""

    def called(found: re.Match[str]) -> str:
        name = found[0]
        return TABLES[name].title if name in TABLES else label(name) if name in _COLUMNS else name

    return with_dates_in_words(_NAME.sub(called, _DIRECTIONS.sub("", message)))


def finding(case: Case, message: str | None = None) -> str:
    """A case's message, or that of one of its days."""
    text = case.message if message is None else message
    return text if case.quotes_a_user else plain(text)


def placed(note: str) -> str:
    """A note on a cell, with its column's label. A form has no file, and so no rows to number."""
    if not (found := _PLACE.match(note)):
        return note
    source, row, column = found.groups()
    place = f"{source}, row {row}, " if source else ""
    return f"{place}{label(column)}: {with_dates_in_words(note[found.end() :])}"
