"""Keeps a long task from being under way twice, or tried for ever.

The scheduler prompts again whether or not the last prompt is done, and Redis delivers a task again
once it has gone unacknowledged for an hour. The copies would take up every thread that runs need.
"""

from collections.abc import Callable
from functools import wraps

from registers.operations.attempts import in_turn, work_name


def one_at_a_time(task: Callable[..., None]) -> Callable[..., None]:
    """Pass a task over while a worker is on it with the same arguments, or while it rests."""

    @wraps(task)
    def alone(**arguments: object) -> None:
        with in_turn(work_name(task.__name__, arguments)) as ours:
            if ours:
                task(**arguments)

    return alone
