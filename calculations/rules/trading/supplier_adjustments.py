"""Leaving Suppliers whole when a Secondary BM Unit moves their customers' demand (P344 BR23)."""

from collections.abc import Mapping
from fractions import Fraction

from calculations.rules.formula import Formula
from calculations.rules.trading.exact import ZERO, total

NON_DELIVERED = Formula("max(min(balancing_services, non_delivered_offer), non_delivered_bid)")
PROPORTION = Formula("reported / all_reported if all_reported != 0 else 0")
ADJUSTMENT = Formula("secondary_delivered * proportion")


def secondary_non_delivered(services: Fraction, offers: Fraction, bids: Fraction) -> Fraction:
    """QSND, from QBS and the non-delivered offers and bids (P344 BR23.8)."""
    return NON_DELIVERED.value(
        {"balancing_services": services, "non_delivered_offer": offers, "non_delivered_bid": bids}
    )


def supplier_proportions(
    supplier_delivered: Mapping[str, Fraction], through_none: Fraction = ZERO
) -> dict[str, Fraction]:
    """SP: each Supplier BM Unit's part of the reported delivery, or zero (P344 BR23.2).

    What the Lead Party reported itself counts in the whole, and adjusts nobody (Section T 4.3B.3).
    """
    reported = total([*supplier_delivered.values(), through_none])
    return {
        unit: PROPORTION.value({"reported": volume, "all_reported": reported})
        for unit, volume in supplier_delivered.items()
    }


def supplier_adjustments(
    delivered: Fraction, supplier_delivered: Mapping[str, Fraction], through_none: Fraction = ZERO
) -> dict[str, Fraction]:
    """Share a Secondary BM Unit's delivered volume among Supplier BM Units (P344 BR23.4).

    No loss multiplier applies here: the Supplier's own is applied once, in its account.
    """
    proportions = supplier_proportions(supplier_delivered, through_none)
    return {
        unit: ADJUSTMENT.value({"secondary_delivered": delivered, "proportion": proportion})
        for unit, proportion in proportions.items()
    }
