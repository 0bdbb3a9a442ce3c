"""A long flow's records as columns, with the checks and the errors of `envelope.records`.

Millions of lines hold few different ones. Each of those is split and summed once for a block, and
what is done for every line is done by NumPy. The header, the footer and any line that is out of
order go to the `Envelope` one at a time, so it alone words an error.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from registers.domain.batches import ROW
from registers.files import limits
from registers.files.foreign.envelope import BLANK, Envelope, RecordType
from registers.files.sources import Sheet

Numbers = NDArray[np.integer]


@dataclass(frozen=True)
class Records:
    """Some consecutive records that are in order, after those that were open when they began."""

    types: Mapping[str, RecordType]
    #: The different lines, split.
    fields: pl.Series
    #: For each record: its line's place in `fields`, its type's in `types`, and its line number.
    lines: Numbers
    kinds: Numbers
    rows: Numbers
    #: How many of the first were given before, and are here only for those that come under them.
    repeated: int

    def of(self, kind: str, **columns: tuple[str, int]) -> pl.DataFrame:
        """The records of a type: these columns, and `row`.

        A column is a type and the number of a field, of the record itself or of the one of that
        type which it comes under. Field 0 stands for that record's line number.
        """
        own = self._places(kind)
        own = own[own >= self.repeated]
        holders = {kind: own}
        for above in {above for above, _ in columns.values()} - {kind}:
            places = self._places(above)
            starts = np.searchsorted(own, places)
            holders[above] = np.repeat(places, np.diff(starts, append=len(own)))
        cells = {name: self._field(holders[held], n) for name, (held, n) in columns.items()}
        return pl.DataFrame({**cells, ROW: self._field(own, 0)})

    def last(self, kind: str) -> tuple[int, str]:
        """The number and text of the last record of a type."""
        place = self._places(kind)[-1]
        return int(self.rows[place]), "|".join(self.fields[int(self.lines[place])])

    def _places(self, kind: str) -> Numbers:
        return np.flatnonzero(self.kinds == list(self.types).index(kind))

    def _field(self, places: Numbers, number: int) -> pl.Series:
        if not number:
            return pl.Series(self.rows[places], dtype=pl.Int64)
        return self.fields.list.get(number, null_on_oob=True).gather(self.lines[places])


def record_columns(sheet: Sheet, types: Mapping[str, RecordType]) -> Iterator[Records]:
    """The body, a block at a time. An error is raised once the records before it are given."""
    envelope, nesting = Envelope(sheet, types), _Nesting(types)
    blocks = (block for block in _blocks(sheet) if len(block.rows))
    still_open: list[tuple[int, str]] = []
    first = next(blocks)
    envelope.take(*first.line(0))
    for block in chain([first.without_first()], blocks):
        records = nesting.sound_start(block, still_open)
        count = len(records.rows) - records.repeated
        if count:
            envelope.count += count
            for line in block.summed(count):
                envelope.checksum.add(line.encode())
            envelope.open_types = nesting.paths[records.kinds[-1]].copy()
            still_open = [records.last(kind) for kind in envelope.open_types]
            yield records
        if count < len(block.rows):
            row, line = block.line(count)
            footer = envelope.take(row, line) is None
            assert footer  # any other line that stops the columns has been refused
            later = block.rows[count + 1 :]
            after = int(later[0]) if len(later) else next((int(b.rows[0]) for b in blocks), None)
            envelope.close(row, line, after)
            return
    raise envelope.cut_short()


@dataclass(frozen=True)
class _Block:
    """Lines that are not blank: the different ones, and each one's place among them and number."""

    texts: pl.Series
    lines: Numbers
    rows: Numbers

    def line(self, place: int) -> tuple[int, bytes]:
        return int(self.rows[place]), self.texts[int(self.lines[place])].encode()

    def without_first(self) -> "_Block":
        return _Block(self.texts, self.lines[1:], self.rows[1:])

    def summed(self, count: int) -> pl.Series:
        """Lines with the same checksum as the first so many. In an XOR, two alike cancel out."""
        times = np.bincount(self.lines[:count], minlength=len(self.texts))
        return self.texts.filter(times % 2 == 1)


def _blocks(sheet: Sheet) -> Iterator[_Block]:
    assert sheet.blocks
    first_row = 1
    for text in sheet.blocks():
        every = pl.Series([text.decode()]).str.split("\n").explode()[:-1]
        texts = every.unique()
        lines = every.cast(pl.Enum(texts)).to_physical().to_numpy()
        filled = np.flatnonzero((texts.str.strip_chars(BLANK.decode()) != "").to_numpy()[lines])
        yield _Block(texts, lines[filled], filled + first_row)
        first_row += len(every)


class _Nesting:
    """Types go by their place in the flow's. The number after the last is for any other line."""

    def __init__(self, types: Mapping[str, RecordType]) -> None:
        self.types, self.other = types, len(types)
        #: For each type, those from the top down to it.
        self.paths = [self._path(kind) for kind in types]
        #: By the type before, or `other` at the start, which types may come next.
        self.may_follow = np.array(
            [
                [*(each.parent in (None, *path) for each in types.values()), False]
                for path in (*self.paths, [])
            ]
        )

    def _path(self, kind: str | None) -> list[str]:
        return [*self._path(self.types[kind].parent), kind] if kind else []

    def sound_start(self, block: _Block, still_open: list[tuple[int, str]]) -> Records:
        """The block's records, up to the first line that is not a sound one."""
        texts = pl.concat([block.texts, pl.Series([t for _, t in still_open], dtype=pl.String)])
        lines = np.concatenate([np.arange(len(block.texts), len(texts)), block.lines])
        rows = np.concatenate([np.array([row for row, _ in still_open], np.int64), block.rows])
        fields = texts.str.split("|")
        kinds = self._kinds(texts, fields)[lines]
        is_sound = self.may_follow[np.insert(kinds, 0, self.other)[:-1], kinds]
        end = len(kinds) if is_sound.all() else int(is_sound.argmin())
        return Records(self.types, fields, lines[:end], kinds[:end], rows[:end], len(still_open))

    def _kinds(self, texts: pl.Series, fields: pl.Series) -> Numbers:
        """Each line's type, if it has one, is not too long, and has enough fields."""
        written, numbers = fields.list.first(), {kind: n for n, kind in enumerate(self.types)}
        known = {text: numbers.get(text.strip(), self.other) for text in written.unique()}
        kinds = written.replace_strict(known, return_dtype=pl.UInt8).to_numpy()
        needed = np.array([*(each.fields for each in self.types.values()), 0])
        is_whole = fields.list.len().to_numpy() > needed[kinds]
        is_short = (texts.str.len_bytes() <= limits.CELL_LENGTH).to_numpy()
        return np.where(is_whole & is_short, kinds, np.uint8(self.other))
