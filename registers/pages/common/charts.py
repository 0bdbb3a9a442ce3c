"""Charts drawn on the server as SVG: lines, bars and stacked bars.

Positions are percentages of the plot, so a chart fits any width while its text keeps its size.
Every chart carries a description and its figures as a table, for those who cannot see it.
static/portal/charts.js reads that table to give the values on hover and by keyboard.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

from registers.domain import calendar
from registers.pages.common import headlines, words

COLOURS = 8
MOST_X_LABELS = 8
#: A longer label than this might run into the next one.
LONGEST_PLAIN_LABEL = 10
BY_PERIOD = "Settlement Period"
#: A day of each length. All days of one length have the same clock times.
DAY_OF_LENGTH = {46: date(2025, 3, 30), 48: date(2025, 1, 1), 50: date(2025, 10, 26)}
#: With more days than this, the x axis names months.
MOST_DAYS_NAMED = 120


@dataclass(frozen=True)
class Series:
    """One value for each of the chart's labels. None is a gap, which is never drawn as zero."""

    name: str
    values: Sequence[float | Decimal | None]
    estimated: Sequence[bool] = ()

    def is_estimated(self, index: int) -> bool:
        return bool(self.estimated) and self.estimated[index]


@dataclass(frozen=True)
class Band:
    """Positions along the x axis to shade, such as the periods past Gate Closure."""

    name: str
    positions: Collection[int]


class Box(NamedTuple):
    x: float
    width: float
    y: float = 0
    height: float = 100
    colour: int = 0
    estimated: bool = False


class Dot(NamedTuple):
    x: float
    y: float
    colour: int
    estimated: bool


class Tick(NamedTuple):
    at: float
    text: str


@dataclass(frozen=True)
class Chart:
    """What to draw. Render it with `{% chart ... %}`.

    Labels that are dates are written as days. A whole day's periods are given their clock times.
    """

    title: str
    labels: Sequence[object]
    series: Sequence[Series]
    unit: str = ""
    kind: Literal["line", "bar", "stacked"] = "line"
    x_title: str = BY_PERIOD
    places: int = 3
    from_zero: bool = True
    band: Band | None = None
    #: How far apart the labels on the x axis are. By default, so that about eight show.
    label_every: int = 0
    #: A muted line to compare with, such as the period before: one value for each label.
    before: Series | None = None
    #: For each label, the page that it opens into, or "".
    links: Sequence[str] = ()
    #: What the legend and the figures call an estimated value, and a gap.
    estimated_name: str = "Estimated"
    missing_name: str = "Missing"

    @cached_property
    def days(self) -> list[date]:
        """The labels, if they are days."""
        return [label for label in self.labels if type(label) is date]

    @cached_property
    def clock_times(self) -> list[str]:
        """When each period starts, if the labels are a whole day's."""
        day = DAY_OF_LENGTH.get(len(self.labels))
        if not day or self.x_title != BY_PERIOD or list(self.labels) != [*calendar.periods(day)]:
            return []
        return [words.clock(period, day) for period in calendar.periods(day)]

    @property
    def heading(self) -> str:
        """What the labels are."""
        return "Settlement Day" if self.days and self.x_title == BY_PERIOD else self.x_title

    @property
    def has_total(self) -> bool:
        return self.kind == "stacked" and len(self.series) > 1

    @cached_property
    def values(self) -> list[float]:
        return [float(v) for series in self.series for v in series.values if v is not None]

    @cached_property
    def scale(self) -> list[float]:
        """Round numbers that span everything drawn, from the bottom of the y axis to its top."""
        reach = list(self.values)
        if self.before:
            reach += [float(value) for value in self.before.values if value is not None]
        if self.kind == "stacked":
            for column in zip(*(series.values for series in self.series), strict=True):
                known = [float(value) for value in column if value is not None]
                reach += [sum(v for v in known if v > 0), sum(v for v in known if v < 0)]
        if self.from_zero or self.kind != "line" or not reach:
            reach.append(0)
        return round_steps(min(reach), max(reach))

    @property
    def slot(self) -> float:
        return 100 / len(self.labels)

    def x(self, position: float) -> float:
        return (position + 0.5) * self.slot

    def y(self, value: float | Decimal) -> float:
        bottom, top = self.scale[0], self.scale[-1]
        return 100 * (top - float(value)) / (top - bottom)

    def y_ticks(self) -> list[Tick]:
        places = max(0, -math.floor(math.log10(self.scale[1] - self.scale[0]) + 1e-9))
        if places and not self.places and all(value.is_integer() for value in self.values):
            return [Tick(self.y(v), f"{v:z,.0f}") for v in self.scale if round(v, 9).is_integer()]
        if self.scale[1] - self.scale[0] >= 10**5:
            return [Tick(self.y(v), f"{v / 10**6:z,g}m" if v else "0") for v in self.scale]
        return [Tick(self.y(value), f"{value:z,.{places}f}") for value in self.scale]

    @property
    def _label_step(self) -> int:
        return self.label_every or math.ceil(len(self.labels) / MOST_X_LABELS)

    def x_ticks(self) -> list[Tick]:
        if len(self.days) > MOST_DAYS_NAMED:
            firsts = [(i, day) for i, day in enumerate(self.days) if day.day == 1]
            named = firsts[:: math.ceil(len(firsts) / MOST_X_LABELS) or 1]
            return [Tick(self.x(i), f"{day:%b %Y}") for i, day in named]
        positions = range(0, len(self.labels), self._label_step)
        if self.days:
            return [Tick(self.x(i), f"{self.days[i].day} {self.days[i]:%b}") for i in positions]
        if times := self.clock_times:
            hours = (f"{hour:02}:00" for hour in range(0, 24, 3))
            return [Tick(self.x(times.index(hour)), hour) for hour in hours]
        return [Tick(self.x(i), str(self.labels[i])) for i in positions]

    def long_labels(self) -> list[tuple[Box, str]]:
        """If any label is long, each with the room that it has. The browser shortens it to fit."""
        ticks, half = self.x_ticks(), self.slot * self._label_step / 2
        if all(len(tick.text) <= LONGEST_PLAIN_LABEL for tick in ticks):
            return []
        spans = ((max(at - half, 0), min(at + half, 100), text) for at, text in ticks)
        return [(Box(left, right - left), text) for left, right, text in spans]

    def zero(self) -> float | None:
        return self.y(0) if self.scale[0] <= 0 <= self.scale[-1] else None

    def bars(self) -> Iterator[Box]:
        if self.kind == "line":
            return
        stacked = self.kind == "stacked"
        group = min(self.slot * 0.8, 12)
        width = group if stacked else group / len(self.series)
        for position in range(len(self.labels)):
            reached = {True: 0.0, False: 0.0}
            for number, series in enumerate(self.series):
                if not (value := series.values[position]):
                    continue
                start = reached[value > 0] if stacked else 0.0
                end = reached[value > 0] = start + float(value)
                top, bottom = sorted((self.y(start), self.y(end)))
                left = self.x(position) - group / 2 + (0 if stacked else number * width)
                estimated = series.is_estimated(position)
                yield Box(left, width, top, bottom - top, number % COLOURS, estimated)

    def lines(self) -> Iterator[tuple[int, str]]:
        """The colour and points of each unbroken stretch of each series."""
        for number, series in enumerate(self.series if self.kind == "line" else ()):
            for stretch in _stretches(series):
                yield number % COLOURS, self._points(stretch)

    def lines_before(self) -> list[str]:
        """The points of each stretch of `before`. A lone value is given a short level line."""
        stretches = _stretches(self.before) if self.before else ()
        return [
            self._points(each if each[1:] else [(each[0][0] + d, each[0][1]) for d in (-0.4, 0.4)])
            for each in stretches
        ]

    def _points(self, stretch: Sequence[tuple[float, float]]) -> str:
        return " ".join(f"{self.x(i):.2f},{self.y(value):.2f}" for i, value in stretch)

    def dots(self) -> Iterator[Dot]:
        """Estimates on a line, and values with a gap on both sides, which no line would show."""
        for number, series in enumerate(self.series if self.kind == "line" else ()):
            for stretch in _stretches(series):
                for i, value in stretch:
                    if len(stretch) == 1 or series.is_estimated(i):
                        yield Dot(
                            self.x(i), self.y(value), number % COLOURS, series.is_estimated(i)
                        )

    @cached_property
    def missing(self) -> list[int]:
        """The positions at which no series has a value."""
        positions = range(len(self.labels))
        return [i for i in positions if all(s.values[i] is None for s in self.series)]

    def gaps(self) -> list[Box]:
        return self._spans(self.missing)

    def shaded(self) -> list[Box]:
        return self._spans(self.band.positions if self.band else ())

    def _spans(self, positions: Collection[int]) -> list[Box]:
        runs = groupby(enumerate(sorted(positions)), key=lambda pair: pair[1] - pair[0])
        spans = ([position for _, position in run] for _, run in runs)
        return [Box(span[0] * self.slot, len(span) * self.slot) for span in spans]

    def has_estimates(self) -> bool:
        return any(any(series.estimated) for series in self.series)

    def legend(self) -> list[tuple[int, str]]:
        return [(number % COLOURS, series.name) for number, series in enumerate(self.series)]

    def columns(self) -> list[tuple[str, str]]:
        """The heading of each column of figures, after the class of its key."""
        columns = [(f"colour-{colour}", name) for colour, name in self.legend()]
        columns += [("", "Total")] * self.has_total
        return columns + ([("before", self.before.name)] if self.before else [])

    def rows(self) -> Iterator[tuple[Box, str, list[str]]]:
        """For each position: the strip of the plot that it takes, its name and its figures."""
        for i in range(len(self.labels)):
            figures = [self._figure(s.values[i], s.is_estimated(i)) for s in self.series]
            if self.has_total:
                known = [Decimal(str(v)) for s in self.series if (v := s.values[i]) is not None]
                figures.append(self._figure(sum(known) if known else None))
            if self.before:
                figures.append(self._figure(self.before.values[i], self.before.is_estimated(i)))
            yield Box(i * self.slot, self.slot), self._name(i), figures

    def linked_rows(self) -> Iterator[tuple[str, str, list[str]]]:
        for i, (_, name, figures) in enumerate(self.rows()):
            yield self.links[i] if self.links else "", name, figures

    def _name(self, position: int) -> str:
        name = str(self.labels[position])
        if self.days:
            name = f"{self.days[position]:%a} {words.show(self.days[position])}"
        elif self.clock_times:
            name = f"{self.clock_times[position]}, period {name}"
        if self.band and position in self.band.positions:
            name += f" ({self.band.name})"
        return name

    def _figure(self, value: float | Decimal | None, estimated: bool = False) -> str:
        if value is None:
            return self.missing_name.lower()
        digits = f"{value:z,.{self.places}f}"
        if self.unit == headlines.POUNDS:
            digits = headlines.with_unit(digits, self.unit)
        return digits + f" ({self.estimated_name.lower()})" * estimated

    def description(self) -> str:
        low, high = (f"{v:z,.{self.places}f}" for v in (min(self.values), max(self.values)))
        said = f"{self.title}. Values run from {low} to {high} {self.unit}".rstrip() + "."
        if self.missing:
            said += f" {len(self.missing)} of {len(self.labels)} are {self.missing_name.lower()}."
        return said


def round_steps(low: float, high: float) -> list[float]:
    """About five equal steps of 1, 2 or 5 times a power of ten that cover low to high."""
    if high - low < 1e-9:
        high = low + (abs(low) / 10 or 1)
    rough = (high - low) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(n * power for n in (1, 2, 5, 10) if n * power >= rough * (1 - 1e-9))
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [n * step for n in range(first, last + 1)]


def _stretches(series: Series) -> Iterator[list[tuple[int, float]]]:
    for is_gap, run in groupby(enumerate(series.values), key=lambda pair: pair[1] is None):
        if not is_gap:
            yield [(i, float(value)) for i, value in run if value is not None]
