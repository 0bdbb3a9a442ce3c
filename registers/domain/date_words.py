"""Dates as pages and messages write them: 17 Dec 2026."""

import re
from datetime import date

#: An ISO date that is not part of an id, a file's name or an address.
_ISO = re.compile(r"(?<![\w/:=-])\d{4}-\d\d-\d\d(?![\w/-]|\.\w)")


def in_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def with_dates_in_words(text: object) -> str:
    """Our own text, with its ISO dates rewritten. It is not for what a user has typed."""

    def reworded(found: re.Match[str]) -> str:
        try:
            return in_words(date.fromisoformat(found[0]))
        except ValueError:
            return found[0]

    return _ISO.sub(reworded, str(text))
