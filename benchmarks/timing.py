"""Timing an action, watching its memory, and giving it a process of its own."""

import multiprocessing
import os
import pkgutil
import signal
import statistics
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import django
import psutil

from settlement_portal.installation import home

SAMPLE_SECONDS = 0.02


@dataclass(frozen=True)
class Timing:
    """How long each repeat took, and the most memory that the watched processes held together."""

    seconds: list[float]
    peak_bytes: int = 0
    #: How much the home grew, where that is measured.
    added_bytes: int = 0

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    @classmethod
    def together(cls, repeats: Iterable["Timing"]) -> "Timing":
        """One timing from repeats that each had a process of their own."""
        timings = list(repeats)
        seconds = [each for timing in timings for each in timing.seconds]
        return cls(seconds, max(timing.peak_bytes for timing in timings))


def timed(action: Callable[[], object], repeats: int, pids: Iterable[int] | None = None) -> Timing:
    """Repeats an action while sampling resident memory: this process's, or that of `pids`."""
    watched = [psutil.Process(pid) for pid in ([os.getpid()] if pids is None else pids)]
    finished = threading.Event()
    samples = []

    def watch() -> None:
        while True:
            samples.append(sum(process.memory_info().rss for process in watched))
            if finished.wait(SAMPLE_SECONDS):
                return

    watcher = threading.Thread(target=watch)
    watcher.start()
    seconds = []
    try:
        for _ in range(repeats):
            start = time.perf_counter()
            action()
            seconds.append(time.perf_counter() - start)
    finally:
        finished.set()
        watcher.join()
    return Timing(seconds, max(samples))


def environment(folder: Path) -> dict[str, str]:
    """This process's environment, but naming a benchmark's home and nothing of the user's own."""
    own = ("DATABASE_URL", "REDIS_URL", "SETTLEMENT_PORTAL_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    return kept | {
        home.VARIABLE: str(folder),
        "DJANGO_SETTINGS_MODULE": "settlement_portal.settings",
    }


def isolated(function: str, *arguments: Any, in_home: Path | None = None) -> Any:
    """Calls "module:function" in a fresh process, with Django and a home's servers if one is given.

    So nothing measured inherits another's memory, and each can have a different home.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), stop_tidily) as process:
        try:
            return process.submit(_call, function, arguments, in_home).result()
        except KeyboardInterrupt:
            for child in multiprocessing.active_children():
                child.terminate()
            raise


def stop_tidily() -> None:
    """Makes Ctrl-C or SIGTERM unwind this process, and a second one leave its cleaning up alone."""

    def handle_with(handler: Callable[..., None]) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        handle_with(lambda *_: None)
        raise KeyboardInterrupt

    handle_with(stop)


def _call(function: str, arguments: tuple[Any, ...], folder: Path | None) -> Any:
    if folder is None:
        return pkgutil.resolve_name(function)(*arguments)
    variables = environment(folder)
    os.environ.clear()
    os.environ.update(variables)
    django.setup()
    from settlement_portal.management.base import Command

    with Command.database() as services:
        return pkgutil.resolve_name(function)(services, *arguments)


def program(function: str, repeats: int, *arguments: Any) -> tuple[Timing, Any]:
    """Times a function, leaving out its imports. Returns its last result too."""
    action = pkgutil.resolve_name(function)
    results = [None]

    def repeat() -> None:
        results[0] = None  # or it would count towards the next repeat's memory
        results[0] = action(*arguments)

    return timed(repeat, repeats), results[0]
