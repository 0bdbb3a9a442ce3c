"""An analyst sets up a second factor and uses it, on a phone, with each page under axe.

Set SCREENSHOTS to a folder to keep a picture of each.
"""

import os
import time
from pathlib import Path

from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from axe_playwright_python.sync_playwright import Axe

WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]}
PHONE = {"width": 320, "height": 640}


def test_from_the_secret_to_a_recovery_code(page, analyst, password, settings):
    settings.ANALYSTS_NEED_A_SECOND_FACTOR = True
    page.set_viewport_size(PHONE)

    def inspect(name):
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"second-factor-{name}.png"), full_page=True)
        violations = Axe().run(page, options=WCAG).response["violations"]
        assert [(each["id"], each["nodes"][0]["html"]) for each in violations] == [], name
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], name

    def enter(label, text):
        page.get_by_role("textbox", name=label).fill(text)
        with page.expect_navigation():
            page.keyboard.press("Enter")

    def sign_in():
        page.context.clear_cookies()
        page.goto("/accounts/login/?next=/accounts/2fa/")
        page.get_by_label("Username or email address").fill("analyst")
        enter("Password", password)

    sign_in()
    inspect("secret")
    secret = page.get_by_label("Authenticator secret").input_value()
    enter("Authenticator code", format_hotp_value(hotp_value(secret, int(time.time()) // 30)))
    inspect("recovery-codes")
    codes = page.get_by_label("Unused codes").input_value().split()

    sign_in()
    inspect("prompt")
    enter("Code", codes[0])
    inspect("overview")
    assert "9 out of 10" in page.get_by_role("main").inner_text()
