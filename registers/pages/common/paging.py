"""Pages of a list, found without counting it."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest

PAGE_SIZE = 50
LAST_PAGE = 2_000


@dataclass(frozen=True)
class Page:
    """One page of rows. Render its links with `{% pagination page %}`."""

    rows: Any
    number: int
    has_next: bool

    @property
    def has_previous(self) -> bool:
        return self.number > 1


def page_number(request: HttpRequest) -> int:
    asked = request.GET.get("page", "")
    return min(max(int(asked), 1), LAST_PAGE) if asked.isdecimal() and len(asked) < 9 else 1


def page_of(request: HttpRequest, rows: Any, size: int = PAGE_SIZE) -> Page:
    """The page that `?page=` asks for, of a queryset, a list or a Polars frame.

    One row more than fits is fetched, to learn whether there is a next page.
    """
    number = page_number(request)
    start = (number - 1) * size
    found = rows[start : start + size + 1]
    has_next = len(found) > size and number < LAST_PAGE
    return Page(found[:size], number, has_next)
