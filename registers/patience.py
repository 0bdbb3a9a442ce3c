"""Whether somebody is waiting for an answer, and how to try again after an error that may pass."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from kombu.utils.functional import retry_over_time

FIRST_PAUSE, LONGEST_PAUSE = 0.1, 4

T = TypeVar("T")

_answering = ContextVar("answering", default=False)
_to_a_program = ContextVar("to_a_program", default=False)


@contextmanager
def answering(*, a_program: bool = False) -> Iterator[None]:
    """Mark what is done for a request. It waits less than a worker, and does no long work."""
    token, other = _answering.set(True), _to_a_program.set(a_program)
    try:
        yield
    finally:
        _answering.reset(token)
        _to_a_program.reset(other)


def is_answering() -> bool:
    return _answering.get()


def is_answering_a_program() -> bool:
    return _to_a_program.get()


def retry(work: Callable[[], T], may_pass: Callable[[Exception], bool], seconds: float) -> T:
    """Do some work, and again after pauses that double, until it is done or the time is up."""

    def pause(error: Exception, _: object, retries: int) -> float:
        if not may_pass(error):
            raise error
        return min(FIRST_PAUSE * 2.0 ** min(retries, 10), LONGEST_PAUSE) * random.uniform(0.5, 1)

    done: T = retry_over_time(work, Exception, errback=pause, timeout=seconds)
    return done
