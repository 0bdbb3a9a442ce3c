"""Replacement Reserve (RR): activations, their cashflows and the standard product."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property

from calculations.rules.formula import Formula
from calculations.rules.trading.bm_units.acceptances import AcceptedVolume, Kind
from calculations.rules.trading.bm_units.levels import QUARTER_HOUR, Profile, Span, Time
from calculations.rules.trading.exact import ZERO, total

ACTIVATION_VOLUME = Formula("activated * 0.25")
ACTIVATION_CASHFLOW = Formula("volume * price")
DEVIATION_CASHFLOW = Formula("(offer_deviation + bid_deviation) * price")
HALF_RAMP = 5
"""The standard product ramps for this many minutes on each side of a quarter hour's ends."""


@dataclass(frozen=True)
class Activation:
    """A block of reserve for one quarter hour: a BM Unit's, GB's need or an interconnector's."""

    start: Time
    mw: Fraction
    price: Fraction = ZERO
    is_up: bool = False
    """Tells the direction of a block of no MW."""

    @property
    def direction(self) -> str:
        return "up" if self.mw > 0 or self.is_up else "down"

    @property
    def volume(self) -> Fraction:
        """RRAV, the Quarter Hour RR Activation Volume (P344 BR10.1)."""
        return ACTIVATION_VOLUME.value({"activated": self.mw})

    @property
    def cashflow(self) -> Fraction:
        """CCR, the Quarter Hour RR Cashflow, which takes no loss multiplier (P344 BR10.2)."""
        return ACTIVATION_CASHFLOW.value({"volume": self.volume, "price": self.price})

    @property
    def standard_product(self) -> Profile:
        """What this block adds to the Deemed Standard Product Shape before it (P344 BR14.1)."""
        end = self.start + QUARTER_HOUR
        return Profile.through(
            [
                (self.start - HALF_RAMP, ZERO),
                (self.start + HALF_RAMP, self.mw),
                (end - HALF_RAMP, self.mw),
                (end + HALF_RAMP, ZERO),
            ]
        )


def quarter_hours(auction_start: Time, minutes: int, position: int) -> list[Time]:
    """The quarter hours that a position covers at a resolution of so many minutes (P344 BR9.4)."""
    start = auction_start + (position - 1) * minutes
    return [start + offset for offset in range(0, minutes, QUARTER_HOUR)]


def within(activations: Iterable[Activation], period: Span) -> list[Activation]:
    """The blocks whose quarter hours fall in a period."""
    return [block for block in activations if period.start <= block.start < period.end]


@dataclass(frozen=True)
class Reserve:
    """One BM Unit's Replacement Reserve in one period."""

    activations: Sequence[Activation] = ()
    standard_product: Sequence[tuple[Fraction, Fraction]] = ()
    """DSPO and DSPB: each block's volume in this period, with its activation price."""
    offers: Fraction = ZERO
    bids: Fraction = ZERO
    standard_blocks: Sequence[Activation] = ()
    """The block of each entry of `standard_product`. It may lie in the period on either side."""

    @cached_property
    def cashflow(self) -> Fraction:
        """CRR, the Period RR BM Unit Cashflow (P344 BR11.1)."""
        return total(block.cashflow for block in self.activations)

    @cached_property
    def standard_offers(self) -> Fraction:
        """TDSPO, the Total Period Deemed Standard Product Offer Volume (P344 BR15.1)."""
        return total(volume for volume, _ in self.standard_product if volume > 0)

    @cached_property
    def standard_bids(self) -> Fraction:
        """TDSPB, the Total Period Deemed Standard Product Bid Volume (P344 BR15.1)."""
        return total(volume for volume, _ in self.standard_product if volume < 0)

    @cached_property
    def offer_deviation(self) -> Fraction:
        """IOD, the RR Instructed Offer Deviation Volume (P344 BR15.2)."""
        return self.offers - self.standard_offers

    @cached_property
    def bid_deviation(self) -> Fraction:
        """IBD, the RR Instructed Bid Deviation Volume (P344 BR15.2)."""
        return self.bids - self.standard_bids

    def deviation_cashflow(self, deviation_price: Fraction) -> Fraction:
        """CDR, the RR Period Instruction Deviation Cashflow (P344 BR16.1 to BR16.3)."""
        volumes = {"offer_deviation": self.offer_deviation, "bid_deviation": self.bid_deviation}
        return DEVIATION_CASHFLOW.value(volumes | {"price": deviation_price})


NO_RESERVE = Reserve()


def period_reserve(
    activations: Sequence[Activation], accepted: Iterable[AcceptedVolume], period: Span
) -> Reserve:
    """Gather a period's reserve, with the ramps of the blocks on either side of it.

    RRAO and RRAB total the volumes of the RR Schedules (P344 BR13.5, P344 BR13.6).
    """
    scheduled = [a.volume for a in accepted if a.acceptance.kind is Kind.RR_SCHEDULE]
    near = within(activations, Span(period.start - QUARTER_HOUR, period.end + QUARTER_HOUR))
    if not (scheduled or near):
        return NO_RESERVE
    return Reserve(
        activations=within(activations, period),
        standard_product=[(block.standard_product.energy(period), block.price) for block in near],
        offers=total(volume for volume in scheduled if volume > 0),
        bids=total(volume for volume in scheduled if volume < 0),
        standard_blocks=near,
    )


def settlement_exchange_rate(
    quotes: Mapping[date, Sequence[Fraction]],
) -> tuple[Fraction, date] | None:
    """The mean of the providers' quotes (P344 BR8.2), and the day that they were acquired for.

    A day with none takes those of the latest day before it (P344 BR8.3).
    """
    if not quotes:
        return None
    day = max(quotes)
    return total(quotes[day]) / len(quotes[day]), day
