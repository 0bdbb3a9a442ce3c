"""The actions that enter a period's price stack (Annex T-1 1.2)."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from calculations.rules.formula import Formula
from calculations.rules.trading.bm_units.balancing import Instructed
from calculations.rules.trading.bm_units.levels import instant_of
from calculations.rules.trading.bm_units.reserve import Activation
from calculations.rules.trading.exact import total
from calculations.rules.trading.parameters import Parameters
from calculations.rules.trading.price import Action

#: What BM Units and interconnectors delivered beyond GB's need, by the name of its action.
UNPRICED = {
    "RR unpriced buy": Formula("max(scheduled, 0) + max(flow, 0) - max(need, 0)"),
    "RR unpriced sell": Formula("min(scheduled, 0) + min(flow, 0) - min(need, 0)"),
}


def acceptance_actions(
    bm_unit_id: str, instructed: Instructed, tlm: Fraction, parameters: Parameters
) -> Iterator[Action]:
    """A BM Unit's accepted offers and bids, flagged if shorter than CADL (Annex T-1 12.4)."""
    for accepted in instructed.accepted:
        acceptance = accepted.acceptance
        yield Action(
            id=bm_unit_id,
            volume=accepted.volume,
            price=accepted.price,
            acceptance_id=acceptance.id,
            pair=accepted.pair,
            so_flag=acceptance.so_flag,
            cadl_flag=instructed.durations[acceptance.id] < parameters.cadl_minutes,
            stor_flag=acceptance.stor_flag,
            emergency_flag=acceptance.emergency_flag,
            tlm=tlm,
        )


def need_id(block: Activation) -> str:
    return f"RR need {block.direction} {instant_of(block.start):%H:%M}Z"


def reserve_actions(
    need_met: Sequence[Activation], interconnectors: Sequence[Activation], scheduled: Fraction
) -> Iterator[Action]:
    """GB's need at the clearing price (P344 BR22.1), and the rest of the reserve with no price.

    The rest is what BM Units (`scheduled`) and interconnectors delivered beyond that need, upward
    (P344 BR22.2) and downward (P344 BR22.3).
    """
    for block in need_met:
        yield Action(need_id(block), block.volume, block.price)
    need = total(block.volume for block in need_met)
    flow = total(block.volume for block in interconnectors)
    for name, formula in UNPRICED.items():
        if volume := formula.value({"scheduled": scheduled, "flow": flow, "need": need}):
            yield Action(name, volume, price=None)
