"""Leaving Suppliers whole when a Secondary BM Unit moves their customers' demand (P344 BR23)."""

from collections.abc import Mapping
from fractions import Fraction

from calculations.rules.trading.exact import share, total


def secondary_non_delivered(services: Fraction, offers: Fraction, bids: Fraction) -> Fraction:
    """QSND, from QBS and the non-delivered offers and bids (P344 BR23.8)."""
    return max(min(services, offers), bids)


def supplier_proportions(supplier_delivered: Mapping[str, Fraction]) -> dict[str, Fraction]:
    """SP: each Supplier BM Unit's part of the reported delivery, or zero (P344 BR23.2)."""
    reported = total(supplier_delivered.values())
    return {unit: share(volume, reported) for unit, volume in supplier_delivered.items()}


def supplier_adjustments(
    delivered: Fraction, supplier_delivered: Mapping[str, Fraction]
) -> dict[str, Fraction]:
    """Share a Secondary BM Unit's delivered volume among Supplier BM Units (P344 BR23.4).

    No loss multiplier applies here: the Supplier's own is applied once, in its account.
    """
    proportions = supplier_proportions(supplier_delivered)
    return {unit: delivered * proportion for unit, proportion in proportions.items()}
