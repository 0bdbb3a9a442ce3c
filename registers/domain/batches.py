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

    @classmethod
    def of(cls, table: Table, frame: pl.DataFrame, source: str = "") -> "Batch":
        """A batch of rows that are already clean. Absent columns are empty."""
        rows = frame[ROW] if ROW in frame.columns else pl.int_range(1, len(frame) + 1, eager=True)
        clean = table.conform(frame).with_columns(rows.cast(pl.Int64).alias(ROW))
        return cls(table, source, lambda: iter([clean]))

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
