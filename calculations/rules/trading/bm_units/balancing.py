"""One BM Unit's notifications, acceptances and activations, turned into each period's volumes."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from operator import attrgetter

from calculations.rules.trading.bm_units.acceptances import (
    Acceptance,
    AcceptedVolume,
    Kind,
    Pair,
    accepted_volumes,
    continuous_duration,
)
from calculations.rules.trading.bm_units.levels import (
    HOUR,
    PERIOD,
    QUARTER_HOUR,
    Profile,
    Segment,
    Span,
    Time,
)
from calculations.rules.trading.bm_units.reserve import (
    NO_RESERVE,
    Activation,
    Reserve,
    period_reserve,
)
from calculations.rules.trading.bm_units.rr_schedules import Rate, rr_schedules
from calculations.rules.trading.exact import ZERO, total

_ISSUED = attrgetter("accepted_at")


def _periods_of(span: Span | Segment) -> range:
    """The periods that something reaches into, counted from 1970."""
    return range(span.start // PERIOD, -(-span.end // PERIOD))


def final_physical_notification(segments: Sequence[Segment]) -> Profile:
    """FPN. In each period it is zero before its first point and holds after its last.

    (Section T 3.2)
    """
    periods: dict[int, list[Segment]] = {}
    for segment in segments:
        for index in _periods_of(segment):
            periods.setdefault(index, []).append(segment)
    points: list[tuple[Time, Fraction]] = []
    for index, submitted in sorted(periods.items()):
        period = Span(index * PERIOD, (index + 1) * PERIOD)
        for segment in Profile.joining(submitted).held(period).segments:
            start, end = max(segment.start, period.start), min(segment.end, period.end)
            if points and points[-1][0] < start:
                points += [(points[-1][0], ZERO), (start, ZERO)]
            points += [(start, segment.at(start)), (end, segment.at(end))]
    return Profile.through(points)


@dataclass(frozen=True)
class Instructed:
    """What a BM Unit notified and was told to do in one period."""

    fpn: Fraction = ZERO
    accepted: Sequence[AcceptedVolume] = ()
    """Bid-offer acceptances only: RR volumes attract no bid or offer payments (P344 BR13.1)."""
    durations: Mapping[str, Time] = field(default_factory=dict)
    """The Continuous Acceptance Duration of each of them, by its id."""
    scheduled: Sequence[AcceptedVolume] = ()
    reserve: Reserve = NO_RESERVE

    @property
    def was_called(self) -> bool:
        return bool(self.accepted) or self.reserve is not NO_RESERVE

    @cached_property
    def offers(self) -> Fraction:
        """QAO over all pairs (Section T 3.9.1)."""
        return total(a.volume for a in self.accepted if a.volume > 0)

    @cached_property
    def bids(self) -> Fraction:
        """QAB over all pairs (Section T 3.9.2)."""
        return total(a.volume for a in self.accepted if a.volume < 0)


@dataclass(frozen=True)
class Dispatch:
    """Everything the NETSO passed on about one BM Unit, for a day and the hours around it."""

    fpn: Profile = field(default_factory=Profile)
    pairs: Mapping[Time, Sequence[Pair]] = field(default_factory=dict)
    """By the start of their period."""
    acceptances: Sequence[Acceptance] = ()
    activations: Sequence[Activation] = ()
    rates: Sequence[Rate] = ()
    notified: Sequence[Span] = ()
    """When an instructed BM Unit has physical notifications. Its FPN is zero in other periods."""

    @cached_property
    def schedules(self) -> list[Acceptance]:
        return rr_schedules(self.activations, self.fpn, self.acceptances, self.rates)

    @cached_property
    def _by_period(self) -> dict[int, list[Acceptance]]:
        """Its acceptances and RR Schedules, under each period that they reach into."""
        found: dict[int, list[Acceptance]] = defaultdict(list)
        for each in (*self.acceptances, *self.schedules):
            for index in _periods_of(each.profile.span):
                found[index].append(each)
        return found

    def _told_in(self, span: Span) -> list[Acceptance]:
        near = (each for index in _periods_of(span) for each in self._by_period.get(index, ()))
        return [each for each in dict.fromkeys(near) if each.profile.span.overlaps(span)]

    @cached_property
    def _durations(self) -> dict[Acceptance, Time]:
        """Each is worked out among those issued within five periods, as no other can count."""
        ordered = sorted(self.acceptances, key=_ISSUED)

        def near(time: Time) -> list[Acceptance]:
            first = bisect_left(ordered, time - 5 * PERIOD, key=_ISSUED)
            return ordered[first : bisect_right(ordered, time + 5 * PERIOD, key=_ISSUED)]

        return {each: continuous_duration(each, near(each.accepted_at)) for each in ordered}

    def lacks_notification(self, period: Span) -> bool:
        """Whether it was instructed in a period for which it has no physical notification."""
        return bool(self._told_in(period)) and not any(s.overlaps(period) for s in self.notified)

    def is_accepted_in(self, period: Span) -> bool:
        """Whether an acceptance or an activation spans any of a period, whatever it moved."""
        blocks = (Span(each.start, each.start + QUARTER_HOUR) for each in self.activations)
        spans = (*(each.profile.span for each in self.acceptances), *blocks)
        return any(span.overlaps(period) for span in spans)

    def lacks_rates(self, block: Activation) -> bool:
        """Whether a run-up or a run-down rate had yet to be notified an hour before a block."""
        return len({r.upward for r in self.rates if r.notified_at <= block.start - HOUR}) < 2

    def during(self, period: Span) -> Instructed:
        """The period's FPN (Section T 4.3.1), accepted volumes and reserve."""
        fpn = self.fpn.energy(period)
        if not ((told := self._told_in(period)) or self.activations):
            return Instructed(fpn)
        pairs = self.pairs.get(period.start, ())
        volumes = accepted_volumes(self.fpn.within(period), pairs, told, period)
        accepted = [v for v in volumes if v.acceptance.kind is Kind.BID_OFFER]
        return Instructed(
            fpn,
            accepted=accepted,
            durations={v.acceptance.id: self._durations[v.acceptance] for v in accepted},
            scheduled=[v for v in volumes if v.acceptance.kind is Kind.RR_SCHEDULE],
            reserve=period_reserve(self.activations, volumes, period),
        )
