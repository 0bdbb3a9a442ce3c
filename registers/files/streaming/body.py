"""The rows of a sheet that lie under its header."""

import re
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import polars as pl

from registers.domain.batches import ROW, FileColumn
from registers.files.cells.distinct import as_text, distinct_of
from registers.files.cells.text import has_no_value, name_key, tidy
from registers.files.faults import describe_some
from registers.files.notes import Notes
from registers.files.options import IGNORE, ReadOptions
from registers.files.sources import Sheet

_UNIT = re.compile(r"[\[(]?([km]?wh?|kvar?h?|%|£|£/mwh|utc|gmt|local)[\])]?", re.I)
_FOOTER_ROWS = 20
#: A column's kind is judged by this many of its different cells.
_ENOUGH_CELLS = 40
_SAMPLES_SHOWN = 3
#: A header that a shell would leave alone between double quotation marks.
_QUOTABLE = re.compile(r"[\w .,:;+%()\[\]/#?&£'-]+")

Chunks = Iterator[pl.DataFrame]


@dataclass
class Body:
    sheet: Sheet
    #: The number of the header's row, or 0 if no row is a header.
    header_row: int
    headers: list[str]
    #: The number of the last row that is not data.
    below: int
    notes: Notes = field(default_factory=Notes)
    #: By place, what the user says a column is, and the name by which they said so.
    chosen: dict[int, str] = field(default_factory=dict)
    chosen_as: dict[int, str] = field(default_factory=dict)
    #: What is done to the rows before they are read, such as filling in "as above".
    steps: list[Callable[[Chunks], Chunks]] = field(default_factory=list)

    def __post_init__(self) -> None:
        #: The file's own headers. Those in `headers` may be changed to what the user says.
        self.written = list(self.headers)
        self._cells: dict[int, list[str]] = {}

    @classmethod
    def under(cls, sheet: Sheet, row: int) -> "Body":
        """A row of units straight under the header becomes part of it."""
        if sheet.header is not None:
            return cls(sheet, 0, [tidy(header) for header in sheet.header], 0)
        headers, units = sheet.top[row], sheet.top.get(row + 1, [])
        # A header merged over both rows stands in each.
        units = ["" if unit == header else unit for header, unit in zip(headers, units)]  # noqa: B905
        filled = [cell for cell in units if not has_no_value(cell)]
        if not any(units) or not all(map(_UNIT.fullmatch, filled)):
            return cls(sheet, row, list(headers), row)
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
        tails = deque((c.tail(_FOOTER_ROWS) for c in self.sheet.chunks(self.below)), maxlen=2)
        last = pl.concat(tails).tail(_FOOTER_ROWS).drop(ROW).rows() if tails else []
        filled = ([text for cell in row if (text := tidy(cell or ""))] for row in last)
        return [cells for cells in filled if _is_remark(cells)]

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows of data."""
        return [cells for row, cells in self.sheet.top.items() if row > self.below]

    def values(self, column: int) -> list[str]:
        """The cells of a column that have a value, in the first rows."""
        if self.chosen.get(column) == IGNORE:
            return []
        return [cells[column] for cells in self.sample if not has_no_value(cells[column])]

    def cells(self, columns: Iterable[int]) -> dict[int, list[str]]:
        """Some of each column's different values. A column has none only if it is wholly empty."""
        columns = list(columns)
        found: dict[int, dict[str, None]] = {n: {} for n in columns if n not in self._cells}
        for chunk in self.sheet.chunks(self.below) if found else ():
            wanting = [n for n, cells in found.items() if len(cells) < _ENOUGH_CELLS]
            for n in wanting:
                texts = map(tidy, as_text(distinct_of(chunk[str(n)]).sort().head(500)))
                own = (t for t in texts if not has_no_value(t) and t != self.written[n])
                found[n] |= dict.fromkeys(own)
            if all(len(cells) >= _ENOUGH_CELLS for cells in found.values()):
                break
        for n, cells in found.items():
            self._cells[n] = list(cells)[:: max(len(cells) // _ENOUGH_CELLS, 1)]
        return {n: self._cells[n] for n in columns}

    def is_empty(self, column: int) -> bool:
        return not self.values(column) and not self.cells([column])[column]

    def label(self, column: int) -> str:
        """What to call a column in a message."""
        printable = "".join(filter(str.isprintable, " ".join(self.written[column].split())))
        return printable[:60] or f"column {column + 1}"

    def name(self, column: int) -> str:
        """What to call a column in an option: its header, if no other has the same."""
        label = self.label(column)
        namesakes = [header for header in self.written if name_key(header) == name_key(label)]
        return label if len(namesakes) == 1 else f"column {column + 1}"

    def quoted(self, column: int, then: str = "") -> str:
        """Its name as it can be pasted into a command."""
        name = self.name(column)
        return f'"{name if _QUOTABLE.fullmatch(name) else f"column {column + 1}"}{then}"'

    def choose(self, options: ReadOptions, columns: Collection[str]) -> None:
        """Take the user's word for the columns that they have named as one of these."""
        choices = options.choices()
        above = self.sheet.top.get(self.header_row, self.written)
        for n in range(len(self.written)) if choices else ():
            names = map(name_key, (f"column {n + 1}", self.written[n], self.label(n), above[n]))
            said, column = next((choices[name] for name in names if name in choices), ("", ""))
            if column == IGNORE or column in columns:
                self.chosen[n], self.chosen_as[n] = column, said
                how = "left out" if column == IGNORE else f"read as {column}"
                self.notes.add(f"{self.label(n)} was {how}, as you chose.")

    def chosen_for(self, column: str) -> list[int]:
        return [n for n, chosen in self.chosen.items() if chosen == column]

    def spare(self, used: Collection[int]) -> list[int]:
        """The columns that nothing reads and that the user has not spoken of."""
        width = self.written_width if self.sheet.separator else len(self.written)
        return [n for n in range(width) if n not in used and n not in self.chosen]

    def describe(
        self,
        taken_for: Mapping[int, str],
        in_doubt: Collection[int] = (),
        but: Collection[int] = (),
    ) -> list[FileColumn]:
        """Each column that has a header or a value, for the user to say what it is."""
        described = []
        for n in sorted({*self.spare(but), *self.chosen, *taken_for}):
            first = [cells[n] for cells in self.sample if cells[n]] or self._cells.get(n, [])
            samples = tuple(cell[:60] for cell in list(dict.fromkeys(first))[:_SAMPLES_SHOWN])
            if samples or self.written[n]:
                column, said = taken_for.get(n, ""), self.chosen_as.get(n, "")
                described.append(FileColumn(self.name(n), samples, column, n in in_doubt, said))
        return described

    def chunks(self) -> Chunks:
        chunks = self.sheet.chunks(self.below)
        for step in self.steps:
            chunks = step(chunks)
        return chunks

    @cached_property
    def written_width(self) -> int:
        """How many cells the header of a text file has, counting those with no name."""
        if not (self.header_row and self.sheet.lines and self.sheet.separator):
            return len(self.headers) - 1
        line = next(islice(self.sheet.lines(), self.header_row - 1, None), b"")
        named = max((n + 1 for n, header in enumerate(self.written) if header), default=0)
        written = re.sub(rb'"[^"]*"', b"", line).count(self.sheet.separator.encode()) + 1
        return min(max(named, written), len(self.headers) - 1)

    def note_unused(self, used: set[int]) -> None:
        unused = [n for n in self.spare(used) if self.written[n] or self.values(n)]
        if unused:
            self.notes.add(f"Columns not used: {describe_some(map(self.label, unused))}.")


def _is_remark(cells: list[str]) -> bool:
    """A line of text, or a name with its value, such as "Time zone:" and "BST"."""
    is_labelled = len(cells) == 2 and cells[0].endswith(":")
    return len(cells) == 1 or is_labelled or "".join(cells).startswith("# ")
