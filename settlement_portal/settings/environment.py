"""Reading settings from the environment, where ours all begin with SETTLEMENT_PORTAL_."""

import os

from settlement_portal.errors import CannotProceed

PREFIX = "SETTLEMENT_PORTAL_"


def text(name: str, default: str = "") -> str:
    return os.environ.get(PREFIX + name, "").strip() or default


def number(name: str, default: int, *, least: int = 1) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or int(value) < least:
        raise CannotProceed(f"{PREFIX}{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def choice(name: str, default: str, *choices: str) -> str:
    value = text(name, default).lower()
    if value not in choices:
        raise CannotProceed(f"{PREFIX}{name} is {value!r}. Set it to one of: {', '.join(choices)}.")
    return value
