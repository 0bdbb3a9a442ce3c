"""Settlement Periods across the top of a table, and ranges of them such as 33-36."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from registers.domain.batches import ROW
from registers.files.cells.distinct import as_text, distinct_of
from registers.files.cells.keywords import means_empty
from registers.files.cells.text import fold, has_no_value, tidy, words_of
from registers.files.meters.times.half_hour_columns import Run, minutes_of, runs_in
from registers.files.meters.vocabulary import clock_in
from registers.files.streaming.body import Body

PERIOD = "settlement_period"
MOST_PERIODS = 50
#: Marks a row made for a period that its day may lack, and that is then dropped.
SPARE = "_spare"
#: Marks a row whose period was worked out from a time, which holds on a day of 48 alone.
BY_TIME = "_by_time"

_WORD = r"(?:sp|hh|p|period)"
_RANGE = re.compile(rf"{_WORD}?s? ?(\d{{1,2}})(?: ?(?:-|to|\.\.) ?{_WORD}? ?(\d{{1,2}}))?", re.I)
_NUMBERED = re.compile(rf"(\D*)(\d\d?)(?:\.0)?(?: ?(?:-|to) ?{_WORD}? ?(\d\d?))?(\D*)", re.I | re.A)
_SAYS_PERIOD = re.compile(r"\b(sps?|hh|p|(settlement)?periods?|half hour)\b")
#: Fewer numbered columns than this, such as Address 1 to Address 9, must say that they are periods.
_LEAST_UNNAMED = 20


@dataclass(frozen=True)
class Across:
    """Columns that each hold a period's value, or that of a range of periods."""

    #: The words that their headers share.
    title: str
    periods: dict[int, str]
    by_time: bool = False

    def name(self, body: Body) -> str:
        return " to ".join(map(body.label, sorted({min(self.periods), max(self.periods)})))


def find_across(headers: Sequence[str]) -> list[Across]:
    found = [across for run in runs_in(headers) if (across := _by_time(run.name, run))]
    groups: dict[str, dict[int, re.Match[str]]] = {}
    for place, header in enumerate(headers):
        parts = _NUMBERED.fullmatch(header)
        if parts and int(parts[2]) <= MOST_PERIODS and not any(place in a.periods for a in found):
            groups.setdefault(fold(parts[1] + parts[4]), {})[place] = parts
    for key, group in groups.items():
        first = next(iter(group.values()))
        title = f"{first[1]} {first[4]}".strip()
        least = 1 if _SAYS_PERIOD.search(words_of(title)) else _LEAST_UNNAMED if key else 2
        if len(group) >= least and clock_in(title) != "utc":
            shift = int(min(int(parts[2]) for parts in group.values()) == 0)
            periods = {
                place: "-".join(str(int(n) + shift) for n in parts.group(2, 3) if n)
                for place, parts in group.items()
            }
            found.append(Across(title, periods))
    return found


def _by_time(title: str, run: Run) -> Across | None:
    if run.numbered or clock_in(title) == "utc":
        return None
    minutes, ends = minutes_of(run)
    if {later - earlier for earlier, later in pairwise(minutes)} != {30} or minutes[0] % 30:
        return None
    numbers = (str(slot // 30 + (not ends)) for slot in minutes)
    return Across(title, dict(zip((place for place, _ in run.slots), numbers, strict=True)), True)


def is_filled(cells: pl.Series) -> pl.Series:
    texts = as_text(cells)
    empty = [text for text in distinct_of(texts) if has_no_value(tidy(text))]
    return texts.is_not_null() & ~texts.is_in(empty).fill_null(True)


def label_of(column: str) -> str:
    """The name of the frame's column that holds, row by row, the header that a cell came under."""
    return f"_label of {column}"


def down(
    body: Body, cells: pl.DataFrame, chunk: pl.DataFrame, runs: dict[str, Across]
) -> pl.DataFrame:
    """A row for each period. `cells` has the table's other columns, and `chunk` the file's."""
    named = {period for run in runs.values() for period in run.periods.values()}
    periods = sorted(named, key=lambda period: list(map(int, period.split("-"))))
    by_time = any(run.by_time for run in runs.values())
    parts = []
    for period in periods:
        # The same period twice is two rows, which must then agree.
        places = {
            name: [n for n, own in run.periods.items() if own == period]
            for name, run in runs.items()
        }
        for turn in range(max(map(len, places.values()))):
            own = {name: found[turn] for name, found in places.items() if found[turn:]}
            label = pl.lit(body.label(next(iter(own.values()))))
            parts.append(
                cells.with_columns(
                    *(as_text(chunk[str(n)]).alias(name) for name, n in own.items()),
                    *(pl.lit(body.label(n)).alias(label_of(name)) for name, n in own.items()),
                    pl.lit(period).alias(PERIOD),
                    label.alias(label_of(PERIOD)),
                    pl.lit(by_time).alias(BY_TIME),
                )
            )
    return pl.concat(parts, how="diagonal").sort(ROW, maintain_order=True)


def each_period(body: Body, cells: pl.DataFrame, *, required: bool) -> pl.DataFrame:
    """A row whose period is a range or a list becomes a row for each. So does "All", if it must."""
    if cells[PERIOD].dtype != pl.String:
        return cells
    distinct = distinct_of(cells[PERIOD])
    texts = distinct.filter(~distinct.str.contains("^[0-9]+$"))
    whole_day = [text for text in texts if required and means_empty(text, PERIOD) and _is_all(text)]
    lists = {text: periods for text in texts if len(periods := periods_in(text)) > 1}
    lists |= {text: periods_in(f"1-{MOST_PERIODS}") for text in whole_day}
    if not lists:
        return cells
    body.notes.add("A value given for a range of periods was read as the value of each of them.")
    period = pl.col(PERIOD)
    listed = period.replace_strict(lists, default=None, return_dtype=pl.List(pl.String))
    return cells.with_columns(
        pl.coalesce(listed, pl.concat_list(period)).alias(PERIOD),
        period.is_in(whole_day).alias(SPARE),
    ).explode(PERIOD)


def periods_in(text: str) -> list[str]:
    """Such as "33-36" or "1 to 4, 9". None at all if the text is anything else."""
    periods: list[int] = []
    for part in re.split(r" ?(?:[,;&]|and) ?", tidy(text)[:400]):
        found = _RANGE.fullmatch(part)
        if not found or not 0 < int(found[1]) <= int(found[2] or found[1]):
            return []
        periods += range(int(found[1]), int(found[2] or found[1]) + 1)
    return list(map(str, dict.fromkeys(periods)))


def _is_all(text: str) -> bool:
    """As against "all others", which only a schedule can say."""
    return fold(text).startswith(("all", "every")) and "other" not in fold(text)
