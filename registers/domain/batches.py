"""Clean rows on their way into a register."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from registers.domain.faults import Fault, Refused
from registers.domain.tables import Table

#: The column that holds each row's number, as the user's spreadsheet shows it.
ROW = "row"


@dataclass
class Repeated:
    """What becomes of rows that share a key. A batch's copies share this with its reader."""

    may_pass: bool = False


#: Stands for a `FileColumn`'s column where the reader stopped before it had an opinion.
UNDECIDED = "undecided"


@dataclass(frozen=True)
class FileColumn:
    """One of a file's own columns, and what it was taken for."""

    #: What to call it in `--map` and `--ignore`.
    name: str
    samples: tuple[str, ...]
    #: The table's column that it is, or most likely is. Empty if it is not used.
    column: str = ""
    #: The file is stopped until the user says what this is.
    in_doubt: bool = False
    #: The header or place by which the user named it, if they have said what it is.
    chosen_as: str = ""


@dataclass
class Batch:
    """The rows of one table from one file, form or request."""

    table: Table
    source: str
    #: Yields frames of `table.schema` plus `row`. It may raise `Refused`, at the latest on ending.
    chunks: Callable[[], Iterator[pl.DataFrame]]
    #: What was assumed or passed over in reading, to tell the user. Complete once the chunks are.
    notes: list[str] = field(default_factory=list)
    #: For readings: the `direction` that the file gives each `meter_id`, and its first `row`.
    directions: pl.DataFrame | None = None
    repeated: Repeated = field(default_factory=Repeated)
    #: The file tells only part of each row, so it adds to a stored row and takes nothing from it.
    supplements: bool = False
    #: The rows come from one of Elexon's lists, and give way to any that the user has given.
    listed: bool = False
    #: The file's own columns, unless another system fixes its layout.
    columns: list[FileColumn] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table, frame: pl.DataFrame, source: str = "") -> "Batch":
        """A batch of rows that are already clean. Absent columns are empty."""
        rows = frame[ROW] if ROW in frame.columns else pl.int_range(1, len(frame) + 1, eager=True)
        clean = table.conform(frame).with_columns(rows.cast(pl.Int64).alias(ROW))
        return cls(table, source, lambda: iter([clean]))

    @classmethod
    def refusing(cls, table: Table, source: str, faults: list[Fault]) -> "Batch":
        """Stands for a file that could not be read, so that its faults join those of the others."""

        def chunks() -> Iterator[pl.DataFrame]:
            raise Refused(faults)

        return cls(table, source, chunks)

    def chunks_with_repeats(self) -> Iterator[pl.DataFrame]:
        """For a register that will notice repeats itself, since looking for them is costly.

        If it finds any, `faults` refuses those that differ and notes the others.
        """
        self.repeated.may_pass = True
        try:
            yield from self.chunks()
        finally:
            self.repeated.may_pass = False

    def faults(self) -> list[Fault]:
        """Read every row, for the faults and the notes alone."""
        try:
            deque(self.chunks(), maxlen=0)
        except Refused as refusal:
            return refusal.faults
        return []

    def frame(self) -> pl.DataFrame:
        """Every row at once, for tables that fit in memory."""
        chunks = list(self.chunks())
        if not chunks:
            return pl.DataFrame(schema={**self.table.schema, ROW: pl.Int64})
        return pl.concat(chunks)
