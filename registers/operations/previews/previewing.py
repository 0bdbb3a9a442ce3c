"""Keeps a preview out of everybody's way. It is rolled back, so it needs no rival kept out.

It takes no advisory locks. Where it meets a rival on the very same row it lets go of everything
and starts again, sooner than PostgreSQL would look for a deadlock and perhaps end the rival.
"""

from collections.abc import Callable
from itertools import count
from typing import TypeVar

from django.db import IntegrityError

from registers import patience
from registers.models.constraints import PREVIEW_SETTING
from registers.operations.sql import execute, is_lock_timeout, lock_seconds

#: How often it may find that a rival has saved the same key since the rules were checked.
MOST_CLASHES = 2

T = TypeVar("T")


def begin() -> None:
    execute(f"SET LOCAL {PREVIEW_SETTING} = 'on'; SET LOCAL lock_timeout = '100ms'")


def giving_way(preview: Callable[[], T]) -> T:
    clashes = count()

    def met_a_rival(error: Exception) -> bool:
        if isinstance(error, IntegrityError):
            return next(clashes) < MOST_CLASHES
        return is_lock_timeout(error)

    return patience.retry(preview, met_a_rival, lock_seconds())
