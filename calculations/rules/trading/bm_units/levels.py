"""Levels that run in straight lines between points, and their exact integrals."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import chain, combinations, pairwise, product
from typing import NamedTuple, Self

from calculations.rules.trading.exact import ZERO, fraction, total

Time = int | Fraction
"""A spot time, as minutes since 1970 began in UTC, so that clock changes cannot disturb it.

Whole minutes are ints, which compare far faster. Divide by `fraction(a, b)`, never by `a / b`.
"""

HOUR = 60
PERIOD = 30
QUARTER_HOUR = 15

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@lru_cache(2**13)
def spot_time(instant: datetime) -> Time:
    """An instant in UTC as a spot time, to the second."""
    seconds = (instant - _EPOCH) // timedelta(seconds=1)
    return Fraction(seconds, 60) if seconds % 60 else seconds // 60


def instant_of(time: Time) -> datetime:
    """A spot time as an instant, to the nearest millisecond."""
    return _EPOCH + timedelta(milliseconds=int(round(time * 60_000)))  # noqa: RUF046


class Span(NamedTuple):
    """The time from a start up to an end."""

    start: Time
    end: Time

    @property
    def middle(self) -> Time:
        return fraction(self.start + self.end, 2)

    @property
    def hours(self) -> Fraction:
        return fraction(self.end - self.start, HOUR)

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end


class Segment(NamedTuple):
    """A straight line from one level to another."""

    start: Time
    level_from: Fraction
    end: Time
    level_to: Fraction

    def at(self, time: Time) -> Fraction:
        if self.level_from == self.level_to or time == self.start:
            return self.level_from
        if time == self.end:
            return self.level_to
        # One division of whole numbers, in place of five operations on Fractions.
        (first, a), (last, b) = self.level_from.as_integer_ratio(), self.level_to.as_integer_ratio()
        now, scale = time.as_integer_ratio()
        gone, to_go = now - self.start * scale, self.end * scale - now
        return fraction(first * b * to_go + last * a * gone, a * b * (gone + to_go))


@dataclass(frozen=True)
class Profile:
    """A level over time: segments in order, each starting where the last one ends.

    It is zero outside its span. The level may step between one segment and the next.
    """

    segments: tuple[Segment, ...] = ()

    @classmethod
    def through(cls, points: Iterable[tuple[Time, Fraction]]) -> Self:
        """Join points, which are in order of time, by straight lines."""
        return cls(tuple(Segment(*a, *b) for a, b in pairwise(points) if a[0] < b[0]))

    @classmethod
    def joining(cls, segments: Iterable[Segment]) -> Self:
        """Put submitted segments in order, bridging any gap with a straight line."""
        ordered = sorted(segments)
        if len(ordered) == 1 and ordered[0].start < ordered[0].end:
            return cls(tuple(ordered))
        ends = (((s.start, s.level_from), (s.end, s.level_to)) for s in ordered)
        return cls.through(point for pair in ends for point in pair)

    @cached_property
    def times(self) -> list[Time]:
        """Every time at which the line may bend."""
        return [s.start for s in self.segments] + [s.end for s in self.segments[-1:]]

    @cached_property
    def span(self) -> Span:
        return Span(self.times[0], self.times[-1])

    @cached_property
    def extremes(self) -> tuple[Fraction, Fraction]:
        """The lowest and the highest level within its span."""
        levels = [level for s in self.segments for level in (s.level_from, s.level_to)]
        return min(levels), max(levels)

    def segment_at(self, time: Time) -> Segment | None:
        index = bisect_right(self.times, time) - 1
        return self.segments[index] if 0 <= index < len(self.segments) else None

    def at(self, time: Time) -> Fraction:
        segment = self.segment_at(time)
        return segment.at(time) if segment else ZERO

    def ends(self, span: Span) -> tuple[Fraction, Fraction]:
        """The levels at the two ends of a span in which the line does not bend."""
        segment = self.segment_at(span.start)
        return (segment.at(span.start), segment.at(span.end)) if segment else (ZERO, ZERO)

    def bends(self, span: Span) -> list[Time]:
        """The times strictly inside a span at which the line may bend."""
        return self.times[bisect_right(self.times, span.start) : bisect_left(self.times, span.end)]

    def energy(self, span: Span) -> Fraction:
        """The integral over a span, in MWh."""
        pieces = straight_spans([self], span)
        area = total(total(self.ends(piece)) * (piece.end - piece.start) for piece in pieces)
        return area if area is ZERO else area / (2 * HOUR)

    def within(self, span: Span) -> "Profile":
        """Just the segments that reach into a span."""
        first = max(bisect_right(self.times, span.start) - 1, 0)
        return Profile(self.segments[first : bisect_left(self.times, span.end)])

    def held(self, period: Span) -> "Profile":
        """One period's part: zero before its first point, level after its last (Section T 3.2)."""
        inside = [s for s in self.segments if s.start < period.end and period.start < s.end]
        if inside and (last := inside[-1]).end < period.end:
            inside.append(Segment(last.end, last.level_to, period.end, last.level_to))
        return Profile(tuple(inside))


def straight_spans(profiles: Iterable[Profile], span: Span) -> Iterator[Span]:
    """Cut a span wherever one of the profiles bends."""
    bends = {time for profile in profiles for time in profile.bends(span)}
    if not bends:
        return iter([span])
    times = [span.start, *sorted(bends), span.end]
    return map(Span, times, times[1:])


def ordered_spans(profiles: Sequence[Profile], span: Span) -> Iterator[Span]:
    """Cut a span wherever one of the profiles bends or two of them cross.

    Within each piece any mix of sums, minima and maxima of the profiles is a straight line, so its
    value at the middle of the piece, times the piece's length, is its exact integral.
    """
    for piece in straight_spans(profiles, span):
        yield from cut_at_crossings([profile.ends(piece) for profile in profiles], piece)


def cut_at_crossings(lines: Sequence[tuple[Fraction, Fraction]], piece: Span) -> list[Span]:
    """The same for a span in which nothing bends, given the levels at the ends of each line."""
    sloping = [line for line in lines if line[0] != line[1]]
    level = [line for line in lines if line[0] == line[1]] if sloping else []
    crossings = set()
    for one, other in chain(combinations(sloping, 2), product(sloping, level)):
        before, after = one[0] - other[0], one[1] - other[1]
        if before.numerator * after.numerator < 0:
            crossings.add(piece.start + (piece.end - piece.start) * before / (before - after))
    if not crossings:
        return [piece]
    return [Span(*ends) for ends in pairwise([piece.start, *sorted(crossings), piece.end])]


def combined(span: Span, added: Sequence[Profile], less: Sequence[Profile] = ()) -> Profile:
    """The sum of some profiles, less others, over a span."""
    segments = []
    for piece in straight_spans([*added, *less], span):
        ends = [p.ends(piece) for p in added]
        ends += [(-a, -b) for a, b in (p.ends(piece) for p in less)] if less else ()
        first, last = map(total, zip(*ends, strict=True)) if ends else (ZERO, ZERO)
        segments.append(Segment(piece.start, first, piece.end, last))
    return Profile(tuple(segments))
