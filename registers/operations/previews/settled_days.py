"""The days that have a published run. The registers do not know runs, so they are told."""

from collections.abc import Callable, Iterable
from datetime import date

SOURCES: list[Callable[[], Iterable[date]]] = []


def settled_days() -> list[date]:
    return sorted({day for source in SOURCES for day in source()})
