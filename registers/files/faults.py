"""Gathering a file's faults, and showing them grouped by kind."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from registers.domain.batches import FileColumn
from registers.domain.faults import Fault, Refused
from registers.domain.ranges import as_ranges
from registers.domain.tables import Table
from registers.files import limits

#: A frame of faults, one for each cell at fault.
PROBLEMS = pl.Schema(
    {"row": pl.Int64, "column": pl.String, "kind": pl.String, "message": pl.String}
)
NO_PROBLEMS = PROBLEMS.to_frame()


class UnclearColumns(Refused):
    """A table is stopped until the user says what some of its columns are."""

    def __init__(self, faults: Iterable[Fault], table: Table, columns: list[FileColumn]) -> None:
        super().__init__(faults)
        self.table, self.columns = table, columns


def refusal(source: str, kind: str, message: str, row: int | None = None) -> Refused:
    """A fault of the whole file, past which nothing can be read."""
    return Refused([Fault(message, source, row, kind=kind)])


def problems_at(rows: pl.Series, column: str | pl.Series, kind: str, message: str) -> pl.DataFrame:
    """The same problem in each of these rows."""
    same = {"column": pl.lit(column), "kind": pl.lit(kind), "message": pl.lit(message)}
    return rows.to_frame("row").with_columns(**same)


class FaultLog:
    """Keeps the first faults of each kind and counts the rest, so that memory stays bounded."""

    def __init__(self, source: str) -> None:
        self.source = source
        self._kept: list[Fault] = []
        self._counts: Counter[tuple[str, str]] = Counter()

    def __bool__(self) -> bool:
        return bool(self._kept)

    def add(self, row: int | None, column: str, kind: str, message: str) -> None:
        self._counts[kind, column] += 1
        if self._counts[kind, column] <= limits.FAULTS_OF_A_KIND:
            self._kept.append(Fault(message, self.source, row, column, kind))

    def extend(self, problems: pl.DataFrame) -> None:
        for problem in problems.head(limits.FAULTS).iter_rows():
            self.add(*problem)
        if self._counts.total() >= limits.FAULTS:
            message = f"Reading stopped at {limits.FAULTS:,} faults. Mend these and try again."
            self.add(None, "", "limit", message)
            self.raise_any()

    def raise_any(self) -> None:
        unlisted = [
            Fault(f"{more:,} more rows have this fault.", self.source, None, column, kind)
            for (kind, column), count in self._counts.items()
            if (more := count - limits.FAULTS_OF_A_KIND) > 0
        ]
        if self._kept:
            in_order = sorted(self._kept, key=lambda fault: (fault.row is None, fault.row))
            raise Refused(in_order + unlisted)


@dataclass(frozen=True)
class FaultGroup:
    """The faults of one kind in one file."""

    source: str
    kind: str
    faults: list[Fault]

    def lines(self) -> list[str]:
        """A line for each different message, led by the rows and column that it applies to."""
        rows: dict[tuple[str, str], list[int]] = {}
        for fault in self.faults:
            found = rows.setdefault((fault.column, fault.message), [])
            if fault.row is not None:
                found.append(fault.row)
        lines = []
        for (column, message), numbers in rows.items():
            place = ", ".join(filter(None, (describe_rows(numbers).capitalize(), column)))
            lines.append(f"{place}: {message}" if place else message)
        return lines


def group_faults(faults: Iterable[Fault]) -> list[FaultGroup]:
    groups: dict[tuple[str, str], list[Fault]] = {}
    for fault in faults:
        groups.setdefault((fault.source, fault.kind), []).append(fault)
    return [FaultGroup(source, kind, members) for (source, kind), members in groups.items()]


def describe_rows(numbers: Iterable[int], most: int | None = None) -> str:
    """Such as "row 4" or "rows 4-7, 9". With `most`, no more rows than that are named."""
    rows = sorted(set(numbers))
    listed = ", ".join(as_ranges(rows[:most])) + (" and others" if most and rows[most:] else "")
    return f"{'row' if len(rows) == 1 else 'rows'} {listed}" if rows else ""


def describe_some(names: Iterable[str], most: int = 6) -> str:
    """The first few of a list that may be long."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
