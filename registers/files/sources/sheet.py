"""A grid of cells, before anything is known of what they mean."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice

import polars as pl

from registers.domain.batches import ROW
from registers.files import limits
from registers.files.cells.distinct import as_text
from registers.files.cells.text import tidy
from registers.files.faults import describe_rows, refusal

#: Rows kept to work out a layout from.
TOP_ROWS = 300
#: How the rows that a template comes with begin. They are never data, whatever follows.
EXAMPLE, HELP = "# Example: ", "# Help: "


@dataclass
class Sheet:
    #: What to call it in a message.
    source: str
    #: The names that may tell its table: the worksheet's, then the file's.
    names: tuple[str, ...]
    #: Yields frames with `row` and columns named "0", "1" and so on. Only Parquet's are typed.
    frames: Callable[[], Iterator[pl.DataFrame]]
    #: The header, where it is not one of the rows.
    header: Sequence[str] | None = None
    #: For a text file, the character between its cells, and its lines without their ends.
    separator: str | None = None
    lines: Callable[[], Iterator[bytes]] | None = None
    notes: list[str] = field(default_factory=list)
    is_json: bool = False
    #: The same lines, many at a time, each with its line feed.
    blocks: Callable[[], Iterator[bytes]] | None = None

    @cached_property
    def _start(self) -> tuple[pl.DataFrame, bool]:
        """The first chunk, and whether it is all there is. A small file is read just this once."""
        chunks = self._checked()
        first = next(chunks, pl.DataFrame(schema={ROW: pl.Int64}))
        return first, next(chunks, None) is None

    @property
    def is_made(self) -> bool:
        """Whether one of our own programs laid it out, so that its columns are beyond doubt."""
        return not self.names

    @property
    def is_long(self) -> bool:
        """Whether it has more than one chunk."""
        return not self._start[1]

    @cached_property
    def top(self) -> dict[int, list[str]]:
        """The first rows that are not blank, tidied, by row number."""
        head = self._start[0].head(TOP_ROWS)
        columns = [as_text(column) for column in head.drop(ROW)]
        rows = ([tidy(cell or "") for cell in cells] for cells in zip(*columns, strict=True))
        return {row: cells for row, cells in zip(head[ROW], rows, strict=False) if any(cells)}

    def chunks(self, below: int = 0) -> Iterator[pl.DataFrame]:
        """The rows that are not blank, below a given row."""
        first, is_all = self._start
        for chunk in chain([first], () if is_all else islice(self._checked(), 1, None)):
            rest = chunk.slice(int(chunk[ROW].head(TOP_ROWS).le(below).sum()))
            if len(rest):
                yield rest

    def _checked(self) -> Iterator[pl.DataFrame]:
        for frame in self.frames():
            if len(frame) and frame[ROW][-1] > limits.ROWS:
                message = f"The file has over {limits.ROWS:,} rows. Split it."
                raise refusal(self.source, "limit", message)
            if all(column.has_nulls() for column in frame if column.name != ROW):
                frame = frame.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))
            if self.header is None and len(frame) and frame.width > 1:
                frame = self._without_examples(frame)
            if len(frame):
                yield frame

    def _without_examples(self, frame: pl.DataFrame) -> pl.DataFrame:
        first = frame["0"]
        if not first.str.starts_with("# ").any():
            return frame
        is_example, is_help = (first.str.starts_with(mark.strip()) for mark in (EXAMPLE, HELP))
        if rows := describe_rows(frame[ROW].filter(is_example), most=20):
            note = f"Passed over, as the template's examples: {rows}."
            self.notes += [note] * (note not in self.notes)
        return frame.filter((is_example | is_help).ne_missing(True))


def numbered(frame: pl.DataFrame, first_row: int) -> pl.DataFrame:
    """The frame in the form that `Sheet.frames` yields."""
    rows = pl.int_range(first_row, first_row + len(frame), eager=True).alias(ROW)
    return pl.DataFrame([*(column.alias(str(n)) for n, column in enumerate(frame)), rows])


def sheet_of(
    source: str, header: Sequence[str], rows: Callable[[], Iterable[Sequence[object]]]
) -> Sheet:
    """A sheet made by a program. Each row is a text cell for each header, then its row number."""
    schema = {**{str(n): pl.String() for n in range(len(header))}, ROW: pl.Int64()}

    def frames() -> Iterator[pl.DataFrame]:
        remaining = iter(rows())
        while some := list(islice(remaining, 200_000)):
            yield pl.DataFrame(some, schema=schema, orient="row")

    return Sheet(source, (), frames, header)


def check_width(source: str, width: int) -> None:
    if width > limits.COLUMNS:
        message = f"The file has over {limits.COLUMNS:,} columns. Remove those that are not needed."
        raise refusal(source, "limit", message)
