"""The imbalance price (Annex T-1, Section T 4.4)."""

from collections.abc import Callable
from fractions import Fraction

from calculations.engine.trading import figures
from calculations.explain.steps import Step, Working
from calculations.explain.trading import tagging
from calculations.explain.trading.actions import ActionSteps, name_of
from calculations.explain.trading.losses import loss_multiplier
from calculations.explain.trading.scene import Scene, described, same_as, step, sum_of, total_of
from calculations.rules.trading import price
from calculations.rules.trading.price import Action

__all__ = ["action_figure", "loss_multiplier", "niv", "price_figure", "system_price"]

#: A term of a mean: its exact value and its step.
Term = tuple[Fraction, Step]


def niv(scene: Scene) -> Step:
    return price_figure(scene, "niv_mwh")


def system_price(scene: Scene) -> Step:
    return price_figure(scene, "system_price")


def _final_price(scene: Scene, action: Action) -> Step:
    pricing = scene.settled.pricing

    def working() -> Working:
        if action in pricing.flagged and action in pricing.after_niv:
            replacement = price_figure(scene, "replacement_price")
            return same_as(
                replacement, "replacement", "The action stayed flagged, so it is repriced."
            )
        return ActionSteps(scene, action).first_price()

    value = pricing.final_prices.get(action)
    return described("price_actions", "final_price", name_of(action), value, working)


def action_figure(scene: Scene, action: Action, column: str) -> Step:
    """A figure of an action's row of `price_actions`."""
    own = ActionSteps(scene, action)
    makers: dict[str, Callable[[], Step]] = {
        "volume_mwh": own.volume,
        "price": own.price,
        "tlm": own.multiplier,
        "final_price": lambda: _final_price(scene, action),
    }
    return makers[column]() if column in makers else tagging.left(scene, action, column)


def _product(action: Action, value: Fraction, unit: str, **inputs: Step) -> Term:
    return value, step(name_of(action), value, unit, lambda: Working(" * ".join(inputs), inputs))


def _market_price(scene: Scene, why: str) -> Working:
    return same_as(scene.adjustment("market_price", "Market price"), "market_price", why)


def _system_price(scene: Scene) -> Working:
    pricing = scene.settled.pricing
    if not pricing.is_set_by_actions:
        return _market_price(scene, "No action was left to set the price.")
    costs, volumes = [], []
    for action, mwh in pricing.after_par.items():
        weight, cost = mwh * action.side * pricing.multiplier(action), pricing.final_prices[action]
        inputs = {
            "volume": tagging.left(scene, action, "after_par_mwh"),
            "tlm": ActionSteps(scene, action).multiplier(),
        }
        volumes.append(_product(action, weight, "MWh", **inputs))
        costs.append(
            _product(action, weight * cost, "£", **inputs, price=_final_price(scene, action))
        )
    side = "buy" if pricing.niv > 0 else "sell"
    inputs = {
        "cost": total_of("Cost of the actions left", "£", costs, "Annex T-1 16"),
        "volume": total_of("Their loss-adjusted volume", "MWh", volumes, "Annex T-1 16"),
        "adjuster": scene.adjustment(f"{side}_price_adjustment", "Price adjuster"),
    }
    return Working("cost / volume + adjuster", inputs)


def _replacement_price(scene: Scene) -> Working:
    pricing = scene.settled.pricing
    if pricing.replacement_price is None:
        return Working(note="No action was left flagged, so none was repriced.")
    unflagged = {a: mwh for a, mwh in pricing.after_niv.items() if a not in pricing.flagged}
    prices, rpar = pricing.first_prices, scene.period.parameters.rpar_mwh
    if not (dearest := price.qualifying(unflagged, prices, rpar)):
        return _market_price(scene, "No unflagged action was left.")

    def qualifying(action: Action) -> Step:
        def working() -> Working:
            return tagging.cut(
                scene,
                tagging.JUST_A_CUT,
                action,
                unflagged,
                column="after_niv_mwh",
                rank=price.dearest_first(prices),
                volume=scene.parameter("rpar_mwh", "Replacement Price Average Reference", "MWh"),
            )

        return step(f"Qualifying, {name_of(action)}", dearest[action] * action.side, "MWh", working)

    costs = (
        _product(
            a, mwh * a.side * prices[a], "£", volume=qualifying(a), price=_final_price(scene, a)
        )
        for a, mwh in dearest.items()
    )
    volumes = ((mwh * a.side, qualifying(a)) for a, mwh in dearest.items())
    inputs = {
        "cost": total_of("Cost of the dearest unflagged actions", "£", costs),
        "volume": total_of("Their volume", "MWh", volumes),
    }
    return Working("cost / volume", inputs)


def price_figure(scene: Scene, column: str) -> Step:
    """A figure of the period's row of `system_prices`."""
    value = next(figures.system_prices(scene.period, scene.settled))[column]
    workings: dict[str, Callable[[], Working]] = {
        "system_price": lambda: _system_price(scene),
        "niv_mwh": lambda: sum_of(
            tagging.left(scene, action, "after_arbitrage_mwh")
            for action in scene.settled.pricing.after_arbitrage
        ),
        "replacement_price": lambda: _replacement_price(scene),
        "market_price": lambda: (
            Working(note="None was given.")
            if value is None
            else scene.adjustment(column, "").open()
        ),
        "buy_adjustment_price": lambda: scene.adjustment("buy_price_adjustment", "").open(),
        "sell_adjustment_price": lambda: scene.adjustment("sell_price_adjustment", "").open(),
        "rr_deviation_price": lambda: scene.parameter(column, "", "").open(),
    }
    return described("system_prices", column, f"period {scene.number}", value, workings[column])


#: A released name, kept for programs that import it.
HISTORY = (
    "Of {volume_mwh} MWh, de minimis tagging left {after_de_minimis_mwh}, arbitrage "
    "{after_arbitrage_mwh}, NIV tagging {after_niv_mwh} and PAR tagging {after_par_mwh}."
)
