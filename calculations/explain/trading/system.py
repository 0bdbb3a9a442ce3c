"""The imbalance price and the loss multipliers (Annex T-1, Section T 2)."""

from collections.abc import Callable
from fractions import Fraction

from calculations.engine.trading.figures import steps as left_after_steps
from calculations.explain.steps import Step, Working, show
from calculations.explain.trading.scene import PLACES, Scene, described, stated, step, sum_of
from calculations.rules.trading.exact import total
from calculations.rules.trading.market import Position, Unit
from calculations.rules.trading.price import Action
from registers.domain.quantities import round_half_away

HISTORY = (
    "Of {volume_mwh} MWh, de minimis tagging left {after_de_minimis_mwh}, arbitrage "
    "{after_arbitrage_mwh}, NIV tagging {after_niv_mwh} and PAR tagging {after_par_mwh}."
)


def _name(action: Action) -> str:
    accepted = f", acceptance {action.acceptance_id}, pair {action.pair}"
    return f"{action.id}{accepted}" if action.acceptance_id else f"Action {action.id}"


def _left(scene: Scene, action: Action, column: str) -> Step:
    """What one step of the price calculation left of an action."""
    row = left_after_steps(scene.settled.pricing, action)
    volumes = {k: show(round_half_away(v, PLACES)) for k, v in row.items() if k.endswith("_mwh")}
    return step(_name(action), row[column], "MWh", lambda: Working(note=HISTORY.format(**volumes)))


def niv(scene: Scene) -> Step:
    pricing = scene.settled.pricing
    left = [_left(scene, action, "after_arbitrage_mwh") for action in pricing.actions]
    whose = f"period {scene.number}"
    return described("system_prices", "niv_mwh", whose, pricing.niv, lambda: sum_of(left))


def _weighted(scene: Scene, action: Action, *, priced: bool) -> Step:
    pricing = scene.settled.pricing
    value = pricing.after_par[action] * action.side * action.tlm
    inputs = {
        "volume": _left(scene, action, "after_par_mwh"),
        "tlm": step("Loss multiplier", action.tlm, "", Working, "Section T 2.3.1"),
    }
    if priced:
        price = pricing.final_prices[action]
        note = (
            "The action stayed flagged, so it takes the mean price of the dearest RPAR MWh left "
            "unflagged, or else the market price."
            if action in pricing.flagged
            else "The action's own price. A STOR action's is at least the reserve scarcity price."
        )
        value *= price
        inputs["price"] = step("System Action Price", price, "£/MWh", lambda: Working(note=note))
    formula = " * ".join(inputs)
    return step(_name(action), value, "£" if priced else "MWh", lambda: Working(formula, inputs))


def system_price(scene: Scene) -> Step:
    pricing, given = scene.settled.pricing, scene.period.adjustments

    def adjustment(title: str, value: Fraction | None) -> Step:
        rows = scene.rows("price_adjustments")
        return stated(title, value or Fraction(0), "£/MWh", "price_adjustments", rows)

    def summed(title: str, unit: str, *, priced: bool) -> Step:
        terms = [_weighted(scene, action, priced=priced) for action in pricing.after_par]
        value = total(Fraction(term.value or 0) for term in terms)
        return step(title, value, unit, lambda: sum_of(terms), "Annex T-1 16")

    def working() -> Working:
        if not any(action.tlm for action in pricing.after_par):
            inputs = {"market_price": adjustment("Market price", given.market_price)}
            return Working("market_price", inputs, "No action was left to set the price.")
        adjuster = given.buy_price_adjustment if pricing.niv > 0 else given.sell_price_adjustment
        inputs = {
            "cost": summed("Cost of the actions left", "£", priced=True),
            "volume": summed("Their loss-adjusted volume", "MWh", priced=False),
            "adjuster": adjustment("Price adjuster", adjuster),
        }
        return Working("cost / volume + adjuster", inputs)

    whose = f"period {scene.number}"
    return described("system_prices", "system_price", whose, pricing.price, working)


def _over_units(scene: Scene, title: str, value_of: Callable[[Position], Fraction]) -> Step:
    values = {p.unit.id: value_of(p) for p in scene.period.positions if not p.unit.is_secondary}

    def working() -> Working:
        return sum_of(step(name, value, "MWh", Working) for name, value in values.items())

    return step(title, total(values.values()), "MWh", scene.for_bscco(working), "Section T 2.3.1")


def _offset(scene: Scene, unit: Unit) -> Step:
    losses = scene.settled.losses
    delivering = losses.is_delivering(unit)
    side = "delivering" if delivering else "offtaking"

    def metered(p: Position) -> Fraction:
        return p.metered * (
            not p.unit.is_interconnector and losses.is_delivering(p.unit) == delivering
        )

    def working() -> Working:
        if not losses.shared:
            return Working("0", note="Nothing was delivering, or nothing was offtaking.")
        inputs = {
            "alpha": scene.parameter("loss_share_delivering", "Share borne by delivery", ""),
            "losses": _over_units(scene, "Transmission losses", lambda p: p.metered),
            "located": _over_units(
                scene,
                "Metered volumes times loss factors",
                lambda p: metered(p) * p.unit.loss_factor,
            ),
            "metered": _over_units(scene, f"Metered volume of {side} Trading Units", metered),
        }
        share = "alpha" if delivering else "(1 - alpha)"
        return Working(f"0 - ({share} * losses + located) / metered", inputs)

    return step(
        f"Offset for {side} Trading Units", losses.offset(unit), "", working, "Section T 2.3.1"
    )


def loss_multiplier(scene: Scene, unit: Unit) -> Working:
    if unit.is_interconnector:
        return Working("1", note="An interconnector bears no transmission losses.")
    table = "transmission_loss_factors"
    rows = scene.day.lookup(table, bm_unit_id=unit.id)
    factor = stated("Transmission Loss Factor", unit.loss_factor, "", table, rows)
    return Working("1 + factor + offset", {"factor": factor, "offset": _offset(scene, unit)})
