"""Finds rows that share a key, in a stream too long to hold.

Each row is remembered as one bit under a 64-bit hash. A day's periods or readings share a hash,
so 48 million of them take 16 MB. A row that seems to have been seen is held back. If there are
any, the file is read once more to find the rows that they repeat, and compare their values.
"""

from collections.abc import Iterable

import polars as pl

from registers.domain.batches import ROW
from registers.domain.calendar import HALF_HOUR_MICROSECONDS, HALF_HOURS_IN_UTC_DAY
from registers.domain.tables import Table
from registers.files import limits
from registers.files.faults import FaultLog, describe_rows
from registers.files.notes import Notes

#: A row's place in the stream. One row of a sheet may hold many readings.
_PLACE = "_place"
_BITS = pl.Series([1 << n for n in range(HALF_HOURS_IN_UTC_DAY)], dtype=pl.UInt64)
_PERIOD_BITS = pl.Series([1 << n for n in range(64)], dtype=pl.UInt64)


class Repeats:
    def __init__(self, table: Table, log: FaultLog, notes: Notes) -> None:
        self.table, self.log, self.notes = table, log, notes
        #: Frames of hash and bits, sorted by hash, each under half the size of the one before.
        self._seen: list[pl.DataFrame] = []
        self._held: list[pl.DataFrame] = []
        self._count = 0

    def first_sightings(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows whose keys are surely new. The others are held for `settle`."""
        marks = self._marks(frame)
        groups = _merged(_runs(marks))
        # A bit that is added twice carries, which leaves fewer bits than rows.
        is_suspect = groups["bits"].bitwise_count_ones() != groups["rows"]
        start, self._count = self._count, self._count + len(frame)
        if not (is_suspect | self._were_seen(groups)).any():
            self._remember(groups.drop("rows"))
            return frame
        is_repeat = self._were_seen(marks) | ~marks.to_struct().is_first_distinct()
        self._remember(_merged(marks.filter(~is_repeat)))
        self._held.append(frame.with_row_index(_PLACE, start).filter(is_repeat))
        if sum(map(len, self._held)) > limits.REPEATED_ROWS:
            message = f"Over {limits.REPEATED_ROWS:,} rows are repeats. Remove them."
            self.log.add(None, "", "limit", message)
            self.log.raise_any()
        return frame.filter(~is_repeat)

    def settle(self, frames_again: Iterable[pl.DataFrame]) -> pl.DataFrame:
        """Report the repeats, and return any held row that only shared a hash with another."""
        if not self._held:
            return pl.DataFrame()
        held, key = pl.concat(self._held), list(self.table.key)
        firsts, start = [], 0
        for frame in frames_again:
            placed = frame.with_row_index(_PLACE, start)
            firsts.append(placed.join(held, on=key, how="semi", nulls_equal=True))
            start += len(frame)
        first = pl.concat(firsts).sort(_PLACE).unique(key, keep="first")
        pairs = held.join(first, on=key, nulls_equal=True, suffix="_first", maintain_order="left")
        is_itself = pl.col(_PLACE) == pl.col(f"{_PLACE}_first")
        self._report(pairs.filter(~is_itself))
        return pairs.filter(is_itself).select(*self.table.schema, ROW)

    def _report(self, pairs: pl.DataFrame) -> None:
        values = [name for name in self.table.schema if name not in self.table.key]
        differing = [
            pl.when(pl.col(name).ne_missing(pl.col(f"{name}_first"))).then(pl.lit(name))
            for name in values
        ]
        column = pl.coalesce(differing) if differing else pl.lit(None, pl.String)
        pairs = pairs.with_columns(_differs=column)
        if len(same := pairs.filter(pl.col("_differs").is_null())[ROW]):
            rows = describe_rows(same, most=20)
            self.notes.add(f"Identical repeats were counted once: {len(same):,}, in {rows}.")
        message = pl.format(
            f"Rows {{}} and {{}} have the same {' and '.join(self.table.key)} but a different "
            "{}. Keep the right one.",
            f"{ROW}_first",
            ROW,
            "_differs",
        )
        conflicts = pairs.drop_nulls("_differs").with_columns(
            column="_differs", kind=pl.lit("conflict"), message=message
        )
        self.log.extend(
            conflicts.select(ROW, "column", "kind", "message").unique(maintain_order=True)
        )

    def _marks(self, frame: pl.DataFrame) -> pl.DataFrame:
        *others, last = self.table.key
        if others and last == "settlement_period" and self.table[last].required:
            bits = _PERIOD_BITS.gather(frame[last])
            return pl.DataFrame({"hash": frame.select(others).hash_rows(), "bits": bits})
        if self.table.key != ("meter_id", "period_start"):
            hashes = frame.select(self.table.key).hash_rows()
            return hashes.to_frame("hash").with_columns(bits=pl.lit(1, pl.UInt64))
        half_hours = frame["period_start"].to_physical() // HALF_HOUR_MICROSECONDS
        days = half_hours // len(_BITS)
        hashes = frame["meter_id"].hash() ^ days.reinterpret(signed=False)
        return pl.DataFrame({"hash": hashes, "bits": _BITS.gather(half_hours - days * len(_BITS))})

    def _were_seen(self, marks: pl.DataFrame) -> pl.Series:
        seen = pl.repeat(False, len(marks), eager=True)
        for level in self._seen:
            at = level["hash"].search_sorted(marks["hash"]).clip(upper_bound=len(level) - 1)
            shares_bits = (level["bits"].gather(at) & marks["bits"]) != 0
            seen |= (level["hash"].gather(at) == marks["hash"]) & shares_bits
        return seen

    def _remember(self, groups: pl.DataFrame) -> None:
        while self._seen and len(self._seen[-1]) < 2 * len(groups):
            groups = _merged(pl.concat([self._seen.pop(), groups]))
        if len(groups):
            self._seen.append(groups.rechunk())


def _runs(marks: pl.DataFrame) -> pl.DataFrame:
    """Adds up neighbours that share a hash, which is far cheaper than grouping them."""
    ends = marks["hash"].ne_missing(marks["hash"].shift(-1)).arg_true()
    # The running total may wrap round, and its differences wrap back.
    totals = marks["bits"].cum_sum().gather(ends)
    return pl.DataFrame(
        {
            "hash": marks["hash"].gather(ends),
            "bits": totals - totals.shift(fill_value=0),
            "rows": (ends + 1) - (ends + 1).shift(fill_value=0),
        }
    )


def _merged(marks: pl.DataFrame) -> pl.DataFrame:
    """One row for each hash, in order. Adding bits that differ sets them all."""
    return marks.group_by("hash").sum().sort("hash")
