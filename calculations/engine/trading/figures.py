"""A settled period as rows of the result tables, still exact."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import compress
from operator import attrgetter

from calculations.engine.trading.day import TradingDay
from calculations.engine.trading.rows import Row
from calculations.rules.trading.bm_units.levels import Span, instant_of
from calculations.rules.trading.bm_units.non_delivery import non_delivery_charge
from calculations.rules.trading.bm_units.unit_charges import SettledUnit
from calculations.rules.trading.charges import CREDIT_SIGNS, Charges, total_rr_cashflow
from calculations.rules.trading.compensation import Compensated
from calculations.rules.trading.exact import ZERO
from calculations.rules.trading.market import Account
from calculations.rules.trading.period import Period, SettledAccount, SettledPeriod
from calculations.rules.trading.price import Action, Pricing
from calculations.rules.trading.supplier_adjustments import supplier_proportions
from registers.domain import calendar
from registers.domain.quantities import round_half_away

_AMOUNTS = attrgetter(*CREDIT_SIGNS, "net_credit")
_COLUMNS = [f"{name}_gbp" for name in (*CREDIT_SIGNS, "net_credit")]


def _direction(volume: Fraction) -> str:
    return "up" if volume > 0 else "down"


def _holder(settled: SettledUnit) -> Row:
    unit = settled.position.unit
    return {"bm_unit_id": unit.id, "party_id": unit.account.party_id}


def pounds(charges: Charges) -> Row:
    return dict(zip(_COLUMNS, _AMOUNTS(charges), strict=True))


def statement(charges: Charges) -> Row:
    """A day's charges to the penny (P344 BR11.3, P344 BR17.3). The net is that of the lines."""
    pennies = {name: Fraction(round_half_away(getattr(charges, name), 2)) for name in CREDIT_SIGNS}
    return pounds(Charges(**pennies))


def steps(pricing: Pricing, action: Action) -> Row:
    """An action, and what each step of the price calculation left of it (P344 BR22.6)."""
    stacks = {
        "after_de_minimis_mwh": pricing.after_de_minimis,
        "after_arbitrage_mwh": pricing.after_arbitrage,
        "after_niv_mwh": pricing.after_niv,
        "after_par_mwh": pricing.after_par,
    }
    flags = action.so_flag, action.cadl_flag, action.stor_flag, action.emergency_flag
    return {
        "id": action.id,
        "acceptance_id": action.acceptance_id,
        "pair": action.pair,
        "direction": _direction(action.volume),
        "volume_mwh": action.volume,
        "price": action.price,
        "tlm": pricing.multiplier(action),
        "flags": " ".join(compress(("so", "cadl", "stor", "emergency"), flags)),
        **{
            name: left[action] * action.side if action in left else ZERO
            for name, left in stacks.items()
        },
        "repriced": action in pricing.flagged and action in pricing.after_niv,
        "final_price": pricing.final_prices.get(action),
    }


def system_prices(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    yield {
        "system_price": settled.pricing.price,
        "niv_mwh": settled.pricing.niv,
        "replacement_price": settled.pricing.replacement_price,
        "market_price": period.adjustments.market_price,
        "buy_adjustment_price": period.adjustments.buy_price_adjustment,
        "sell_adjustment_price": period.adjustments.sell_price_adjustment,
        "rr_deviation_price": period.parameters.rr_deviation_price,
    }


def system_cashflows(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    system = settled.system
    yield {
        "losses_mwh": settled.losses.volume,
        "delivering_offset_factor": settled.losses.delivering_offset,
        "offtaking_offset_factor": settled.losses.offtaking_offset,
        "total_rr_cashflow_gbp": total_rr_cashflow(system),
        **pounds(system),
    }


def price_actions(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    return (steps(settled.pricing, action) for action in settled.pricing.actions if action.volume)


def accepted_volumes(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    for unit in settled.units.values():
        instructed = unit.position.instructed
        for paid, volumes in ((True, instructed.accepted), (False, instructed.scheduled)):
            for accepted in volumes:
                yield {
                    **_holder(unit),
                    "acceptance_id": accepted.acceptance.id,
                    "pair": accepted.pair,
                    "direction": _direction(accepted.volume),
                    "kind": accepted.acceptance.kind.value,
                    "volume_mwh": accepted.volume,
                    "price": accepted.price if paid else None,
                    "cashflow_gbp": unit.cashflow(accepted) if paid else ZERO,
                }


def rr_quarter_hours(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    for unit in settled.units.values():
        for block in unit.position.instructed.reserve.activations:
            yield {
                **_holder(unit),
                "quarter_start": instant_of(block.start),
                "direction": block.direction,
                "activated_mw": block.mw,
                "volume_mwh": block.volume,
                "price": block.price,
                "cashflow_gbp": block.cashflow,
            }


def rr_standard_products(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    """DSPO and DSPB of each quarter hour's activation, in each period it reaches (P344 BR14.1)."""
    for unit in settled.units.values():
        reserve = unit.position.instructed.reserve
        for block, (volume, price) in zip(
            reserve.standard_blocks, reserve.standard_product, strict=True
        ):
            yield {
                **_holder(unit),
                "quarter_start": instant_of(block.start),
                "direction": block.direction,
                "volume_mwh": volume,
                "price": price,
            }


def unit_charges(unit: SettledUnit) -> Row:
    position, instructed = unit.position, unit.position.instructed
    return {
        **_holder(unit),
        "account": position.unit.account.kind,
        "metered_mwh": position.metered,
        "tlm": unit.tlm,
        "fpn_mwh": instructed.fpn,
        "baseline_mwh": position.baseline,
        "offer_mwh": instructed.offers,
        "bid_mwh": instructed.bids,
        "rr_offer_mwh": instructed.reserve.offers,
        "rr_bid_mwh": instructed.reserve.bids,
        "standard_offer_mwh": instructed.reserve.standard_offers,
        "standard_bid_mwh": instructed.reserve.standard_bids,
        "offer_deviation_mwh": instructed.reserve.offer_deviation,
        "bid_deviation_mwh": instructed.reserve.bid_deviation,
        "other_services_mwh": position.other_services,
        "supplier_adjustment_mwh": unit.supplier_adjustment,
        "balancing_services_mwh": unit.balancing_services,
        "expected_mwh": unit.expected,
        "non_delivered_offer_mwh": unit.non_delivered_offers,
        "non_delivered_bid_mwh": unit.non_delivered_bids,
        "secondary_delivered_mwh": unit.secondary_delivered,
        "secondary_non_delivered_mwh": unit.secondary_non_delivered,
        "bm_cashflow_gbp": unit.bm_cashflow,
        "rr_cashflow_gbp": unit.rr_cashflow,
        "rr_deviation_cashflow_gbp": unit.rr_deviation_cashflow,
        "non_delivery_charge_gbp": unit.non_delivery_charge,
        "information_imbalance_charge_gbp": unit.information_imbalance_charge,
        "reported_mwh": position.reported_metered,
        "deviation_mwh": unit.deviation,
        "wholesale_proportion": unit.wholesale_proportion,
        "compensated_mwh": unit.compensated,
        "supplier_compensation_gbp": unit.supplier_compensation,
        "direct_compensation_gbp": unit.direct_compensation,
    }


def bm_unit_charges(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    return map(unit_charges, settled.units.values())


def non_delivery(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    for unit in settled.units.values():
        for order, (volume, price) in enumerate(unit.non_delivery, 1):
            yield {
                **_holder(unit),
                "order_number": order,
                "volume_mwh": volume,
                "price": price,
                "charge_gbp": non_delivery_charge(volume, price, unit.system_price, unit.tlm),
            }


def supplier_adjustments(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    for name, volumes in settled.supplier_adjustments.items():
        position = settled.units[name].position
        proportions = supplier_proportions(position.supplier_delivered, position.reported_delivered)
        for supplier_unit, volume in volumes.items():
            owed = settled.compensation.volumes.get((name, supplier_unit), Compensated())
            yield {
                "party_id": position.unit.account.party_id,
                "secondary_bm_unit_id": name,
                "supplier_bm_unit_id": supplier_unit,
                "delivered_proportion": proportions[supplier_unit],
                "adjustment_mwh": volume,
                "mutualised_mwh": owed.mutualised,
                "direct_mwh": owed.direct,
            }


def account_imbalance(account: Account, held: SettledAccount) -> Row:
    return {
        "party_id": account.party_id,
        "account": account.kind,
        "credited_mwh": held.volumes.credited,
        "balancing_services_mwh": held.volumes.balancing_services,
        "contracted_mwh": held.volumes.contracted,
        "imbalance_mwh": held.volumes.imbalance,
        "imbalance_cashflow_gbp": held.imbalance_cashflow,
        "residual_proportion": held.residual_proportion,
        "residual_cashflow_gbp": held.residual_cashflow,
        "deviation_mwh": held.volumes.deviation,
    }


def account_imbalances(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    return (account_imbalance(*each) for each in settled.accounts.items())


def trading_charges(period: Period, settled: SettledPeriod) -> Iterator[Row]:
    return ({"party_id": party, **pounds(charges)} for party, charges in settled.parties.items())


def rr_schedules(inputs: TradingDay) -> Iterator[Row]:
    """Each RR Schedule that reaches into the day, line by line (P344 BR27.6)."""
    day = Span(inputs.span(1).start, inputs.span(calendar.period_count(inputs.day)).end)
    for name, dispatch in inputs.dispatches.items():
        for schedule in (s for s in dispatch.schedules if s.profile.span.overlaps(day)):
            for line in schedule.profile.segments:
                yield {
                    "bm_unit_id": name,
                    "acceptance_id": schedule.id,
                    "accepted_at": instant_of(schedule.accepted_at),
                    "time_from": instant_of(line.start),
                    "level_from": line.level_from,
                    "time_to": instant_of(line.end),
                    "level_to": line.level_to,
                }


PERIOD_FIGURES: Mapping[str, Callable[[Period, SettledPeriod], Iterator[Row]]] = {
    rows.__name__: rows
    for rows in (
        system_prices,
        system_cashflows,
        price_actions,
        accepted_volumes,
        rr_quarter_hours,
        rr_standard_products,
        bm_unit_charges,
        non_delivery,
        supplier_adjustments,
        account_imbalances,
        trading_charges,
    )
}
