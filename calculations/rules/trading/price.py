"""The imbalance price and Net Imbalance Volume of one period (Annex T-1, P344 BR22).

"Dear" means costly to the system: a high price for a buy, and a low price for a sell.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby

from calculations.rules.trading.exact import ONE, ZERO, total
from calculations.rules.trading.parameters import Parameters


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

    @property
    def side(self) -> int:
        return 1 if self.volume > 0 else -1


@dataclass(frozen=True)
class Adjustments:
    """What bears on a period's price beside its actions."""

    buy_price_adjustment: Fraction = ZERO
    sell_price_adjustment: Fraction = ZERO
    market_price: Fraction | None = None
    loss_of_load_probability: Fraction = ZERO


Stack = dict[Action, Fraction]
"""The MWh still left of each action, as a magnitude. An action with none left is absent."""

Prices = dict[Action, Fraction]
"""The System Action Price of each action that has one."""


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


def action_prices(actions: Iterable[Action], reserve_scarcity_price: Fraction) -> Prices:
    """A STOR buy costs at least the reserve scarcity price (Section T 3.14)."""
    return {
        a: max(a.price, reserve_scarcity_price) if a.stor_flag and a.volume > 0 else a.price
        for a in actions
        if a.price is not None
    }


def de_minimis(actions: Sequence[Action], threshold: Fraction) -> Stack:
    """Drop volumes below DMAT (Annex T-1 6).

    Acceptances are tested by their total per BM Unit, pair and direction; other actions singly.
    """

    def tested_with(action: Action) -> object:
        return action if action.acceptance_id is None else (action.id, action.pair, action.side)

    totals: dict[object, Fraction] = defaultdict(Fraction)
    for action in actions:
        totals[tested_with(action)] += abs(action.volume)
    return {a: abs(a.volume) for a in actions if a.volume and totals[tested_with(a)] >= threshold}


def _side(stack: Stack, side: int) -> Stack:
    return {action: left for action, left in stack.items() if action.side == side}


def _take(stack: Stack, volume: Fraction, rank: Callable[[Action], tuple[Fraction, ...]]) -> Stack:
    """So many MWh from the top of a ranking. Actions of equal rank share a cut pro rata."""
    taken: Stack = {}
    for _, group in groupby(sorted(stack, key=rank, reverse=True), key=rank):
        if volume <= 0:
            break
        equals = list(group)
        available = total(stack[action] for action in equals)
        taken |= {action: stack[action] * min(ONE, volume / available) for action in equals}
        volume -= available
    return taken


def _less(stack: Stack, taken: Stack) -> Stack:
    left = {action: volume - taken.get(action, ZERO) for action, volume in stack.items()}
    return {action: volume for action, volume in left.items() if volume}


def _dearest(stack: Stack, volume: Fraction, prices: Prices) -> Stack:
    return _take(stack, volume, lambda action: (prices[action] * action.side,))


def arbitrage(stack: Stack, prices: Prices) -> Stack:
    """Cancel the highest-priced sells against the cheapest buys at or below them (Annex T-1 13)."""
    priced = {action: left for action, left in stack.items() if action in prices}
    buys, sells = _side(priced, 1), _side(priced, -1)
    cancelled = ZERO
    for price in sorted({prices[sell] for sell in sells}, reverse=True):
        sold = total(left for sell, left in sells.items() if prices[sell] >= price)
        bought = total(left for buy, left in buys.items() if prices[buy] <= price)
        cancelled = max(cancelled, min(sold, bought))
        if sold >= bought:
            break
    for side in (buys, sells):
        stack = _less(stack, _take(side, cancelled, lambda a: (-prices[a] * a.side,)))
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

    def rank(action: Action) -> tuple[Fraction, Fraction]:
        return (ONE, ZERO) if action in flagged else (ZERO, prices[action] * action.side)

    return _less(larger, _take(larger, total(smaller.values()), rank))


def mean_price(weights: Stack, prices: Prices) -> Fraction:
    """The mean of some actions' prices."""
    return total(prices[a] * weight for a, weight in weights.items()) / total(weights.values())


def replacement_price(
    unflagged: Stack, prices: Prices, rpar: Fraction, market_price: Fraction
) -> Fraction:
    """The mean of the dearest RPAR MWh left unflagged, or the market price (Annex T-1 15)."""
    qualifying = _dearest(unflagged, rpar, prices)
    return mean_price(qualifying, prices) if qualifying else market_price


def imbalance_price(
    actions: Sequence[Action], adjustments: Adjustments, parameters: Parameters
) -> Pricing:
    """The single price that serves as both System Buy Price and System Sell Price.

    It is the mean of the dearest PAR MWh left (Annex T-1 16), weighted by volume and loss
    multiplier, plus the adjuster of that side (P344 BR22.4, P344 BR22.5). With nothing left it is
    the market price, or zero without one (Section T 4.4.3A).
    """
    market_price = adjustments.market_price or ZERO
    prices = action_prices(actions, adjustments.loss_of_load_probability * parameters.voll)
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
    weights = {action: left * action.tlm for action, left in after_par.items()}
    price = market_price
    if total(weights.values()):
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
    )
