"""Two costs of CPython that our processes need not pay."""

import gc
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def with_room(work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Call something with half a megabyte of the interpreter's stack already set aside.

    CPython keeps frames in 16 kB chunks, and gives a chunk back to the kernel as soon as it is
    left. A loop that calls across the end of one maps and unmaps memory on each turn, and Django's
    stacks are several chunks deep. This frame claims to need just over half a megabyte, so it gets
    a chunk of a whole one, and the frames below it use the rest.
    """
    return work(*args, **kwargs)


with_room.__code__ = with_room.__code__.replace(co_stacksize=2**16)


def collect_sparingly() -> None:
    """For when the imports are done. They stay, so the collector need never walk them.

    By default it looks after every 700 new objects, which a single query can make.
    """
    gc.freeze()
    gc.set_threshold(10_000)
    gc.enable()
