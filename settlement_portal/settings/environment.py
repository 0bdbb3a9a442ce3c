"""Reading settings from the environment, where ours all begin with SETTLEMENT_PORTAL_."""

import os

from settlement_portal.errors import CannotProceed

PREFIX = "SETTLEMENT_PORTAL_"


def text(name: str, default: str = "") -> str:
    return os.environ.get(PREFIX + name, "").strip() or default


def number(name: str, default: int) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or int(value) < 1:
        raise CannotProceed(f"{PREFIX}{name} is {value!r}. Set it to a whole number above zero.")
    return int(value)


def choice(name: str, default: str, *choices: str) -> str:
    value = text(name, default).lower()
    if value not in choices:
        raise CannotProceed(f"{PREFIX}{name} is {value!r}. Set it to one of: {', '.join(choices)}.")
    return value
