"""A spare column that could change what is saved, and so stops its file."""

import re
from dataclasses import dataclass

from registers.domain.faults import Fault
from registers.files.cells.text import shown, words_of
from registers.files.streaming.body import Body

_MULTIPLIER = re.compile(r"(\w+ )?(mult|multiplier|multiply by|scal(e|er|ar|ing))( factor)?")
_WITHDRAWN = re.compile(
    r"(to be )?(removed?|deleted?|cancel(l?ed)?|withdrawn?|void(ed)?|de ?register(ed)?|rejected|"
    r"superseded|invalid|do not (use|load|submit))( pair| row| meter)?"
)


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


def multiplier(words: str, cells: list[str]) -> Doubt | None:
    """`words` are those of its header."""
    scales = [cell for cell in cells if re.search(r"\d", cell)]
    if _MULTIPLIER.fullmatch(words) and not all(re.fullmatch(r"x? ?1(\.0*)?", s) for s in scales):
        cure = "If the figures are not yet multiplied by it, multiply them and remove it"
        return Doubt("It holds multipliers.", cure=cure)
    return None


def withdrawal(cells: list[str]) -> Doubt | None:
    if said := next((cell for cell in cells if _WITHDRAWN.fullmatch(words_of(cell))), None):
        reason = f"It says {shown(said)} of a row, which would be saved like any other."
        return Doubt(reason, cure="Take such rows out, or give them an end date if they have one")
    return None
