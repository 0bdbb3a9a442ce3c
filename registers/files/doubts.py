"""A spare column that could change what is saved, and so stops its file."""

from dataclasses import dataclass

from registers.domain.faults import Fault
from registers.files.body import Body


@dataclass(frozen=True)
class Doubt:
    #: Why the column matters, such as "It holds dates, and the file has no effective_to."
    reason: str
    #: The table's column that it most likely is, if it could be one.
    column: str = ""
    #: What to do about it, if it is none of them.
    cure: str = ""

    def fault(self, body: Body, place: int) -> Fault:
        """Names both columns, and both cures."""
        cure = self.cure
        if self.column:
            choice = body.quoted(place, f"={self.column}")
            cure = f"If that is what it is, rename it or give --map {choice}"
        message = (
            f"{self.reason} {cure}. If it does not matter, give --ignore {body.quoted(place)}."
        )
        return Fault(message, body.source, body.header_row or None, body.label(place), "header")
