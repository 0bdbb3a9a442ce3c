"""The shared parts of a page: `{% load portal %}`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from django import forms, template
from django.http import HttpRequest

from registers.access import actor_of
from registers.domain.labels import with_titles
from registers.models.notifications import Notification
from registers.pages.common import headlines, plain_words, words
from registers.pages.common.charts import Chart
from registers.pages.common.menu import menu_for, short_menu
from registers.pages.uploading.option_words import on_a_page

if TYPE_CHECKING:
    import polars as pl

register = template.Library()
register.filter("label", words.label)
register.filter("show", words.show)
register.filter("headline", headlines.headline)
register.filter("exact", headlines.exact)
register.filter("periods", words.periods)
register.filter("period", words.period)
register.filter("gsp_group", words.gsp_group)
register.filter("plain", plain_words.plain)
register.filter("finding", plain_words.finding)

Context = dict[str, Any]

STATUS_COLOURS = {
    **dict.fromkeys(("active", "added", "approved", "done"), "green"),
    **dict.fromkeys(("baselined", "checking", "saving"), "blue"),
    **dict.fromkeys(("changed", "ready", "waiting"), "amber"),
    **dict.fromkeys(("failed", "refused", "rejected"), "red"),
}


@register.filter
def percent(position: float) -> str:
    """A position in a chart, as an SVG length."""
    return f"{position:.2f}%"


@register.inclusion_tag("partials/menu.html")
def menu(request: HttpRequest) -> Context:
    """The side menu. The longest link that the address begins with is the current one.

    If that is not one of the user's few, it is shown beneath More.
    """
    actor = actor_of(request)
    sections = menu_for(actor)
    short = short_menu(actor, sections)
    above = (
        item
        for items in sections.values()
        for item in items
        if request.path == item.url or (request.path.startswith(item.url) and item.url != "/")
    )
    current = max(above, key=lambda item: len(item.url), default=None)
    return {
        "items": [(item, item.count(actor) if item.count and actor else 0) for item in short],
        "current": current.url if current else request.path,
        "has_more": actor is not None,
        "beneath": None if current in short else current,
    }


@register.simple_tag
def unread_count(request: HttpRequest) -> int:
    actor = actor_of(request)
    return Notification.objects.unread_by(actor).count() if actor else 0


@register.simple_tag
def acting_for(request: HttpRequest) -> str:
    """Whom the person signed in acts for."""
    actor = actor_of(request)
    if actor is None:
        return ""
    return "BSCCo" if actor.is_analyst else ", ".join(sorted(actor.party_ids))


@register.inclusion_tag("partials/message.html", takes_context=True)
def message(context: template.Context, text: object) -> Context:
    """A note or a fault, with a link to each control that bears on it, if the page has them."""
    worded = on_a_page(plain_words.placed(str(text)))
    return {
        "worded": replace(worded, text=with_titles(worded.text)),
        "has_controls": context.get("has_controls"),
    }


@register.inclusion_tag("partials/chart.html")
def chart(chart: Chart) -> Context:
    return {"chart": chart}


@register.inclusion_tag("partials/figure.html")
def figure(value: headlines.Number | None, unit: str = "", otherwise: str = "Not known") -> Context:
    """A headline, for the `dd` of a `.stat`. If it was rounded, it opens to the exact value."""
    if value is None:
        return {"digits": otherwise}
    short, exact = headlines.headline(value, unit), headlines.exact(value, unit)
    digits, _, apart = short.partition(" ")
    is_whole = exact in (short, f"{short}.00")
    return {"digits": digits, "unit": apart, "exact": "" if is_whole else exact}


@register.inclusion_tag("partials/tag.html")
def tag(text: object, colour: str = "grey") -> Context:
    """A status: grey, green, amber, red or blue."""
    return {"text": text, "colour": colour}


@register.inclusion_tag("partials/tag.html")
def status_tag(status: str, text: str = "") -> Context:
    """A tag whose colour follows from the status."""
    return {"text": text or words.label(status), "colour": STATUS_COLOURS.get(status, "grey")}


@register.inclusion_tag("partials/empty_state.html")
def empty_state(title: str, text: str = "", link: str = "", action: str = "") -> Context:
    return {"title": title, "text": text, "link": link, "action": action}


@register.inclusion_tag("partials/tabs.html", takes_context=True)
def tabs(context: template.Context, links: Iterable[tuple[str, str]], current: str = "") -> Context:
    """Tabs from (label, URL) pairs. The current one is this page, unless its label is given."""
    request = context["request"]
    here = {request.path, request.get_full_path()}
    return {
        "tabs": [(text, url, text == current if current else url in here) for text, url in links]
    }


@register.inclusion_tag("partials/pagination.html", takes_context=True)
def pagination(context: template.Context, page: Any) -> Context:
    """Previous and next links, for a page from `page_of` or from one of Django's paginators."""
    return {"page": page, "query": context["request"].GET}


@register.inclusion_tag("partials/frame_table.html")
def frame_table(frame: "pl.DataFrame", caption: str, places: int | None = None) -> Context:
    """A Polars frame as a table. Give it one page of rows."""
    numeric = [dtype.is_numeric() for dtype in frame.dtypes]
    return {
        "caption": caption,
        "headings": list(zip(map(words.label, frame.columns), numeric, strict=True)),
        "rows": [
            [
                (words.show_named(name, value, places, row.get("settlement_date")), right)
                for (name, value), right in zip(row.items(), numeric, strict=True)
            ]
            for row in frame.iter_rows(named=True)
        ],
    }


@register.simple_tag
def cell(record: Any, name: str, value: object) -> str:
    """A value that one of a record's columns has had."""
    if value is None:
        return words.OPEN_END if name == "effective_to" else "Not stated"
    return words.show_cell(record.table[name], value)


@register.inclusion_tag("partials/error_summary.html")
def error_summary(form: forms.BaseForm) -> Context:
    return {"form": form}


@register.inclusion_tag("partials/field.html")
def field(field: forms.BoundField) -> Context:
    """One field with its label, hint and errors."""
    return {"field": field, "is_checkbox": isinstance(field.field.widget, forms.CheckboxInput)}
