"""Lets one stage of a stream work while the next does. Polars and NumPy release the GIL."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")


def ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The same items, each made in another thread while the one before it is being used."""
    with ThreadPoolExecutor(1, "ahead") as worker:
        coming = worker.submit(list, islice(items, 1))
        while ready := coming.result():
            coming = worker.submit(list, islice(items, 1))
            yield ready.pop()
