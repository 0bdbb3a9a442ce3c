"""Finding Chromium, and installing it when run as a module."""

import os
import shutil
import subprocess
import sys

from playwright.sync_api import Playwright, sync_playwright

HOW_TO_GET_IT = (
    "The browser tests need Chromium. Install it with your package manager "
    "(apt-get install chromium) or `playwright install chromium`, or set CHROMIUM to its path."
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
#: Chromium heeds only the last list of features, so ours repeats Playwright's.
_UNWANTED = (
    "AimEnabled,AvoidCorsURLLoaderRestartOnRedirect,AvoidUnnecessaryBeforeUnloadCheckSync,"
    "DestroyProfileOnBrowserClose,HttpsFirstBalancedModeAutoEnable,HttpsUpgrades,LensOverlay,"
    "MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch,"
    "SkipListAccountsWithoutGaiaCookies,ThirdPartyStoragePartitioning,Translate,"
    # The rest are our own.
    "InitialWebUI,RenderDocument,SpareRendererForSitePerProcess,WebUIOmniboxAimPopup,"
    "WebUIOmniboxPopup,WebUIReloadButton"
)
#: No emulated graphics card, no pages for the browser's own toolbar, and no new process for each
#: page. Together they are two fifths of what a visit costs.
FRUGAL = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-site-isolation-trials",
    f"--disable-features={_UNWANTED}",
]


def find_chromium(playwright: Playwright) -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path)
    found = filter(None, map(shutil.which, (os.environ.get("CHROMIUM", ""), *names)))
    return next(found, None)


def _install() -> None:
    """Install Chromium if it is missing and we can, and otherwise say how."""
    attempts = [[sys.executable, "-m", "playwright", "install", "chromium"]]
    if os.geteuid() == 0 and shutil.which("apt-get"):
        attempts.insert(0, ["sh", "-c", "apt-get update -qq && apt-get install -qqy chromium"])
    with sync_playwright() as playwright:
        for attempt in attempts:
            if find_chromium(playwright):
                return
            subprocess.run(attempt, check=False)
        if not find_chromium(playwright):
            print(HOW_TO_GET_IT, file=sys.stderr)


if __name__ == "__main__":
    _install()
