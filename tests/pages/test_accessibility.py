"""Every kind of page passes axe at WCAG 2.2 AA, and fits a phone.

Set SCREENSHOTS to a folder to keep a picture of each.
"""

import os
import re
from pathlib import Path

from axe_playwright_python.base import AXE_SCRIPT
from django.conf import settings
from playwright.sync_api import Page

from registers.models.uploads import Upload
from tests.support import market as m
from tests.support import site

WCAG = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 320, "height": 700}
#: Pages that are only reached by a form, and those whose first link leads to an empty one.
UNLINKED = {
    "stranger": ("/api/docs/?topic=msid-pairs",),
    "supplier": (
        "/search/?q=120",
        f"/meters/{m.IMPORT_2}/",
        f"/meters/{m.PRIMARY}/?days=7",
        "/registers/allocation-schedules/add/",
        "/registers/emr-declarations/1/",
        "/no-such-page/",
    ),
}


class Inspector:
    def __init__(self, page: Page) -> None:
        self.page, self.role = page, "stranger"
        self.problems: list[str] = []
        page.add_init_script(AXE_SCRIPT)

    def sign_in(self, role: str) -> None:
        self.role = role
        self.page.context.clear_cookies()
        if cookie := site.client_of(role).cookies.get(settings.SESSION_COOKIE_NAME):
            session = {
                "name": cookie.key,
                "value": cookie.value,
                "domain": "localhost",
                "path": "/",
            }
            self.page.context.add_cookies([session])

    def visit(self, address: str) -> None:
        self.page.goto(address)
        self.inspect(f"{self.role} {address}")

    def inspect(self, name: str) -> None:
        options = {"runOnly": WCAG, "resultTypes": ["violations"]}
        for violation in self.page.evaluate("async o => (await axe.run(o)).violations", options):
            self.problems.append(
                f"{name}: {violation['id']}: {violation['nodes'][0]['html'][:150]}"
            )
        self._photograph(name)
        self.page.set_viewport_size(PHONE)
        if self.page.evaluate("document.documentElement.scrollWidth") > PHONE["width"]:
            self.problems.append(f"{name} is wider than a phone")
        self._photograph(f"{name} phone")
        self.page.set_viewport_size(DESKTOP)

    def _photograph(self, name: str) -> None:
        if folder := os.environ.get("SCREENSHOTS"):
            file = re.sub(r"\W+", "-", name).strip("-")
            self.page.screenshot(path=Path(folder, f"{file}.png"), full_page=True)


def test_every_kind_of_page(page: Page):
    site.fill()
    page.set_viewport_size(DESKTOP)
    inspector, seen, templates = Inspector(page), set(), set()

    for role in ("lead party", "supplier", "stranger", "analyst"):
        inspector.sign_in(role)
        for address, response in site.crawl(site.client_of(role), seen):
            names = frozenset(template.name for template in response.templates)
            if response.status_code == 200 and names and names not in templates:
                templates.add(names)
                inspector.visit(address)
        for address in UNLINKED.get(role, ()):
            inspector.visit(address)

    inspector.sign_in("supplier")
    inspector.visit(Upload.objects.get(status=Upload.Status.DONE).get_absolute_url())
    Upload.objects.update(status=Upload.Status.CHECKING)
    inspector.visit(Upload.objects.first().get_absolute_url() + "?working")
    page.goto("/registers/emr-declarations/1/amend/")
    for step, button in (("errors", "Continue"), ("check", "Continue"), ("receipt", "Confirm")):
        if step == "check":
            page.get_by_label("Correct a mistake").check()
            page.get_by_label("Facility").fill("New works")
            page.get_by_label("Reason").fill("It was renamed")
        for tick in page.locator("#ticks").get_by_role("checkbox").all():
            tick.check()
        with page.expect_navigation():
            page.get_by_role("button", name=button).click()
        inspector.inspect(f"form {step}")

    assert inspector.problems == []
