"""Keeps a long task from being under way twice.

The scheduler prompts again whether or not the last prompt is done, and Redis delivers a task again
once it has gone unacknowledged for an hour. The copies would take up every thread that runs need.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps

from django.db import InterfaceError, OperationalError

from registers.operations.sql import execute, fetch


def one_at_a_time(task: Callable[..., None]) -> Callable[..., None]:
    """Pass a task over while a worker is on it with the same arguments.

    The lock goes with that worker's connection, so a lost worker holds nothing up.
    """

    @wraps(task)
    def in_turn(**arguments: object) -> None:
        lock = {"name": " ".join([task.__name__, *(str(arguments[n]) for n in sorted(arguments))])}
        (row,) = fetch("SELECT pg_try_advisory_lock(hashtextextended(%(name)s, 0)) AS taken", lock)
        if not row["taken"]:
            return
        try:
            task(**arguments)
        finally:
            with suppress(OperationalError, InterfaceError):
                execute("SELECT pg_advisory_unlock(hashtextextended(%(name)s, 0))", lock)

    return in_turn
