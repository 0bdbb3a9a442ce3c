"""Energy Indebtedness and the levels of Credit Default (P344 BR29, BR30)."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from calculations.rules.trading.exact import total

INDEBTEDNESS_DAYS = 29
DEFAULT_LEVELS = {2: 90, 1: 80}
"""Each level of Credit Default, and the Credit Cover Percentage above which it begins."""


@dataclass(frozen=True)
class Estimate:
    """A BM Unit's energy over a day that no run has settled: metered, or else assessed."""

    volume: Fraction
    is_secondary: bool = False


def assessed_volume(capacity_mw: Fraction, load_factor: Fraction, periods: int) -> Fraction:
    """CAQCE over so many periods: a BM Unit's capacity times its load factor."""
    return capacity_mw * load_factor * periods / 2


def actual_indebtedness(net_credit: Fraction, assessment_price: Fraction) -> Fraction:
    """AEI: a day's net Trading Charges, both RR cashflows among them, as MWh (P344 BR29.1)."""
    return -net_credit / assessment_price


def estimated_indebtedness(estimates: Iterable[Estimate], contracted: Fraction) -> Fraction:
    """CEI and MEI: what a Party sold, less its BM Units' energy.

    Secondary BM Units are left out (P344 BR30.2). A Virtual Balancing Account has no other BM
    Units and no contracts, so its figure is zero (P344 BR30.1).
    """
    return contracted - total(e.volume for e in estimates if not e.is_secondary)


@dataclass(frozen=True)
class CreditPosition:
    """A Party's indebtedness over 29 days, in MWh, against its Credit Cover in pounds."""

    actual: Fraction
    estimated: Fraction
    cover: Fraction
    assessment_price: Fraction

    @property
    def indebtedness(self) -> Fraction:
        return self.actual + self.estimated

    @property
    def exposure(self) -> Fraction:
        """The indebtedness in pounds."""
        return self.indebtedness * self.assessment_price

    @property
    def percentage(self) -> Fraction | None:
        """The Credit Cover Percentage, or None with no cover."""
        return 100 * self.exposure / self.cover if self.cover else None

    @property
    def default_level(self) -> int:
        """0, 1 or 2. Any debt with no cover is Level 2."""
        passed = (
            n for n, limit in DEFAULT_LEVELS.items() if 100 * self.exposure > limit * self.cover
        )
        return max(passed, default=0)
