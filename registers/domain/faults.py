"""What is wrong with an input, where it is, and what to do about it."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong. The message says what, and gives the cure."""

    message: str
    source: str = ""
    #: As the user's spreadsheet numbers it.
    row: int | None = None
    column: str = ""
    #: A short name shared by faults with the same cause, to group them by.
    kind: str = ""

    def __str__(self) -> str:
        row = f"row {self.row}" if self.row is not None else ""
        place = ", ".join(part for part in (self.source, row, self.column) if part)
        return f"{place}: {self.message}" if place else self.message


class Refused(Exception):
    """The input was not taken, and nothing was saved."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class Stale(Refused):
    """A change was made to a row, or confirmed from a preview, that is no longer current."""
