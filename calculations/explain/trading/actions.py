"""Each action as it enters a period's price stack (Annex T-1 1.2)."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property

from calculations.explain.steps import Step, Working
from calculations.explain.trading.instructions import BlockSteps, Instructions
from calculations.explain.trading.losses import loss_multiplier
from calculations.explain.trading.scene import (
    Scene,
    described,
    same_as,
    stated,
    step,
    sum_of,
    total_of,
)
from calculations.rules.trading.actions import UNPRICED, need_id
from calculations.rules.trading.bm_units.reserve import Activation
from calculations.rules.trading.exact import total
from calculations.rules.trading.price import SCARCITY_PRICE, STOR_PRICE, Action


def name_of(action: Action) -> str:
    accepted = f", acceptance {action.acceptance_id}, pair {action.pair}"
    return f"{action.id}{accepted}" if action.acceptance_id else f"Action {action.id}"


def _blocks(scene: Scene, table: str, blocks: Sequence[Activation]) -> list[BlockSteps]:
    return [BlockSteps(block, table, scene.day.rows(table)) for block in blocks]


def _unpriced_reserve(scene: Scene, action: Action) -> Working:
    told = [Instructions(scene, name) for name in scene.day.dispatches]
    volumes = [(unit, each) for unit in told for each in unit.instructed.scheduled]
    opener = scene.for_bscco(lambda: sum_of(unit.volume(each) for unit, each in volumes))
    scheduled = total(each.volume for _, each in volumes)
    inputs = {"scheduled": step("Volume of all RR Schedules", scheduled, "MWh", opener)}
    for name, title, table, blocks in (
        (
            "flow",
            "Interconnector schedules",
            "rr_interconnector_schedules",
            scene.period.interconnectors,
        ),
        ("need", "GB need met", "rr_need_met", scene.period.need_met),
    ):
        terms = ((each.block.volume, each.volume()) for each in _blocks(scene, table, blocks))
        inputs[name] = total_of(title, "MWh", terms)
    return Working.of(UNPRICED[action.id], inputs)


class ActionSteps:
    """An action's volume, price and loss multiplier."""

    def __init__(self, scene: Scene, action: Action) -> None:
        self.scene, self.action, self.pricing = scene, action, scene.settled.pricing

    def _figure(self, column: str, value: Fraction | None, opener: Callable[[], Working]) -> Step:
        return described("price_actions", column, name_of(self.action), value, opener)

    @cached_property
    def _need(self) -> BlockSteps | None:
        blocks = [block for block in self.scene.period.need_met if need_id(block) == self.action.id]
        return next(iter(_blocks(self.scene, "rr_need_met", blocks)), None)

    def _origin(self, column: str) -> Working:
        """Where its `volume` or its `price` came from."""
        scene, action = self.scene, self.action
        if action.acceptance_id is not None:
            told = Instructions(scene, action.id)
            accepted = told.find(action.acceptance_id, action.pair, action.volume > 0)
            return same_as(getattr(told, column)(accepted), column)
        if action in scene.period.adjustment_actions:
            rows = scene.rows("adjustment_actions", action_id=action.id)
            if column == "price" and rows[0]["demand_control"]:
                voll = scene.parameter("voll", "Value of Lost Load", "£/MWh")
                return same_as(voll, "voll", "Demand control is priced at the Value of Lost Load.")
            return stated("", None, "", "adjustment_actions", rows, column).open()
        if self._need:
            return same_as(getattr(self._need, column)(), column)
        return _unpriced_reserve(scene, action)

    def volume(self) -> Step:
        return self._figure("volume_mwh", self.action.volume, lambda: self._origin("volume"))

    def price(self) -> Step:
        if self.action.price is None:
            return self._figure("price", None, lambda: Working(note="The action has no price."))
        return self._figure("price", self.action.price, lambda: self._origin("price"))

    def multiplier(self) -> Step:
        def working() -> Working:
            if self.action in self.pricing.stor_actions:
                return Working("1", note="A STOR Action takes no losses (Section T 4.4.2).")
            if self.action.acceptance_id is None:
                return Working("1", note="Only a BM Unit's offers and bids take losses.")
            if unit := self.scene.day.units.get(self.action.id):
                return loss_multiplier(self.scene, unit)
            return Working("1", note="The BM Unit is not registered, so it takes no losses.")

        return self._figure("tlm", self.pricing.multiplier(self.action), working)

    def first_price(self) -> Working:
        """Its System Action Price, before any repricing."""
        scene = self.scene
        if self.action not in self.pricing.stor_actions or self.action.price is None:
            return same_as(self.price(), "price")
        given = {
            "probability": scene.adjustment(
                "loss_of_load_probability", "Loss of load probability", ""
            ),
            "voll": scene.parameter("voll", "Value of Lost Load", "£/MWh"),
        }
        scarcity = step(
            "Reserve scarcity price",
            self.pricing.scarcity_price,
            "£/MWh",
            lambda: Working.of(SCARCITY_PRICE, given),
            "Section T 3.13",
        )
        return Working.of(STOR_PRICE, {"price": self.price(), "scarcity_price": scarcity})
