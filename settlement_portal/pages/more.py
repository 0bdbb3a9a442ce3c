"""Every page that suits the user, one level below the menu, and the finding of pages by name."""

from collections.abc import Iterator

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import path

from calculations.pages import offered_tables
from calculations.pages.choosing import published_runs
from calculations.publication import results
from registers.access import SIGNED_IN, PortalRequest, access
from registers.pages.common.catalogue import catalogue
from registers.pages.common.menu import menu_for


@access(SIGNED_IN)
def more(request: PortalRequest) -> HttpResponse:
    sections = [(name or "Every day", items) for name, items in menu_for(request.actor).items()]
    return render(request, "pages/more.html", {"title": "More", "sections": sections})


def pages_named(text: str, request: PortalRequest) -> Iterator[tuple[str, str, str]]:
    """The title, description and address of each page whose title has all of these words."""
    actor, wanted = request.actor, text.casefold().split()

    def matches(title: str) -> bool:
        return all(word in title.casefold() for word in wanted)

    found = {
        item.url: (item.label, section)
        for section, items in menu_for(actor).items()
        for item in items
        if matches(item.label)
    }
    for entry in catalogue().values():
        if matches(entry.title) and entry.concerns(actor):
            found[entry.url] = entry.title, entry.blurb
    tables = [table for table in results.RESULT_TABLES.values() if matches(table.title)]
    if tables and (run := published_runs(request).official().first()):
        for table in tables:
            if offered_tables.is_offered(table, run, actor):
                address = offered_tables.url_of(table.name, run).partition("?")[0]
                found[address] = table.title, table.help
    return ((title, about, url) for url, (title, about) in found.items())


urlpatterns = [path("more/", more, name="more")]
