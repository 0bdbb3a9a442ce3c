"""Using the portal as a person does, through Django's test client."""

import csv
import html
import io
import re
from collections.abc import Mapping, Sequence
from html.parser import HTMLParser
from typing import Any

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse
from django.utils.html import strip_tags

from registers.pages.common.catalogue import catalogue

Row = Mapping[str, Any]


def text_of(response: Any) -> str:
    """What a page says, without the menu or the markup."""
    page = response.content.decode()
    main = re.search(r"<main.*</main>", page, re.DOTALL)
    return " ".join(
        html.unescape(strip_tags((main[0] if main else page).replace("><", "> <"))).split()
    )


def bytes_of(response: Any) -> bytes:
    return b"".join(response.streaming_content) if response.streaming else response.content


def as_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_answers(table: str, rows: Sequence[Row]) -> dict[str, Any]:
    """Rows as they are typed into the form that adds them."""
    in_lines = catalogue()[table].line_columns
    answers = {name: value for name, value in rows[0].items() if name not in in_lines}
    for line, row in enumerate(rows, 1):
        answers |= {f"{name}-{line}": row.get(name, "") for name in in_lines}
    return {name: "" if v is None else v for name, v in answers.items()} | {"lines": len(rows)}


def add(client: Client, table: str, rows: Sequence[Row], **more: Any) -> Any:
    return client.post(reverse("add", args=[table]), as_answers(table, rows) | more, follow=True)


def upload(
    client: Client, table: str, content: str | bytes, name: str = "ours.csv", **more: Any
) -> Any:
    file = SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)
    return client.post(reverse("upload", args=[table]), {"file": file, **more}, follow=True)


def confirm(client: Client, preview: Any) -> Any:
    url = reverse("upload_confirm", args=[preview.context["upload"].pk])
    return client.post(url, {"read_as": preview.context["read_as"]}, follow=True)


class _Fields(HTMLParser):
    """What a browser would send from a page's forms if nothing were touched."""

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, list[str]] = {}
        self._select = ""

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        own = dict(attrs)
        is_sent = own.get("type") not in ("radio", "checkbox") or "checked" in own
        if tag == "select":
            self._select = own["name"]
        elif tag == "option" and "selected" in own:
            self.values[self._select] = [own["value"]]
        elif tag == "input" and "name" in own and "disabled" not in own and is_sent:
            self.values.setdefault(own["name"], []).append(own.get("value") or "")


def fields_of(page: Any) -> dict[str, list[str]]:
    parser = _Fields()
    parser.feed(re.search(r"<main.*</main>", page.text, re.DOTALL)[0])
    return parser.values


def send_on(client: Client, page: Any, url: str = "", **changes: Any) -> Any:
    """Send a page's form as it stands, but for some answers."""
    return client.post(url or page.request["PATH_INFO"], fields_of(page) | changes, follow=True)
