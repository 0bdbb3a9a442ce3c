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
