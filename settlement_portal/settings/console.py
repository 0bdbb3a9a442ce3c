"""The admin console."""

CONSOLE_APPS = ["settlement_portal.console.ConsoleConfig"]

# The console holds these pages, and none that a library would add.
CONSOLE_PAGES = [
    "registers.admin.cases",
    "registers.admin.records",
    "calculations.admin",
    "settlement_portal.accounts.admin",
    "settlement_portal.admin",
]
