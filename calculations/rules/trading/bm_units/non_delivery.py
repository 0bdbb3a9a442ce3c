"""What a BM Unit was paid for and did not deliver (Section T 4.8, P344 BR21)."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from calculations.rules.formula import Formula
from calculations.rules.trading.bm_units.balancing import Instructed
from calculations.rules.trading.exact import ZERO

OFFERS = Formula("min(max(shortfall, 0), offer + rr_offer)")
BIDS = Formula("max(min(shortfall, 0), bid + rr_bid)")
CHARGE = Formula("max(volume * (price - system_price), 0) * tlm")


def non_delivered_offers(shortfall: Fraction, instructed: Instructed) -> Fraction:
    """QNDO: expected less metered volume, up to all the offers, RR included (P344 BR21.1)."""
    return OFFERS.value(
        {"shortfall": shortfall, "offer": instructed.offers, "rr_offer": instructed.reserve.offers}
    )


def non_delivered_bids(shortfall: Fraction, instructed: Instructed) -> Fraction:
    """QNDB: expected less metered volume, down to all the bids, RR included (P344 BR21.2)."""
    return BIDS.value(
        {"shortfall": shortfall, "bid": instructed.bids, "rr_bid": instructed.reserve.bids}
    )


def priced_volumes(
    instructed: Instructed, deviation_price: Fraction
) -> list[tuple[Fraction, Fraction]]:
    """Each volume that non-delivery can be laid on, with its price.

    Beside acceptances there are the standard product at its activation price (P344 BR21.3) and
    what the RR Schedule adds to it, at the deviation price (P344 BR21.4).
    """
    reserve = instructed.reserve
    return [
        *((accepted.volume, accepted.price) for accepted in instructed.accepted),
        *reserve.standard_product,
        (max(reserve.offer_deviation, ZERO), deviation_price),
        (min(reserve.bid_deviation, ZERO), deviation_price),
    ]


def best_paid_first(side: int, volumes: Sequence[tuple[Fraction, Fraction]]) -> list[int]:
    """The places of the offers (side 1) from the dearest, or of the bids from the cheapest."""
    places = (n for n, (volume, _) in enumerate(volumes) if volume * side > 0)
    return sorted(places, key=lambda n: -volumes[n][1] * side)


def apportion(
    non_delivered: Fraction, volumes: Iterable[tuple[Fraction, Fraction]]
) -> list[tuple[Fraction, Fraction]]:
    """Lay non-delivery on the dearest offers first, or the cheapest bids (Section T 4.8.5)."""
    side = 1 if non_delivered > 0 else -1
    remaining, laid, priced = abs(non_delivered), [], list(volumes)
    for volume, price in (priced[n] for n in best_paid_first(side, priced)):
        if (part := min(volume * side, remaining)) > 0:
            laid.append((part * side, price))
            remaining -= part
    return laid


def non_delivery_charge(
    volume: Fraction, price: Fraction, system_price: Fraction, tlm: Fraction
) -> Fraction:
    """CNDO or CNDB: whatever the price gained over the imbalance price (Section T 4.8.11)."""
    return CHARGE.value(
        {"volume": volume, "price": price, "system_price": system_price, "tlm": tlm}
    )
