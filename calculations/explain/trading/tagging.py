"""What each step of the price calculation left of an action (Annex T-1 6, 13, 14 and 16)."""

from collections.abc import Iterable
from fractions import Fraction

from calculations.explain.steps import Step, Working
from calculations.explain.trading.actions import ActionSteps, name_of
from calculations.explain.trading.scene import Scene, described, same_as, step, total_of
from calculations.rules.formula import Formula
from calculations.rules.trading import price
from calculations.rules.trading.exact import ZERO, total
from calculations.rules.trading.price import PART_TAKEN, Action, Rank, Stack

DE_MINIMIS = Formula("volume if tested >= threshold else 0")
LESS_A_CUT = Formula("before * (1 - part)").where(part=PART_TAKEN)
JUST_A_CUT = Formula("before * part").where(part=PART_TAKEN)
#: Each step's column, and the column of the step before it.
BEFORE = {
    "after_arbitrage_mwh": "after_de_minimis_mwh",
    "after_niv_mwh": "after_arbitrage_mwh",
    "after_par_mwh": "after_niv_mwh",
}


def _stack(scene: Scene, column: str) -> Stack:
    stack: Stack = getattr(scene.settled.pricing, column.removesuffix("_mwh"))
    return stack


def left(scene: Scene, action: Action, column: str) -> Step:
    """An action's signed volume after one step."""
    value = _stack(scene, column).get(action, ZERO) * action.side
    return described(
        "price_actions", column, name_of(action), value, lambda: _working(scene, action, column)
    )


def size_of(scene: Scene, title: str, actions: Iterable[Action], column: str) -> Step:
    """The MWh that a step left of some actions, as a magnitude."""
    stack = _stack(scene, column)
    terms = ((stack[a], left(scene, a, column).less_if(a.side < 0)) for a in actions)
    return total_of(title, "MWh", terms)


def cut(
    scene: Scene,
    formula: Formula,
    action: Action,
    among: Iterable[Action],
    *,
    column: str,
    rank: Rank,
    volume: Step,
) -> Working:
    """An action's share in a cut from the top of a ranking of what `column` left."""
    own, rivals = rank(action), [other for other in among if other.side == action.side]
    inputs = {
        "before": left(scene, action, column),
        "cut": volume,
        "ahead": size_of(scene, "Ranked before it", (a for a in rivals if rank(a) > own), column),
        "alike": size_of(scene, "Ranked with it", (a for a in rivals if rank(a) == own), column),
    }
    return Working.of(formula, inputs, "Actions of equal rank share a cut pro rata.")


def _de_minimis(scene: Scene, action: Action) -> Working:
    group = price.tested_with(action)
    together = (a for a in scene.settled.pricing.actions if price.tested_with(a) == group)
    terms = ((abs(a.volume), ActionSteps(scene, a).volume().less_if(a.side < 0)) for a in together)
    inputs = {
        "volume": ActionSteps(scene, action).volume(),
        "tested": total_of("The volume that it is tested with", "MWh", terms),
        "threshold": scene.parameter("dmat_mwh", "De Minimis Acceptance Threshold", "MWh"),
    }
    return Working.of(DE_MINIMIS, inputs)


def _cancelled(scene: Scene) -> Step:
    pricing, column = scene.settled.pricing, "after_de_minimis_mwh"
    buys, sells = price.overlap(pricing.after_de_minimis, pricing.first_prices)
    inputs = {
        "bought": size_of(scene, "Buys at or below the price where the two cross", buys, column),
        "sold": size_of(scene, "Sells at or above that price", sells, column),
    }
    value: Fraction = min(total(buys.values()), total(sells.values()))
    working = Working("min(bought, sold)", inputs)
    return step("Cancelled by arbitrage", value, "MWh", lambda: working, "Annex T-1 13")


def _working(scene: Scene, action: Action, column: str) -> Working:
    if column not in BEFORE:
        return _de_minimis(scene, action)
    pricing, before = scene.settled.pricing, BEFORE[column]
    stack, prices = _stack(scene, before), pricing.first_prices
    if action not in stack:
        return same_as(left(scene, action, before), "before", "An earlier step left none of it.")
    if column == "after_par_mwh":
        par = scene.parameter("par_mwh", "Price Average Reference volume", "MWh")
        rank = price.dearest_first(pricing.final_prices)
        return cut(scene, JUST_A_CUT, action, stack, column=before, rank=rank, volume=par)
    if column == "after_niv_mwh":
        opposite = (other for other in stack if other.side != action.side)
        volume = size_of(scene, "The opposite stack", opposite, before)
        rank = price.flagged_first(prices, pricing.flagged)
        return cut(scene, LESS_A_CUT, action, stack, column=before, rank=rank, volume=volume)
    if action not in prices:
        return same_as(left(scene, action, before), "before", "With no price it cannot cancel.")
    priced, rank = stack.keys() & prices.keys(), price.cheapest_first(prices)
    return cut(
        scene, LESS_A_CUT, action, priced, column=before, rank=rank, volume=_cancelled(scene)
    )
