"""One BM Unit's volumes and cashflows in one period (Section T 3.10, 4.3 and 4.8)."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from calculations.rules.trading import non_delivery, suppliers
from calculations.rules.trading.acceptances import AcceptedVolume
from calculations.rules.trading.exact import ZERO, total
from calculations.rules.trading.market import Position
from calculations.rules.trading.parameters import Parameters


@dataclass(frozen=True)
class SettledUnit:
    """A BM Unit's position, with all that follows once the period's price and losses are known."""

    position: Position
    tlm: Fraction
    system_price: Fraction
    parameters: Parameters
    supplier_adjustment: Fraction = ZERO
    """QBSD: what Secondary BM Units delivered through this one's meters (P344 BR23.5)."""

    @cached_property
    def balancing_services(self) -> Fraction:
        """QBS, with RR volumes (P344 BR23.7) and the Supplier's adjustment (P344 BR23.10)."""
        instructed = self.position.instructed
        accepted = (instructed.offers, instructed.bids)
        reserve = (instructed.reserve.offers, instructed.reserve.bids)
        return total([*accepted, *reserve, self.position.other_services, self.supplier_adjustment])

    @cached_property
    def expected(self) -> Fraction:
        """QME: the FPN, or a baselined unit's SEV, plus QBS (Section T 4.3.3)."""
        baseline = self.position.baseline
        notified = self.position.instructed.fpn if baseline is None else baseline
        return notified + self.balancing_services

    @cached_property
    def shortfall(self) -> Fraction:
        return self.expected - self.position.metered

    @cached_property
    def non_delivered_offers(self) -> Fraction:
        return non_delivery.non_delivered_offers(self.shortfall, self.position.instructed)

    @cached_property
    def non_delivered_bids(self) -> Fraction:
        return non_delivery.non_delivered_bids(self.shortfall, self.position.instructed)

    @cached_property
    def secondary_non_delivered(self) -> Fraction:
        """QSND, which only a Secondary BM Unit has."""
        if not self.position.unit.is_secondary:
            return ZERO
        return suppliers.secondary_non_delivered(
            self.balancing_services, self.non_delivered_offers, self.non_delivered_bids
        )

    @cached_property
    def secondary_delivered(self) -> Fraction:
        """QSD, which only a Secondary BM Unit has (P344 BR23.3)."""
        if not self.position.unit.is_secondary:
            return ZERO
        return self.balancing_services - self.secondary_non_delivered

    @cached_property
    def account_services(self) -> Fraction:
        """What the BM Unit adds to its Lead Party's QABS.

        A Secondary BM Unit adds not its QBS (P344 BR23.6) but its non-delivery (P344 BR23.9).
        """
        is_secondary = self.position.unit.is_secondary
        volume = self.secondary_non_delivered if is_secondary else self.balancing_services
        return volume * self.tlm

    def cashflow(self, accepted: AcceptedVolume) -> Fraction:
        """CO or CB: an accepted volume at its price, adjusted for losses (Section T 3.10)."""
        return accepted.volume * self.tlm * accepted.price

    @cached_property
    def bm_cashflow(self) -> Fraction:
        """CBM (Section T 3.11.1)."""
        return total(map(self.cashflow, self.position.instructed.accepted))

    @cached_property
    def rr_cashflow(self) -> Fraction:
        return self.position.instructed.reserve.cashflow

    @cached_property
    def rr_deviation_cashflow(self) -> Fraction:
        reserve = self.position.instructed.reserve
        return reserve.deviation_cashflow(self.parameters.rr_deviation_price)

    @cached_property
    def non_delivery(self) -> list[tuple[Fraction, Fraction]]:
        """The non-delivered volume, in parts, each with the price it was to be paid."""
        if not (volume := self.non_delivered_offers or self.non_delivered_bids):
            return []
        instructed, price = self.position.instructed, self.parameters.rr_deviation_price
        return non_delivery.apportion(volume, non_delivery.priced_volumes(instructed, price))

    @cached_property
    def non_delivery_charge(self) -> Fraction:
        """CND (Section T 4.8.13)."""
        return total(
            non_delivery.non_delivery_charge(volume, price, self.system_price, self.tlm)
            for volume, price in self.non_delivery
        )

    @cached_property
    def information_imbalance_charge(self) -> Fraction:
        """CII (Section T 4.3.6)."""
        return abs(self.shortfall) * self.parameters.information_imbalance_price
