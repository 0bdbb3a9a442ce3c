"""A step of a calculation: worked out when first wanted, and once, however many threads want it."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class step(Generic[T]):  # noqa: N801
    """Like `cached_property`, whose locking differs between versions of Python."""

    def __init__(self, method: Callable[[Any], T]) -> None:
        self.method, self.name, self.__doc__ = method, method.__name__, method.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        known = vars(instance)
        with known.setdefault(f"_{self.name}_lock", threading.RLock()):
            if self.name not in known:
                known[self.name] = self.method(instance)
        return known[self.name]
