"""RR Schedules: the levels that activations are deemed to instruct (P344 BR12).

The Replacement Reserve Schedule Methodology is not public, so the ramps here are derived from the
dispatch principles that P344 sets out above BR12.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import NamedTuple

from calculations.rules.trading.bm_units.acceptances import Acceptance, Kind, instructed_level
from calculations.rules.trading.bm_units.levels import (
    HOUR,
    QUARTER_HOUR,
    Profile,
    Span,
    Time,
    combined,
    instant_of,
)
from calculations.rules.trading.bm_units.reserve import HALF_RAMP, Activation
from calculations.rules.trading.exact import ZERO

LONGEST_RAMP = 30
"""Minutes allowed for leaving or regaining the baseline."""

Point = tuple[Time, Fraction]
Ramp = list[tuple[Fraction, Fraction]]


@dataclass(frozen=True)
class Rate:
    """A run-up or run-down rate in MW a minute, from one level up to the next rate's."""

    notified_at: Time
    upward: bool
    from_mw: Fraction
    mw_per_minute: Fraction


def _declared_ramp(first: Fraction, last: Fraction, rates: Sequence[Rate], at: Time) -> Ramp:
    """Minutes elapsed and MW moved at each elbow, going between two levels at declared rates.

    A BM Unit that has declared no rates ramps like the standard product.
    """
    known = [rate for rate in rates if rate.upward == (last > first) and rate.notified_at <= at]
    if not known:
        return [(ZERO, ZERO), (Fraction(2 * HALF_RAMP), last - first)]
    latest = max(rate.notified_at for rate in known)
    bands = sorted((r.from_mw, r.mw_per_minute) for r in known if r.notified_at == latest)
    elbows = [level for level, _ in bands[1:] if min(first, last) < level < max(first, last)]
    points = [(ZERO, ZERO)]
    for one, other in pairwise(sorted([first, *elbows, last], reverse=last < first)):
        reached = [rate for level, rate in bands if level <= min(one, other)]
        rate = reached[-1] if reached else bands[0][1]
        points.append((points[-1][0] + abs(other - one) / rate, other - first))
    return points


def _place(minutes: Fraction, boundary: Time, room: Span) -> Span:
    """When a ramp of so many minutes runs.

    Up to ten minutes, it is symmetrical about the boundary. A longer one spreads into whichever
    side is idle. One that does not fit there is not feasible, and is squeezed into the room.
    """
    if minutes <= 2 * HALF_RAMP:
        return Span(boundary - minutes / 2, boundary + minutes / 2)
    start = max(room.start, boundary + HALF_RAMP - minutes)
    return Span(start, min(room.end, start + minutes))


def delivery_shape(levels: Mapping[Time, Fraction], fpn: Profile, rates: Sequence[Rate]) -> Profile:
    """MW away from the baseline, given each quarter hour's activated level (P344 BR12.1).

    Every block is at its full level for at least its middle five minutes.
    """
    boundaries = sorted({start + offset for start in levels for offset in (0, QUARTER_HOUR)})
    points: list[Point] = []
    for boundary, following in zip_longest(boundaries, boundaries[1:]):
        before, after = levels.get(boundary - QUARTER_HOUR, ZERO), levels.get(boundary, ZERO)
        if before == after:
            continue
        earliest, latest = boundary - HALF_RAMP, boundary + HALF_RAMP
        if not before:
            earliest = max([latest - LONGEST_RAMP, *(time for time, _ in points[-1:])])
        elif not after:
            latest = earliest + LONGEST_RAMP
            latest = latest if following is None else min(latest, following - HALF_RAMP)
        base = fpn.at(boundary)
        ramp = _declared_ramp(base + before, base + after, rates, at=boundary - HOUR)
        minutes = ramp[-1][0]
        start, end = _place(minutes, boundary, Span(earliest, latest))
        points += [(start + (end - start) * t / minutes, before + moved) for t, moved in ramp]
    return Profile.through(points)


class Deemed(NamedTuple):
    """An RR Schedule, which is the level as it stood plus what its auction adds."""

    schedule: Acceptance
    standing: Profile
    added: Profile


def rr_schedules(
    activations: Iterable[Activation],
    fpn: Profile,
    acceptances: Sequence[Acceptance],
    rates: Sequence[Rate],
) -> list[Acceptance]:
    """One BM Unit's RR Schedule for each auction in which it was activated (P344 BR12.1)."""
    return [each.schedule for each in deem_schedules(activations, fpn, acceptances, rates)]


def deem_schedules(
    activations: Iterable[Activation],
    fpn: Profile,
    acceptances: Sequence[Acceptance],
    rates: Sequence[Rate],
) -> Iterator[Deemed]:
    """Each RR Schedule, with its two parts.

    A schedule counts as issued at gate closure, an hour before its auction period (P344 BR13.2).
    It moves the level as it then stood by whatever its auction adds to the delivery shape, so
    delivery that runs on from one auction into the next neither dips nor doubles.
    """
    auctions: dict[Time, list[Activation]] = defaultdict(list)
    for block in activations:
        auctions[block.start // HOUR * HOUR].append(block)
    levels: dict[Time, Fraction] = defaultdict(Fraction)
    schedules: list[Acceptance] = []
    shape = Profile()
    for hour, blocks in sorted(auctions.items()):
        for block in blocks:
            levels[block.start] += block.mw
        earlier_shape = shape
        shape = delivery_shape({t: mw for t, mw in levels.items() if mw}, fpn, rates)
        reach = Span(hour - LONGEST_RAMP, hour + HOUR + LONGEST_RAMP)
        added = combined(reach, [shape], less=[earlier_shape])
        moving = [s for s in added.segments if s.level_from or s.level_to]
        if not moving:
            continue
        span, gate = Span(moving[0].start, moving[-1].end), hour - HOUR
        issued = [a for a in (*acceptances, *schedules) if a.accepted_at <= gate]
        standing = instructed_level(fpn, issued, span)
        profile = combined(span, [standing, added])
        name = f"RR-{instant_of(hour):%Y%m%dT%H%MZ}"
        schedules.append(Acceptance(name, gate, profile, Kind.RR_SCHEDULE))
        yield Deemed(schedules[-1], standing, added)
