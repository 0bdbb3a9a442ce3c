"""Deviation volumes, and the compensation of Suppliers (Section T 4.3AA, 4.3C, 4.11)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from calculations.explain.steps import OTHERS_DATA, Source, Step, Working
from calculations.explain.trading import losses
from calculations.explain.trading.scene import Scene, described, step, sum_of
from calculations.rules.trading import compensation
from calculations.rules.trading.bm_units import deviation
from calculations.rules.trading.compensation import Compensated
from calculations.rules.trading.exact import ZERO

if TYPE_CHECKING:
    from calculations.explain.trading.unit_charges import UnitSteps

WHO_EARNED_IT = replace(
    OTHERS_DATA,
    note="This rests on Lead Parties' data, so your explanation stops here. Where a customer has "
    "consented, its meter's volume is in your consented delivered volumes.",
)


def _price(scene: Scene) -> Step:
    title = "Supplier Compensation Reference Price"
    if scene.period.parameters.compensation_price is None:
        unset = Working("0", note="No compensation price is loaded, so nothing is charged or paid.")
        return step(title, ZERO, "£/MWh", lambda: unset, "Section T 1.16")
    return scene.parameter("compensation_price", title, "£/MWh")


def _deviation(unit: UnitSteps) -> Working:
    position = unit.settled.position
    if not unit.unit.is_trading:
        return Working("0", note="Only a Trading Secondary BM Unit has this.")
    if not position.is_active:
        return Working("0", note="The period has no acceptance and no wholesale notification.")
    if position.baseline is None:
        return Working("0", note="The BM Unit has no expected volume to deviate from.")
    table = "wholesale_notifications"
    sources = [Source(table, row) for row in unit.scene.rows(table, bm_unit_id=unit.name)]
    inputs = {name: unit[f"{name}_mwh"] for name in deviation.DEVIATION.names}
    return Working.of(deviation.DEVIATION, inputs, sources=sources)


def _wholesale_proportion(unit: UnitSteps) -> Working:
    formula = deviation.WHOLESALE_PROPORTION
    return Working.of(formula, {name: unit[f"{name}_mwh"] for name in formula.names})


def part(unit: UnitSteps, supplier_unit: str, column: str) -> Step:
    """The mutualised or the direct part of what a Secondary BM Unit moved through a Supplier's."""
    scene, name = unit.scene, column.removesuffix("_mwh")
    owed = scene.settled.compensation

    def working() -> Working:
        if supplier_unit not in scene.settled.units:
            return Working("0", note=f"{supplier_unit} is not registered, so nobody can be paid.")
        if name == "direct" and "P444" not in scene.period.parameters.modifications:
            return Working("0", note="Before P444, nobody paid for what was moved on instruction.")
        if name == "mutualised" and owed.is_unfunded:
            return Working("0", note="No Supplier has Final Demand to fund this.")
        inputs = {
            "adjustment": unit.adjustment(supplier_unit),
            "wholesale_proportion": unit["wholesale_proportion"],
        }
        return Working.of(
            compensation.DIRECT if name == "direct" else compensation.MUTUALISED, inputs
        )

    value = getattr(owed.volumes.get((unit.name, supplier_unit), Compensated()), name)
    whose = f"{unit.name} in {supplier_unit}"
    return described("supplier_adjustments", column, whose, value, working)


def _compensated(unit: UnitSteps) -> Working:
    scene, keys = unit.scene, unit.scene.settled.compensation.volumes
    if unit.unit.is_secondary:
        return sum_of(part(unit, other, "direct_mwh") for own, other in keys if own == unit.name)
    if not scene.x.viewer.sees_all:
        return WHO_EARNED_IT
    return sum_of(
        part(type(unit)(scene, other), own, column)
        for other, own in keys
        if own == unit.name
        for column in ("mutualised_mwh", "direct_mwh")
    )


def _cashflow(unit: UnitSteps, *, of_secondary: bool) -> Working:
    if unit.unit.is_secondary != of_secondary:
        whose = "a Secondary" if of_secondary else "a Supplier's"
        return Working("0", note=f"Only {whose} BM Unit has this.")
    inputs = {"volume": unit["compensated_mwh"], "price": _price(unit.scene)}
    return Working.of(compensation.CASHFLOW, inputs)


#: The working of each of these figures of a BM Unit.
OF_UNITS: dict[str, Callable[[UnitSteps], Working]] = {
    "deviation": _deviation,
    "wholesale_proportion": _wholesale_proportion,
    "compensated": _compensated,
    "supplier_compensation": lambda unit: _cashflow(unit, of_secondary=False),
    "direct_compensation": lambda unit: _cashflow(unit, of_secondary=True),
}


def account_deviation(unit: UnitSteps) -> Step:
    def working() -> Working:
        inputs = {name: unit[name] for name in ("wholesale_proportion", "tlm")}
        return Working.of(
            deviation.ACCOUNT_DEVIATION, inputs | {"deviation": unit["deviation_mwh"]}
        )

    return step(unit.name, unit.settled.account_deviation, "MWh", working, "Section T 4.6.2A")


def _final_demand(scene: Scene, party_id: str) -> Step:
    def of_unit(name: str) -> Step:
        title = f"Final Demand of {name}"
        if name in scene.day.allocated_units:
            return scene.published(title, "final_demand", "final_demand_mwh", bm_unit_id=name)
        position = scene.settled.units[name].position
        metered = step(
            name, position.metered, "MWh", lambda: losses.metered_volume(scene, position.unit)
        )
        note = "Its metered volume was loaded, so its net import stands in for its gross import."
        working = Working("-metered", {"metered": metered}, note)
        return step(title, -position.metered, "MWh", lambda: working)

    def working() -> Working:
        names = scene.day.final_demand(scene.number)
        return sum_of(of_unit(n) for n in names if scene.day.units[n].account.party_id == party_id)

    value = scene.settled.compensation.final_demand[party_id]
    return step(f"Final Demand of {party_id}", value, "MWh", working, "Section T 4.11.1")


def funding(scene: Scene, party_id: str, steps_of: Callable[[Scene, str], UnitSteps]) -> Working:
    """A Supplier's part of the cost. Only BSCCo sees what is in the two totals."""
    owed = scene.settled.compensation
    if not owed.final_demand.get(party_id) or not owed.mutualised:
        return Working("0", note="There was nothing to fund, or the Party has no Final Demand.")
    traded = scene.for_bscco(
        lambda: sum_of(part(steps_of(scene, a), b, "mutualised_mwh") for a, b in owed.volumes)
    )
    demand = scene.for_bscco(lambda: sum_of(_final_demand(scene, id) for id in owed.final_demand))
    inputs = {
        "all_mutualised": step(
            "Volume that all Suppliers fund", owed.mutualised, "MWh", traded, "Section T 4.11.3"
        ),
        "final_demand": _final_demand(scene, party_id),
        "all_final_demand": step("All Final Demand", owed.all_final_demand, "MWh", demand),
        "price": _price(scene),
    }
    return Working.of(compensation.FUNDING, inputs)
