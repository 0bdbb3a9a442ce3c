"""Where a case stands in the list that an analyst is working through."""

from copy import copy
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from django.contrib.admin.options import IncorrectLookupParameters
from django.http import QueryDict

from registers.admin.base import ConsoleAdmin

#: The admin puts a list's query in its rows' addresses under this name.
FILTERS = "_changelist_filters"


@dataclass(frozen=True)
class Place:
    part: ConsoleAdmin
    query: str
    ids: list[int]
    pk: int

    @classmethod
    def of(cls, part: ConsoleAdmin, request: Any, pk: int) -> "Place":
        """In the list that the analyst came from, or else in the queue as it opens."""
        listing = copy(request)
        listing.GET = QueryDict(request.GET.get(FILTERS, ""))
        try:
            listed = part.get_changelist_instance(listing).queryset
        except IncorrectLookupParameters:
            return cls(part, "", [], pk)
        return cls(part, listing.GET.urlencode(), list(listed.values_list("pk", flat=True)), pk)

    @property
    def number(self) -> int:
        """Counting from 1. It is 0 for a case that is not in the list."""
        return self.ids.index(self.pk) + 1 if self.pk in self.ids else 0

    @property
    def list_url(self) -> str:
        return f"{self.part.url()}?{self.query}".removesuffix("?")

    @property
    def previous_url(self) -> str:
        return self.url(self.ids[self.number - 2]) if self.number > 1 else ""

    @property
    def next_url(self) -> str:
        return self.url(self.ids[self.number]) if self.number < len(self.ids) else ""

    @property
    def onward_url(self) -> str:
        """Where an action leads: to the next case, and after the last to the list."""
        return (self.next_url or self.list_url) if self.number else self.url(self.pk)

    def url(self, pk: int, page: str = "change") -> str:
        return self.part.url(page, pk) + (f"?{urlencode({FILTERS: self.query})}" * bool(self.query))
