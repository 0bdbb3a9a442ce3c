"""The rows of a sheet that lie under its header."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import polars as pl

from registers.domain.batches import ROW
from registers.files.cells.text import has_no_value, tidy
from registers.files.faults import describe_some
from registers.files.notes import Notes
from registers.files.sources import Sheet

_UNIT = re.compile(r"[\[(]?([km]?wh?|kvar?h?|%|£|£/mwh|utc|gmt|local)[\])]?", re.I)
_FOOTER_ROWS = 20


@dataclass
class Body:
    sheet: Sheet
    #: The number of the header's row, or 0 if no row is a header.
    header_row: int
    headers: list[str]
    #: The number of the last row that is not data.
    below: int
    notes: Notes = field(default_factory=Notes)

    @classmethod
    def under(cls, sheet: Sheet, row: int) -> "Body":
        """A row of units straight under the header becomes part of it."""
        if sheet.header is not None:
            return cls(sheet, 0, [tidy(header) for header in sheet.header], 0)
        headers, units = sheet.top[row], sheet.top.get(row + 1, [])
        filled = [cell for cell in units if not has_no_value(cell)]
        if not any(units) or not all(map(_UNIT.fullmatch, filled)):
            return cls(sheet, row, headers, row)
        joined = [
            header if has_no_value(unit) else f"{header} ({unit})"
            for header, unit in zip(headers, units, strict=True)
        ]
        return cls(sheet, row, joined, row + 1)

    @property
    def source(self) -> str:
        return self.sheet.source

    @cached_property
    def titles(self) -> list[list[str]]:
        """The rows above the table."""
        above = self.header_row or self.below + 1
        return [cells for row, cells in self.sheet.top.items() if row < above]

    @cached_property
    def footers(self) -> list[list[str]]:
        """The lines of text among the last rows. Finding them takes a pass over the file."""
        if self.sheet.header is not None:
            return []
        tails = deque((chunk.tail(_FOOTER_ROWS) for chunk in self.chunks()), maxlen=2)
        last = pl.concat(tails).tail(_FOOTER_ROWS).drop(ROW).rows() if tails else []
        filled = ([text for cell in row if (text := tidy(cell or ""))] for row in last)
        return [cells for cells in filled if len(cells) == 1 or "".join(cells).startswith("# ")]

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows of data."""
        return [cells for row, cells in self.sheet.top.items() if row > self.below]

    def values(self, column: int) -> list[str]:
        """The cells of a column that have a value, in the first rows."""
        return [cells[column] for cells in self.sample if not has_no_value(cells[column])]

    def label(self, column: int) -> str:
        """What to call a column in a message."""
        printable = "".join(filter(str.isprintable, " ".join(self.headers[column].split())))
        return printable[:60] or f"column {column + 1}"

    def chunks(self) -> Iterator[pl.DataFrame]:
        return self.sheet.chunks(self.below)

    @cached_property
    def written_width(self) -> int:
        """How many cells the header of a text file has, counting those with no name."""
        if not (self.header_row and self.sheet.lines and self.sheet.separator):
            return len(self.headers) - 1
        line = next(islice(self.sheet.lines(), self.header_row - 1, None), b"")
        named = max((n + 1 for n, header in enumerate(self.headers) if header), default=0)
        written = re.sub(rb'"[^"]*"', b"", line).count(self.sheet.separator.encode()) + 1
        return min(max(named, written), len(self.headers) - 1)

    def note_unused(self, used: set[int]) -> None:
        from_header = [n for n, header in enumerate(self.headers) if header and n not in used]
        if from_header and (self.header_row or self.sheet.header):
            self.notes.add(f"Columns not used: {describe_some(map(self.label, from_header))}.")
