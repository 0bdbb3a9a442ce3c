"""One BM Unit's volumes and cashflows in one period (Section T 3.10, 4.3 and 4.8)."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from calculations.rules.formula import Formula
from calculations.rules.trading import supplier_adjustments
from calculations.rules.trading.bm_units import deviation, non_delivery
from calculations.rules.trading.bm_units.acceptances import AcceptedVolume
from calculations.rules.trading.exact import ZERO, product, total
from calculations.rules.trading.market import Position
from calculations.rules.trading.parameters import Parameters

ACCEPTED_CASHFLOW = Formula("volume * tlm * price")
INFORMATION_IMBALANCE = Formula("abs(metered - expected) * price")
SECONDARY_DELIVERED = Formula("balancing_services - secondary_non_delivered")


@dataclass(slots=True)
class SettledUnit:
    """A BM Unit's position, with all that follows once the period's price and losses are known."""

    position: Position
    tlm: Fraction
    system_price: Fraction
    supplier_adjustment: Fraction
    """QBSD: what Secondary BM Units delivered through this one's meters (P344 BR23.5)."""
    balancing_services: Fraction
    expected: Fraction

    non_delivered_offers: Fraction = ZERO
    non_delivered_bids: Fraction = ZERO
    non_delivery: Sequence[tuple[Fraction, Fraction]] = ()
    """The non-delivered volume, in parts, each with the price it was to be paid."""
    secondary_non_delivered: Fraction = ZERO
    secondary_delivered: Fraction = ZERO

    bm_cashflow: Fraction = ZERO
    rr_cashflow: Fraction = ZERO
    rr_deviation_cashflow: Fraction = ZERO
    non_delivery_charge: Fraction = ZERO
    information_imbalance_charge: Fraction = ZERO

    deviation: Fraction = ZERO
    wholesale_proportion: Fraction = ZERO
    compensated: Fraction = ZERO
    """QSV for a Supplier's BM Unit (Section T 4.3C.4), and QDV for a Secondary one (4.3C.6)."""
    supplier_compensation: Fraction = ZERO
    direct_compensation: Fraction = ZERO

    @property
    def moved(self) -> Fraction:
        """What a Secondary BM Unit takes out of Suppliers' imbalances (Section T 4.3B.4)."""
        on_deviation = deviation.is_settled_on_deviation(self.position)
        return self.deviation if on_deviation else self.secondary_delivered

    @property
    def account_deviation(self) -> Fraction:
        return deviation.account_deviation(self.deviation, self.wholesale_proportion, self.tlm)

    @property
    def shortfall(self) -> Fraction:
        return self.expected - self.position.metered

    @property
    def account_services(self) -> Fraction:
        """What the BM Unit adds to its Lead Party's QABS.

        A Secondary BM Unit adds not its QBS (P344 BR23.6) but its non-delivery (P344 BR23.9).
        """
        is_secondary = self.position.unit.is_secondary
        volume = self.secondary_non_delivered if is_secondary else self.balancing_services
        return product(volume, self.tlm)

    def cashflow(self, accepted: AcceptedVolume) -> Fraction:
        """CO or CB: an accepted volume at its price, adjusted for losses (Section T 3.10)."""
        return ACCEPTED_CASHFLOW.value(
            {"volume": accepted.volume, "tlm": self.tlm, "price": accepted.price}
        )


def balancing_services(position: Position, supplier_adjustment: Fraction) -> Fraction:
    """QBS, with RR volumes (P344 BR23.7) and the Supplier's adjustment (P344 BR23.10)."""
    told = position.instructed
    moved = (told.offers, told.bids, told.reserve.offers, told.reserve.bids)
    return total([*moved, position.other_services, supplier_adjustment])


def expected_volume(position: Position, services: Fraction) -> Fraction:
    """QME: the FPN, or a baselined unit's SEV, plus QBS (Section T 4.3.3)."""
    notified = position.instructed.fpn if position.baseline is None else position.baseline
    return total([notified, services])


def settle_unit(
    position: Position,
    tlm: Fraction,
    system_price: Fraction,
    supplier_adjustment: Fraction,
    parameters: Parameters,
) -> SettledUnit:
    """Work out a BM Unit's figures. Most were told nothing, and most of theirs stay zero.

    CII is on the size of the shortfall (Section T 4.3.6). QSD is what a Secondary BM Unit did not
    fail to deliver (P344 BR23.3).
    """
    services = balancing_services(position, supplier_adjustment)
    expected = expected_volume(position, services)
    unit = SettledUnit(position, tlm, system_price, supplier_adjustment, services, expected)
    if price := parameters.information_imbalance_price:
        unit.information_imbalance_charge = INFORMATION_IMBALANCE.value(
            {"metered": position.metered, "expected": expected, "price": price}
        )
    if position.instructed.was_called:
        _pay(unit, parameters.rr_deviation_price)
        _charge_non_delivery(unit, parameters.rr_deviation_price)
    if position.unit.is_secondary:
        unit.secondary_non_delivered = supplier_adjustments.secondary_non_delivered(
            services, unit.non_delivered_offers, unit.non_delivered_bids
        )
        unit.secondary_delivered = SECONDARY_DELIVERED.value(
            {
                "balancing_services": services,
                "secondary_non_delivered": unit.secondary_non_delivered,
            }
        )
        unit.deviation = deviation.deviation_volume(position)
        unit.wholesale_proportion = deviation.wholesale_proportion(
            unit.deviation, unit.secondary_delivered
        )
    return unit


def _pay(unit: SettledUnit, deviation_price: Fraction) -> None:
    """CBM (Section T 3.11.1), and the two cashflows of Replacement Reserve."""
    told = unit.position.instructed
    unit.bm_cashflow = total(map(unit.cashflow, told.accepted))
    unit.rr_cashflow = told.reserve.cashflow
    unit.rr_deviation_cashflow = told.reserve.deviation_cashflow(deviation_price)


def _charge_non_delivery(unit: SettledUnit, deviation_price: Fraction) -> None:
    """CND (Section T 4.8.13)."""
    told, shortfall = unit.position.instructed, unit.shortfall
    unit.non_delivered_offers = non_delivery.non_delivered_offers(shortfall, told)
    unit.non_delivered_bids = non_delivery.non_delivered_bids(shortfall, told)
    if volume := unit.non_delivered_offers or unit.non_delivered_bids:
        priced = non_delivery.priced_volumes(told, deviation_price)
        unit.non_delivery = non_delivery.apportion(volume, priced)
        unit.non_delivery_charge = total(
            non_delivery.non_delivery_charge(part, price, unit.system_price, unit.tlm)
            for part, price in unit.non_delivery
        )
