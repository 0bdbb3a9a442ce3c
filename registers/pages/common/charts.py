"""Charts drawn on the server as SVG: lines, bars and stacked bars.

Positions are percentages of the plot, so a chart fits any width while its text keeps its size.
Every chart carries a description and its figures as a table, for those who cannot see it.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

COLOURS = 8
MOST_X_LABELS = 8
#: A longer label than this might run into the next one.
LONGEST_PLAIN_LABEL = 10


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
    """What to draw. Render it with `{% chart ... %}`."""

    title: str
    labels: Sequence[object]
    series: Sequence[Series]
    unit: str = ""
    kind: Literal["line", "bar", "stacked"] = "line"
    x_title: str = "Settlement Period"
    places: int = 3
    from_zero: bool = True
    band: Band | None = None
    #: How far apart the labels on the x axis are. By default, so that about eight show.
    label_every: int = 0

    @cached_property
    def values(self) -> list[float]:
        return [float(v) for series in self.series for v in series.values if v is not None]

    @cached_property
    def scale(self) -> list[float]:
        """Round numbers that span everything drawn, from the bottom of the y axis to its top."""
        reach = list(self.values)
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

    def x(self, position: int) -> float:
        return (position + 0.5) * self.slot

    def y(self, value: float | Decimal) -> float:
        bottom, top = self.scale[0], self.scale[-1]
        return 100 * (top - float(value)) / (top - bottom)

    def y_ticks(self) -> list[Tick]:
        places = max(0, -math.floor(math.log10(self.scale[1] - self.scale[0]) + 1e-9))
        if places and not self.places and all(value.is_integer() for value in self.values):
            return [Tick(self.y(v), f"{v:z,.0f}") for v in self.scale if round(v, 9).is_integer()]
        return [Tick(self.y(value), f"{value:z,.{places}f}") for value in self.scale]

    @property
    def _label_step(self) -> int:
        return self.label_every or math.ceil(len(self.labels) / MOST_X_LABELS)

    def x_ticks(self) -> list[Tick]:
        positions = range(0, len(self.labels), self._label_step)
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
                points = (f"{self.x(i):.2f},{self.y(value):.2f}" for i, value in stretch)
                yield number % COLOURS, " ".join(points)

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

    def rows(self) -> Iterator[tuple[Box, str, list[str]]]:
        """For each position: the strip that shows its figures on hover, its label and figures."""
        for i, label in enumerate(self.labels):
            name = str(label)
            if self.band and i in self.band.positions:
                name += f" ({self.band.name})"
            yield Box(i * self.slot, self.slot), name, [self._figure(s, i) for s in self.series]

    def _figure(self, series: Series, position: int) -> str:
        value = series.values[position]
        if value is None:
            return "missing"
        return f"{value:z,.{self.places}f}" + " (estimated)" * series.is_estimated(position)

    def description(self) -> str:
        low, high = (f"{v:z,.{self.places}f}" for v in (min(self.values), max(self.values)))
        words = f"{self.title}. Values run from {low} to {high} {self.unit}".rstrip() + "."
        if self.missing:
            words += f" {len(self.missing)} of {len(self.labels)} are missing."
        return words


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
