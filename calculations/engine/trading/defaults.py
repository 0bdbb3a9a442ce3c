"""Where a period was settled on a 0 or a 1 because something was missing.

Each is reported only where it bears on a figure, so that an ordinary day raises nothing.
"""

from collections.abc import Iterator
from fractions import Fraction

from calculations.engine.trading.day import TradingDay
from calculations.rules.trading.bm_units.unit_charges import SettledUnit
from calculations.rules.trading.exact import ZERO
from calculations.rules.trading.period import SettledPeriod
from calculations.rules.trading.price import Pricing

SYSTEM = "Total System"

#: A finding's kind, its subject and the MWh at stake.
Cause = tuple[str, str, Fraction]


def _instructed_volume(unit: SettledUnit) -> Fraction:
    told = unit.position.instructed
    return told.offers - told.bids + told.reserve.offers - told.reserve.bids


def for_units(inputs: TradingDay, number: int, settled: SettledPeriod) -> Iterator[Cause]:
    """Metered volumes, and the data against which instructions are measured and priced.

    A Supplier's or Secondary BM Unit with no meters has none by right (Section T 1.4.7), unless it
    was instructed or was expected to have some.
    """
    metered, span = inputs.with_metered_volumes(number), inputs.span(number)
    for name, unit in settled.units.items():
        told = unit.position.instructed
        if name not in metered and (
            name not in inputs.allocated_units or told.was_called or unit.expected
        ):
            yield "missing_metered_volume", name, abs(unit.expected)
        if (dispatch := inputs.dispatches.get(name)) is None:
            continue
        if dispatch.lacks_notification(span):
            yield "missing_physical_notification", name, _instructed_volume(unit)
        if told.accepted and not dispatch.pairs.get(span.start):
            yield "missing_bid_offer_pair", name, told.offers - told.bids
        if any(block.mw and dispatch.lacks_rates(block) for block in told.reserve.activations):
            yield "missing_ramp_rates", name, ZERO


def for_loss_factors(inputs: TradingDay, settled: SettledPeriod) -> Iterator[Cause]:
    """A day with no factors at all has one cause, and none if it has no losses to locate."""
    if not inputs.rows("transmission_loss_factors"):
        if settled.losses.shared and settled.losses.volume:
            yield "missing_loss_factor", SYSTEM, ZERO
        return
    for name, factors in inputs.loss_factors.choices.items():
        position = settled.units[name].position
        if position.unit.is_secondary:  # whose metered volume is never adjusted for losses
            volume = _instructed_volume(settled.units[name])
        else:
            volume = position.metered or settled.units[name].balancing_services
        if volume and not factors:
            yield "missing_loss_factor", name, abs(volume)
        elif volume:
            yield "loss_factors_differ", position.unit.trading_unit, ZERO


def for_the_price(inputs: TradingDay, number: int, pricing: Pricing) -> Iterator[str]:
    """The kinds of cause in the period's row of price_adjustments."""
    given = next(iter(inputs.lookup("price_adjustments", settlement_period=number)), {})
    if pricing.took_market_price and given.get("market_price") is None:
        yield "missing_market_price"
    if pricing.is_set_by_actions and not given:
        yield "missing_price_adjustments"
    stor_actions = pricing.stor_actions & pricing.after_de_minimis.keys()
    if stor_actions and given.get("loss_of_load_probability") is None:
        yield "missing_loss_of_load_probability"
    if given.get("stor_window") is None and any(a.acceptance_id for a in stor_actions):
        yield "missing_stor_window"


def for_compensation(inputs: TradingDay, number: int, settled: SettledPeriod) -> Iterator[Cause]:
    """What wholesale trading and the compensation of Suppliers went without."""
    owed = settled.compensation
    if inputs.parameters.compensation_price is None and any(map(any, owed.volumes.values())):
        yield "missing_compensation_price", SYSTEM, ZERO
    if owed.is_unfunded:
        yield "no_final_demand", SYSTEM, ZERO
    for name in inputs.notified(number) - inputs.trading_units:
        yield "not_a_trading_unit", name, ZERO
    for name in settled.supplier_adjustments:
        position = settled.units[name].position
        if position.is_active and position.baseline is None:
            yield "trading_unit_not_baselined", name, ZERO
        if position.reported_metered and (position.is_active or position.instructed.was_called):
            found = inputs.lookup("expected_volumes", settlement_period=number, bm_unit_id=name)
            if any(row.get("submitted_mwh") == 0 for row in found):
                yield "assets_not_in_baseline", name, ZERO
