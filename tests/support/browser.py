"""Finding and starting Chromium."""

import os
import shutil

from playwright.sync_api import Playwright

HOW_TO_GET_IT = (
    "The browser tests need Chromium. Install it with your package manager "
    "(apt-get install chromium) or `playwright install chromium`, or set CHROMIUM to its path."
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find_chromium(playwright: Playwright) -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path)
    found = filter(None, map(shutil.which, (os.environ.get("CHROMIUM", ""), *names)))
    return next(found, None)
