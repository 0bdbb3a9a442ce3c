"""A row per day: finds the runs of columns that are named by time of day or by number."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from registers.files.cells.dates import parse_time
from registers.files.cells.numbers import is_number
from registers.files.cells.text import BadCell, fold
from registers.files.faults import refusal
from registers.files.meters import vocabulary as words
from registers.files.meters.series import Series
from registers.files.streaming.body import Body

_DAY_MINUTES = 24 * 60
#: Fewer numbered columns than this, such as Address 1 to Address 9, are not parts of a day.
_LEAST_NUMBERED = 20
_TIME = re.compile(
    r"(?<!\d)(?:0(?=\d{4}))?"
    r"(\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?|\d{1,2}[._h][0-5]\d|\d{1,2}[0134][05])(?!\d)",
    re.I,
)


@dataclass(frozen=True)
class Run:
    """Columns that share a name but for their time or number."""

    name: str
    numbered: bool
    #: Each column's place, and its minutes after midnight or its number.
    slots: list[tuple[int, int]]


def runs_in(headers: Sequence[str]) -> list[Run]:
    timed = [run for run in _runs(headers, _minutes, numbered=False) if _is_day(run, headers)]
    taken = {place for run in timed for place, _ in run.slots}
    rest = ["" if place in taken else header for place, header in enumerate(headers)]
    numbered = _runs(rest, _number, numbered=True)
    return timed + [run for run in numbered if len(run.slots) >= _LEAST_NUMBERED]


def series_of_runs(body: Body, runs: list[Run]) -> tuple[list[Series], Run | None, str | None]:
    """A series for each column of active energy, the first run of them, and what times mark."""
    series: list[Series] = []
    first, stamps = None, None
    for run in runs:
        cells = [cell for place, _ in run.slots[:8] for cell in body.values(place)[:2]]
        is_flags = words.says(words.QUALITY, run.name) or words.says(words.MAYBE_QUALITY, run.name)
        if not words.mostly(is_number, cells) if cells else is_flags:
            continue
        title = f"{_group_name(body, run, len(runs))} {run.name}".strip()
        measure = words.measure_of(title)
        if measure.flow == words.OTHER or (is_flags and not measure.unit):
            continue
        labels, marks = _numbers(body, run) if run.numbered else _times(body, run)
        if first is None:
            first, stamps = run, marks
        elif (run.numbered, marks) != (first.numbered, stamps):
            continue
        if any(each.title == title for each in series):
            title = f"{title} from column {run.slots[0][0] + 1}".strip()
        flags = _flags_for(body, run)
        slots = list(zip((place for place, _ in run.slots), labels, strict=True))
        is_backwards = run.slots[1][1] > run.slots[-2][1] and len(slots) > 3
        series += [
            Series(place, title, measure.unit, measure.flow, time=label, quality=flags.get(place))
            for place, label in (slots[::-1] if is_backwards else slots)
        ]
    return series, first, stamps


def _minutes(header: str) -> int | None:
    found = _TIME.search(header)
    if not found:
        return int(header) if header in ("0", "30") else None
    try:
        since_midnight = parse_time(re.sub("[._hH]", ":", found[1])).since_midnight
    except BadCell:
        return None
    minutes = int(since_midnight.total_seconds()) // 60
    return minutes + 1 if minutes % 30 == 29 else minutes


def _number(header: str) -> int | None:
    found = re.findall(r"\d+", re.sub(r"\.0$|(?i:m3|co2)", "", header[:200]), re.A)
    return int(found[-1]) if found and len(found[-1]) <= 3 else None


def _runs(
    headers: Sequence[str], slot_of: Callable[[str], int | None], *, numbered: bool
) -> list[Run]:
    """A slot's second column starts a second run, unless it is just the repeated autumn hour."""
    groups: dict[tuple[str, int], list[tuple[int, int]]] = {}
    names: dict[str, str] = {}
    seen: Counter[tuple[str, int]] = Counter()
    for place, header in enumerate(headers):
        if (slot := slot_of(header)) is not None:
            name = re.sub(r"(?i)(?<![mo])\d[\d:._-]*( ?[ap]m\b)?|(?<=[mo])\d\d+", " ", header)
            key = re.sub(r"\d", "", fold(name))
            names.setdefault(key, " ".join(re.sub(r"[(\[][\s-]*[)\]]", "", name).split()))
            groups.setdefault((key, seen[key, slot]), []).append((place, slot))
            seen[key, slot] += 1
    for key, turn in list(groups):
        if turn == 1 and len(groups[key, turn]) <= 2:
            groups[key, 0] = sorted(groups[key, 0] + groups.pop((key, turn)))
    return [Run(names[key].strip("_-. "), numbered, slots) for (key, _), slots in groups.items()]


def _is_day(run: Run, headers: Sequence[str]) -> bool:
    """Whether these are times, and not numbers such as 100 that happen to look like them."""
    has_colons = all(":" in headers[place] for place, _ in run.slots)
    return len(run.slots) >= (2 if has_colons else _LEAST_NUMBERED)


def _numbers(body: Body, run: Run) -> tuple[list[str], None]:
    numbers = [number for _, number in run.slots]
    shift = 1 if min(numbers) == 0 else 0
    if not 46 <= max(numbers) + shift <= 50:
        raise _not_half_hourly(body, run)
    return [str(number + shift) for number in numbers], None


def minutes_of(run: Run) -> tuple[list[int], bool]:
    """Each column's minutes after midnight, and whether those mark the ends of half hours."""
    minutes = [slot for _, slot in run.slots]
    # Midnight next to 23:30 closes the day.
    for edge, neighbour in ((-1, -2), (0, 1)):
        if minutes[edge] == 0 and minutes[neighbour] == _DAY_MINUTES - 30:
            minutes[edge] = _DAY_MINUTES
    return minutes, _DAY_MINUTES in minutes or words.says(words.END, run.name.removesuffix("to"))


def _times(body: Body, run: Run) -> tuple[list[str], str]:
    """Each column's time, and whether the times mark starts or ends."""
    minutes, ends = minutes_of(run)
    if any(slot % 30 for slot in minutes) or len({slot % 60 for slot in minutes}) == 1:
        raise _not_half_hourly(body, run)
    if 0 in minutes and _DAY_MINUTES in minutes:
        message = "Columns run from 00:00 to 24:00, which is one too many. Remove the spare one."
        raise refusal(body.source, "layout", message, body.header_row or None)
    return [f"{slot // 60:02}:{slot % 60:02}" for slot in minutes], "end" if ends else "start"


def _not_half_hourly(body: Body, run: Run) -> Exception:
    first, last = body.label(run.slots[0][0]), body.label(run.slots[-1][0])
    message = f"Columns {first} to {last} are not half hours. Download half-hourly readings."
    return refusal(body.source, "half hour", message, body.header_row or None)


def _group_name(body: Body, run: Run, runs: int) -> str:
    """The name over a run in a two-row header. A merged cell has its text at the left."""
    above = body.sheet.top.get(body.header_row - 1, [])
    start = run.slots[0][0]
    reach = above[1 : start + 1] if runs > 1 else above[start : start + 1]
    name = next((cell for cell in reversed(reach) if cell), "")
    return "" if is_number(name) else name


def _flags_for(body: Body, run: Run) -> dict[int, int]:
    """The column of quality flags that goes with each column of a run, where there are any."""
    places = [place for place, _ in run.slots]
    groups: dict[str, list[int]] = {}
    for place, header in enumerate(body.headers):
        if place not in places:
            name = re.sub(r"(?i)(?<=\d) ?[ap]m\b", "", header)
            groups.setdefault(re.sub(r"\d", "", fold(name)), []).append(place)
    for group in groups.values():
        header = body.headers[group[0]]
        cells = [cell for place in group[:8] for cell in body.values(place)[:2]]
        is_quality = partial(words.is_quality, header=header)
        is_named = words.says(words.QUALITY, header) and not words.mostly(is_number, cells)
        if len(group) >= len(places) and (is_named or words.mostly(is_quality, cells)):
            # Flags come before their readings only if none comes after the last reading.
            lead = 1 if group[-1] < places[-1] else 0
            near = [place for place in group if place >= places[0] - lead]
            return dict(zip(places, near if len(near) >= len(places) else group, strict=False))
    return {}
