"""What each acceptance bought or sold in each Bid-Offer Pair (Section T 3.4 to 3.9)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from calculations.rules.trading.bm_units.levels import (
    HOUR,
    PERIOD,
    Profile,
    Segment,
    Span,
    Time,
    cut_at_crossings,
    ordered_spans,
    straight_spans,
)
from calculations.rules.trading.exact import ZERO

RR_RESULTS_AFTER_GATE = 30
"""Minutes from an auction's gate closure to its RR Activation Time (P344 BR9.3)."""


class Kind(StrEnum):
    """The three things that are processed as acceptances."""

    BID_OFFER = "bid_offer"
    RR_SCHEDULE = "rr_schedule"
    RR_INSTRUCTION = "rr_instruction"


@dataclass(frozen=True, eq=False)
class Acceptance:
    """A level that a BM Unit is to follow. An RR Schedule is accepted at its gate closure."""

    id: str
    accepted_at: Time
    profile: Profile
    kind: Kind = Kind.BID_OFFER
    so_flag: bool = False
    stor_flag: bool = False
    emergency_flag: bool = False


@dataclass(frozen=True)
class Pair:
    """A Bid-Offer Pair in one period. Pairs 1, 2... lie above the FPN and -1, -2... below it."""

    number: int
    width: Profile
    offer_price: Fraction
    bid_price: Fraction


@dataclass(frozen=True)
class AcceptedVolume:
    """An acceptance's offer (positive) or bid (negative) in one pair and period: QAO or QAB."""

    acceptance: Acceptance
    pair: int
    volume: Fraction
    price: Fraction


class Piece(NamedTuple):
    """An acceptance's part in a pair, over a span in which no line bends or crosses another."""

    acceptance: Acceptance
    pair: int
    span: Span
    #: The levels at its middle: the acceptance's, the one before it, and the pair's two edges.
    level: Fraction
    previous: Fraction
    low: Fraction
    high: Fraction
    volume: Fraction


def in_order_of_issue(acceptances: Iterable[Acceptance]) -> list[Acceptance]:
    """An RR Schedule follows whatever was issued by its gate closure (P344 BR13.2).

    Acceptances issued in the same minute go by their numbers (Section T 3.4.1).
    """
    return sorted(
        acceptances, key=lambda a: (a.accepted_at, a.kind is Kind.RR_SCHEDULE, len(a.id), a.id)
    )


def _lines(acceptances: Iterable[Acceptance], piece: Span) -> list[tuple[Acceptance, Segment]]:
    """Those that span a piece in which none of them bends, each with its line there."""
    found = ((each, each.profile.segment_at(piece.start)) for each in acceptances)
    return [(acceptance, line) for acceptance, line in found if line is not None]


def _moves(
    notified: Fraction, lines: Iterable[tuple[Acceptance, Segment]], time: Time
) -> Iterator[tuple[Acceptance, Fraction, Fraction]]:
    """Each acceptance that applies at a spot time, with the level before it and its own.

    Outside its own span an acceptance leaves the level as it was (Section T 3.4.3). So does one
    that was issued before the results of an RR auction were known, wherever it asks for part of
    what the RR Schedule turned out to ask for (P344 BR20.1).
    """
    previous = notified
    schedules: list[tuple[Time, Fraction, Fraction]] = []
    for acceptance, line in lines:
        level = line.at(time)
        if acceptance.kind is Kind.RR_SCHEDULE:
            activated_at = acceptance.accepted_at + RR_RESULTS_AFTER_GATE
            schedules.append((activated_at, min(previous, level), max(previous, level)))
        elif (
            schedules
            and acceptance.kind is Kind.BID_OFFER
            and any(
                acceptance.accepted_at < activated_at and low < level < high
                for activated_at, low, high in schedules
            )
        ):
            continue
        yield acceptance, previous, level
        previous = level


def instructed_level(fpn: Profile, acceptances: Iterable[Acceptance], span: Span) -> Profile:
    """The FPN as the acceptances leave it, which is the baseline of the next (P344 BR19.1)."""
    live = in_order_of_issue(a for a in acceptances if a.profile.span.overlaps(span))
    segments = []
    for piece in ordered_spans([fpn, *(a.profile for a in live)], span):
        moves = _moves(fpn.at(piece.middle), _lines(live, piece), piece.middle)
        applied = [acceptance.profile for acceptance, _, _ in moves]
        first, last = [fpn, *applied][-1].ends(piece)
        segments.append(Segment(piece.start, first, piece.end, last))
    return Profile(tuple(segments))


def _over(period: Span, added: Sequence[Profile], zero: Fraction) -> Profile:
    """The sum of some profiles over a whole period, starting from a given zero."""
    lines = []
    for piece in straight_spans(added, period):
        first = last = zero
        for line in filter(None, (each.segment_at(piece.start) for each in added)):
            first, last = first + line.at(piece.start), last + line.at(piece.end)
        lines.append(Segment(piece.start, first, piece.end, last))
    return Profile(tuple(lines))


def _edges(
    fpn: Profile, pairs: Sequence[Pair], side: int, live: Sequence[Acceptance], period: Span
) -> dict[int, Profile]:
    """Each pair's outer edge on one side: the FPN plus the widths so far (Section T 3.4A).

    Pairs that lie beyond the reach of all the acceptances are left out.
    """
    reach = max(level * side for each in live for level in each.profile.extremes)
    outward = sorted((p for p in pairs if p.number * side > 0), key=lambda p: abs(p.number))
    edges, edge = {}, fpn
    for pair in outward:
        if reach <= min(level * side for level in edge.extremes):
            break
        edges[pair.number] = edge = _over(period, [edge, pair.width.held(period)], reach * 0)
    return edges


def _bands(
    fpn: Fraction, edges: dict[int, Fraction], side: int, furthest: Fraction
) -> Iterator[tuple[int, Fraction, Fraction]]:
    """Each pair's number and its lower and upper level, on one side of the FPN at a spot time.

    Beyond the last edge, the outermost pair stretches if the FPN is on that side of zero
    (Section T 3.4A.2). Otherwise an unsubmitted pair takes the excess (Section T 3.4B.1).
    """
    last = next(reversed(edges), 0)
    if (furthest - edges.get(last, fpn)) * side > 0:
        stretches = last != 0 and fpn * side >= 0
        edges = edges | {last if stretches else last + side: furthest}
    inner = fpn
    for number, outer in edges.items():
        yield number, min(inner, outer), max(inner, outer)
        inner = outer


def accepted_pieces(
    fpn: Profile, pairs: Sequence[Pair], acceptances: Iterable[Acceptance], period: Span
) -> Iterator[Piece]:
    """What `accepted_volumes` adds up."""
    live = in_order_of_issue(a for a in acceptances if a.profile.span.overlaps(period))
    if not live:
        return
    # Sums are kept in the same kind of fraction as the levels, zeros included.
    zero = live[0].profile.extremes[0] * 0
    fpn = _over(period, [fpn], zero)
    edges = {side: _edges(fpn, pairs, side, live, period) for side in (1, -1)}
    bounds = [fpn, *edges[1].values(), *edges[-1].values()]
    for straight in straight_spans([*bounds, *(each.profile for each in live)], period):
        if not (lines := _lines(live, straight)):
            continue
        ends = [(line.at(straight.start), line.at(straight.end)) for _, line in lines]
        ends += [(zero, zero), *(bound.ends(straight) for bound in bounds)]
        for piece in cut_at_crossings(ends, straight):
            time = (zero + piece.start + piece.end) / 2
            hours = (zero + piece.end - piece.start) / HOUR
            notified = fpn.at(time)
            moves = list(_moves(notified, lines, time))
            levels = [notified, *(level for _, _, level in moves)]
            for side, furthest in ((1, max(levels)), (-1, min(levels))):
                if furthest == notified:
                    continue
                spot_edges = {number: edge.at(time) for number, edge in edges[side].items()}
                for number, low, high in _bands(notified, spot_edges, side, furthest):
                    for acceptance, previous, level in moves:
                        change = min(max(level, low), high) - min(max(previous, low), high)
                        if change and acceptance.kind is not Kind.RR_INSTRUCTION:
                            volume = change * hours
                            yield Piece(
                                acceptance, number, piece, level, previous, low, high, volume
                            )


def accepted_volumes(
    fpn: Profile, pairs: Sequence[Pair], acceptances: Iterable[Acceptance], period: Span
) -> list[AcceptedVolume]:
    """One BM Unit's accepted offers and bids in one period (Section T 3.6).

    An acceptance's volume in a pair is its level held within the pair, less the level before it
    held likewise. Offers and bids are integrated apart (Section T 3.8). An RR Schedule is worked
    out like any other (P344 BR13.1, P344 BR13.3, P344 BR13.4); an RR Instruction has no volume
    (P344 BR19.1).
    """
    volumes: dict[tuple[Acceptance, int, bool], Fraction] = defaultdict(int)  # type: ignore[arg-type]
    for piece in accepted_pieces(fpn, pairs, acceptances, period):
        volumes[piece.acceptance, piece.pair, piece.volume > 0] += piece.volume
    prices = {(p.number, True): p.offer_price for p in pairs}
    prices |= {(p.number, False): p.bid_price for p in pairs}
    return [
        AcceptedVolume(acceptance, number, volume, prices.get((number, is_offer), ZERO))
        for (acceptance, number, is_offer), volume in volumes.items()
    ]


def continuous_duration(acceptance: Acceptance, acceptances: Iterable[Acceptance]) -> Time:
    """Minutes spanned by the chain of touching acceptances around one (Annex T-1 12.3).

    Only those issued within three periods of its own count (Annex T-1 12.1).
    """
    issued = acceptance.accepted_at // PERIOD * PERIOD
    related = [
        other.profile.span
        for other in acceptances
        if other.kind is not Kind.RR_SCHEDULE
        and issued - 3 * PERIOD <= other.accepted_at <= issued + 4 * PERIOD
    ]
    start, end = acceptance.profile.span
    for span in sorted(related):
        if span.start <= end:
            end = max(end, span.end)
    for span in sorted(related, key=lambda span: -span.end):
        if span.end >= start:
            start = min(start, span.start)
    return end - start
