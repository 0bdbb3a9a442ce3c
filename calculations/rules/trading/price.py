"""The imbalance price and Net Imbalance Volume of one period (Annex T-1, P344 BR22).

"Dear" means costly to the system: a high price for a buy, and a low price for a sell.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from calculations.rules.formula import Formula
from calculations.rules.trading.exact import ONE, ZERO, total
from calculations.rules.trading.parameters import Parameters

SCARCITY_PRICE = Formula("probability * voll")
STOR_PRICE = Formula("max(price, scarcity_price)")
#: The part of each action that goes in a cut: `alike` MWh rank with it, and `ahead` MWh before it.
PART_TAKEN = Formula("min(max(cut - ahead, 0) / alike, 1)")


@dataclass(frozen=True, eq=False)
class Action:
    """A System Buy Action (positive volume) or System Sell Action (negative)."""

    id: str
    volume: Fraction
    price: Fraction | None
    acceptance_id: str | None = None
    pair: int | None = None
    so_flag: bool = False
    cadl_flag: bool = False
    stor_flag: bool = False
    emergency_flag: bool = False
    tlm: Fraction = ONE

    @cached_property
    def side(self) -> int:
        return 1 if self.volume > 0 else -1


@dataclass(frozen=True)
class Adjustments:
    """What bears on a period's price beside its actions."""

    buy_price_adjustment: Fraction = ZERO
    sell_price_adjustment: Fraction = ZERO
    market_price: Fraction | None = None
    loss_of_load_probability: Fraction = ZERO
    stor_window: bool = True
    """Whether the period is in a STOR Availability Window."""


Stack = dict[Action, Fraction]
"""The MWh still left of each action, as a magnitude. An action with none left is absent."""

Prices = dict[Action, Fraction]
"""The System Action Price of each action that has one."""

Rank = Callable[[Action], tuple[Fraction, ...]]
"""A cut takes the actions of highest rank first."""


@dataclass(frozen=True)
class Pricing:
    """A period's price, with what each step left of each action."""

    price: Fraction
    niv: Fraction
    actions: Sequence[Action] = ()
    after_de_minimis: Stack = field(default_factory=dict)
    after_arbitrage: Stack = field(default_factory=dict)
    after_niv: Stack = field(default_factory=dict)
    after_par: Stack = field(default_factory=dict)
    flagged: frozenset[Action] = frozenset()
    replacement_price: Fraction | None = None
    final_prices: Prices = field(default_factory=dict)
    stor_actions: frozenset[Action] = frozenset()
    took_market_price: bool = False
    """Whether the market price stood in, as the price itself or as the replacement price."""
    is_set_by_actions: bool = False
    first_prices: Prices = field(default_factory=dict)
    """The System Action Prices before any was replaced."""
    scarcity_price: Fraction = ZERO

    def multiplier(self, action: Action) -> Fraction:
        return loss_weight(action, self.stor_actions)


def is_stor_action(action: Action, stor_window: bool) -> bool:
    """A STOR-flagged offer in an availability window, or adjustment buy (Section T 3.14)."""
    return action.stor_flag and action.volume > 0 and (stor_window or action.acceptance_id is None)


def loss_weight(action: Action, stor_actions: frozenset[Action]) -> Fraction:
    """The multiplier of an action's volume in the price. A STOR Action's is 1 (Section T 4.4.2)."""
    return ONE if action in stor_actions else action.tlm


def action_prices(
    actions: Iterable[Action], reserve_scarcity_price: Fraction, stor_window: bool = True
) -> Prices:
    """A STOR Action costs at least the reserve scarcity price (Section T 3.14)."""
    return {
        a: STOR_PRICE.value({"price": a.price, "scarcity_price": reserve_scarcity_price})
        if is_stor_action(a, stor_window)
        else a.price
        for a in actions
        if a.price is not None
    }


def tested_with(action: Action) -> object:
    """What the actions that are tested against DMAT together have in common."""
    return action if action.acceptance_id is None else (action.id, action.pair, action.side)


def de_minimis(actions: Sequence[Action], threshold: Fraction) -> Stack:
    """Drop volumes below DMAT (Annex T-1 6).

    Acceptances are tested by their total per BM Unit, pair and direction; other actions singly.
    """
    volumes: dict[object, list[Fraction]] = defaultdict(list)
    for action in actions:
        volumes[tested_with(action)].append(abs(action.volume))
    kept = {alike for alike, each in volumes.items() if total(each) >= threshold}
    return {a: abs(a.volume) for a in actions if a.volume and tested_with(a) in kept}


def _side(stack: Stack, side: int) -> Stack:
    return {action: left for action, left in stack.items() if action.side == side}


def dearest_first(prices: Prices) -> Rank:
    return lambda action: (prices[action] * action.side,)


def cheapest_first(prices: Prices) -> Rank:
    return lambda action: (-prices[action] * action.side,)


def flagged_first(prices: Prices, flagged: frozenset[Action]) -> Rank:
    return lambda a: (ONE, ZERO) if a in flagged else (ZERO, prices[a] * a.side)


def _take(stack: Stack, volume: Fraction, rank: Rank) -> Stack:
    """So many MWh from the top of a ranking. Actions of equal rank share a cut pro rata."""
    taken: Stack = {}
    ahead = ZERO
    for _, group in groupby(sorted(stack, key=rank, reverse=True), key=rank):
        if ahead >= volume:
            break
        equals = list(group)
        alike = total(stack[action] for action in equals)
        part = PART_TAKEN.value({"cut": volume, "ahead": ahead, "alike": alike})
        taken |= {action: stack[action] * part for action in equals}
        ahead += alike
    return taken


def _less(stack: Stack, taken: Stack) -> Stack:
    left = stack | {action: stack[action] - volume for action, volume in taken.items()}
    return {action: volume for action, volume in left.items() if volume}


def _dearest(stack: Stack, volume: Fraction, prices: Prices) -> Stack:
    return _take(stack, volume, dearest_first(prices))


def overlap(stack: Stack, prices: Prices) -> tuple[Stack, Stack]:
    """The buys at or below some price and the sells at or above it, where most would cancel."""
    priced = {action: left for action, left in stack.items() if action in prices}
    buys, sells = _side(priced, 1), _side(priced, -1)
    best: tuple[Stack, Stack] = {}, {}
    most = ZERO
    for price in sorted({prices[sell] for sell in sells}, reverse=True):
        cheap = {buy: left for buy, left in buys.items() if prices[buy] <= price}
        high = {sell: left for sell, left in sells.items() if prices[sell] >= price}
        bought, sold = total(cheap.values()), total(high.values())
        if min(bought, sold) > most:
            best, most = (cheap, high), min(bought, sold)
        if sold >= bought:
            break
    return best


def arbitrage(stack: Stack, prices: Prices) -> Stack:
    """Cancel the highest-priced sells against the cheapest buys at or below them (Annex T-1 13)."""
    sides = overlap(stack, prices)
    cancelled = min(total(side.values()) for side in sides)
    for side in sides:
        stack = _less(stack, _take(side, cancelled, cheapest_first(prices)))
    return stack


def classify(stack: Stack, prices: Prices) -> frozenset[Action]:
    """The actions that stay flagged (Annex T-1 8).

    Those are the unpriced, and the flagged that are dearer than every unflagged one on their side.
    """
    first_stage = {
        a for a in stack if a.so_flag or a.cadl_flag or a.emergency_flag or a not in prices
    }
    flagged = set()
    for side in (1, -1):
        unflagged = (prices[a] * side for a in _side(stack, side) if a not in first_stage)
        dearest = max(unflagged, default=None)
        flagged |= {
            a
            for a in first_stage
            if a.side == side and (a not in prices or dearest is None or prices[a] * side > dearest)
        }
    return frozenset(flagged)


def niv_tagging(stack: Stack, prices: Prices, flagged: frozenset[Action]) -> Stack:
    """Remove the smaller side, and as much from the dear end of the larger (Annex T-1 14).

    Flagged actions rank together as the dearest, whatever their prices.
    """
    smaller, larger = sorted((_side(stack, 1), _side(stack, -1)), key=lambda s: total(s.values()))
    return _less(larger, _take(larger, total(smaller.values()), flagged_first(prices, flagged)))


def mean_price(weights: Stack, prices: Prices) -> Fraction:
    """The mean of some actions' prices."""
    return total(prices[a] * weight for a, weight in weights.items()) / total(weights.values())


def qualifying(unflagged: Stack, prices: Prices, rpar: Fraction) -> Stack:
    """The dearest RPAR MWh of the actions left unflagged (Annex T-1 15.3)."""
    return _dearest(unflagged, rpar, prices)


def replacement_price(
    unflagged: Stack, prices: Prices, rpar: Fraction, market_price: Fraction
) -> Fraction:
    """The mean of the dearest RPAR MWh left unflagged, or the market price (Annex T-1 15)."""
    dearest = qualifying(unflagged, prices, rpar)
    return mean_price(dearest, prices) if dearest else market_price


def imbalance_price(
    actions: Sequence[Action], adjustments: Adjustments, parameters: Parameters
) -> Pricing:
    """The single price that serves as both System Buy Price and System Sell Price.

    It is the mean of the dearest PAR MWh left (Annex T-1 16), weighted by volume and loss
    multiplier, plus the adjuster of that side (P344 BR22.4, P344 BR22.5). With nothing left it is
    the market price, or zero without one (Section T 4.4.3A).
    """
    market_price = adjustments.market_price or ZERO
    stor_actions = frozenset(a for a in actions if is_stor_action(a, adjustments.stor_window))
    scarcity = SCARCITY_PRICE.value(
        {"probability": adjustments.loss_of_load_probability, "voll": parameters.voll}
    )
    first_prices = prices = action_prices(actions, scarcity, adjustments.stor_window)
    after_de_minimis = de_minimis(actions, parameters.dmat_mwh)
    after_arbitrage = arbitrage(after_de_minimis, prices)
    flagged = classify(after_arbitrage, prices)
    niv = total(left * action.side for action, left in after_arbitrage.items())
    after_niv = niv_tagging(after_arbitrage, prices, flagged)

    replacement = None
    if repriced := flagged & after_niv.keys():
        unflagged = {action: left for action, left in after_niv.items() if action not in flagged}
        replacement = replacement_price(unflagged, prices, parameters.rpar_mwh, market_price)
        prices = prices | dict.fromkeys(repriced, replacement)

    after_par = _dearest(after_niv, parameters.par_mwh, prices)
    weights = {
        action: left * loss_weight(action, stor_actions) for action, left in after_par.items()
    }
    price = market_price
    if is_set_by_actions := bool(total(weights.values())):
        adjuster = (
            adjustments.buy_price_adjustment if niv > 0 else adjustments.sell_price_adjustment
        )
        price = mean_price(weights, prices) + adjuster
    return Pricing(
        price=price,
        niv=niv,
        actions=actions,
        after_de_minimis=after_de_minimis,
        after_arbitrage=after_arbitrage,
        after_niv=after_niv,
        after_par=after_par,
        flagged=flagged,
        replacement_price=replacement,
        final_prices=prices,
        stor_actions=stor_actions,
        took_market_price=not is_set_by_actions or flagged >= after_niv.keys(),
        is_set_by_actions=is_set_by_actions,
        first_prices=first_prices,
        scarcity_price=scarcity,
    )
