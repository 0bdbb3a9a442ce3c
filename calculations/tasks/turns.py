"""Keeps a long task from being under way twice.

The scheduler prompts again whether or not the last prompt is done, and Redis delivers a task again
once it has gone unacknowledged for an hour. The copies would take up every thread that runs need.
"""

from collections.abc import Callable
from functools import wraps

from registers.operations.sql import turn


def one_at_a_time(task: Callable[..., None]) -> Callable[..., None]:
    """Pass a task over while a worker is on it with the same arguments."""

    @wraps(task)
    def in_turn(**arguments: object) -> None:
        values = (str(arguments[name]) for name in sorted(arguments))
        with turn(" ".join([task.__name__, *values])) as ours:
            if ours:
                task(**arguments)

    return in_turn
