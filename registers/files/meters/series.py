"""A meter file's layout: where each reading is, and where to find what is said about it."""

from dataclasses import dataclass, field

#: A column's place in the sheet, or text that holds for every row.
Cell = int | str | None


@dataclass(frozen=True)
class Series:
    """One column of readings. A row per day has 46 to 50 of them, and a row per reading one."""

    value: int
    #: What the column, or its group of columns, is called.
    title: str
    unit: str | None = None
    flow: str | None = None
    meter: Cell = None
    #: A date or a whole stamp, and the time or the period number that goes with a date.
    day: Cell = None
    time: Cell = None
    quality: int | None = None


@dataclass(frozen=True)
class When:
    """The columns that say when a row is, and what their headers and cells state."""

    day: int | None = None
    time: int | None = None
    #: Where each half hour ends, if the file gives that as well as its start.
    end: int | None = None
    #: Half hours go by number, not by time.
    numbered: bool = False
    stamps: str | None = None
    clock: str | None = None
    #: The column that says which zone the times are in, and whether each row's is an offset.
    zone: int | None = None
    has_offsets: bool = False

    @property
    def columns(self) -> set[int]:
        return {place for place in (self.day, self.time, self.end, self.zone) if place is not None}


@dataclass(frozen=True)
class Layout:
    series: list[Series]
    when: When
    #: Columns that say, row by row, what is measured and in what unit.
    channels: list[int] = field(default_factory=list)
    #: Where each meter has a block of rows: the row that heads it, and the meter.
    blocks: dict[int, str] = field(default_factory=dict)
    #: In a row per day, the column of its total.
    total: int | None = None

    @property
    def is_row_per_day(self) -> bool:
        return isinstance(self.series[0].time, str)

    @property
    def columns(self) -> set[int]:
        cells = (cell for s in self.series for cell in (s.value, s.meter, s.quality))
        return (
            {cell for cell in cells if isinstance(cell, int)} | self.when.columns | {*self.channels}
        )
