"""What no page may say: a name meant for programs, or anything else in a program's form."""

import re
from collections.abc import Iterator
from functools import cache
from html.parser import HTMLParser
from typing import Any

from django.apps import apps

from calculations.engine.periodic_reports import PERIODIC_TABLES
from calculations.publication.results import RESULT_TABLES
from registers.domain.findings import ESTIMATED
from registers.domain.parameters import KNOWN
from registers.domain.tables import TABLES
from registers.models.cases import Case
from registers.operations import REGISTERS

#: The API's own pages are for programmers, who need the names.
FOR_PROGRAMMERS = "/api/"
#: The class of text that quotes a file: the headers that it must have, or its own cells.
IN_A_FILE = "in-a-file"

FORMS = {
    "an option of the command line": r"(?<![\w-])--[a-z][a-z-]*|settlement-portal [a-z]+",
    "a program's word for nothing": r"^(?:None|null|nan)$|\b(?:to|of|is|from) None\b",
    "a date for programs": r"(?<![\w-])\d{4}-\d\d-\d\d(?![\w-]|\.\w)",
    "a GSP Group without its name": r"(?<![\w(])_[A-P]\b",
    "an address": r"(?<!\S)/[a-z-]+/\S*",
}
#: A file's name, such as bm_units.csv, is its sender's and is not matched.
_JOINED_WORDS = re.compile(r"(?<!\w)[a-z][a-z0-9]*(?:_[a-z0-9]+)+(?!\w|\.\w)")


@cache
def declared_names() -> frozenset[str]:
    """Of tables, columns, choices, parameters, rules and fields. One plain word is no secret."""
    names = {*KNOWN, *ESTIMATED}
    for table in TABLES.values():
        names |= {table.name, *table.schema, *(c for each in table.columns for c in each.choices)}
    for result in (RESULT_TABLES | PERIODIC_TABLES).values():
        names |= {result.name, *result.columns}
    names |= {
        rule.kind for register in REGISTERS.values() for rule in getattr(register, "rules", ())
    }
    for field in (field for model in apps.get_models() for field in model._meta.fields):
        names |= {field.name, *(str(value) for value, _ in field.choices or ())}
    return frozenset(names)


def internal_names() -> frozenset[str]:
    """With the kinds of the exceptions that the site has, since those are declared where found."""
    return declared_names() | set(Case.objects.values_list("kind", flat=True))


class _Said(HTMLParser):
    """Each piece of text that is shown or read out."""

    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._quoting = ""

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        for name, value in attrs:
            if name in ("title", "aria-label", "placeholder", "alt") and value:
                self.pieces.append(value)
            elif name == "class" and IN_A_FILE in (value or "").split():
                self._quoting = self._quoting or tag

    def handle_endtag(self, tag: str) -> None:
        if tag == self._quoting:
            self._quoting = ""

    def handle_data(self, data: str) -> None:
        if not self._quoting and (text := data.strip()):
            self.pieces.append(text)


def slips_in(page: str, names: frozenset[str]) -> Iterator[str]:
    said = _Said()
    said.feed(page)
    text = "\n".join(dict.fromkeys(said.pieces))
    for name in sorted(names.intersection(_JOINED_WORDS.findall(text))):
        yield f"shows an internal name: {name}"
    for what, form in FORMS.items():
        if found := re.search(form, text, re.MULTILINE):
            yield f"shows {what}: {found[0]}"


def slips_of(response: Any, names: frozenset[str]) -> Iterator[str]:
    """Downloads and the API keep their exact names, so only pages are read."""
    is_page = response.status_code == 200 and "html" in response.get("Content-Type", "")
    if is_page and not response.wsgi_request.path.startswith(FOR_PROGRAMMERS):
        yield from slips_in(response.text, names)
