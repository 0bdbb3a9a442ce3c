"""Messages that were written for files and commands, in the words of a page."""

import re
from datetime import datetime

from registers.domain.date_words import with_dates_in_words
from registers.domain.labels import in_plain_words
from registers.models.cases import APPROVAL, Case
from registers.pages.common.words import label, show

#: How a note names its cell: the file if there is one, the row and the column.
_PLACE = re.compile(r"^(?:(.+?), )?row (\d+), ([a-z_]+): ")
_INSTANT = re.compile(r"(?<![\w/=-])\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:[\d.]*\d)?(Z|\+00:00)")


def plain(message: object) -> str:
    """Our own text in plain words, with its instants on the London clock."""
    return in_plain_words(_INSTANT.sub(_instant, str(message)))


def _instant(found: re.Match[str]) -> str:
    try:
        return show(datetime.fromisoformat(found[0]))
    except ValueError:
        return found[0]


def finding(case: Case, message: str | None = None) -> str:
    """A case's message, or that of one of its days."""
    text = case.message if message is None else message
    if case.kind == APPROVAL:
        return "\n".join(map(placed, text.splitlines()))
    return text if case.quotes_a_user else plain(text)


def placed(note: str) -> str:
    """A note on a cell, with its column's label. A form has no file, and so no rows to number."""
    if not (found := _PLACE.match(note)):
        return note
    source, row, column = found.groups()
    place = f"{source}, row {row}, " if source else ""
    return f"{place}{label(column)}: {with_dates_in_words(note[found.end() :])}"
