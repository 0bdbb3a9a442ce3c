"""Chargeable demand (Section T 8)."""

from fractions import Fraction

from calculations.engine.trading import stage
from calculations.engine.trading.day import SUPPLIER_TYPES
from calculations.engine.trading.rows import exact
from calculations.explain.steps import Step, Working
from calculations.explain.trading import losses
from calculations.explain.trading.scene import Scene, described, stated, step
from calculations.rules.formula import Formula
from calculations.rules.sites import levied_demand
from calculations.rules.trading.exact import ONE, ZERO, total

#: A step, with its exact value.
Term = tuple[Fraction, Step]


class ChargeableSteps:
    """The figures of one BM Unit's row of `chargeable_demand`."""

    def __init__(self, scene: Scene, name: str) -> None:
        self.scene, self.name = scene, name
        self.unit = scene.day.units.get(name) if stage.is_traded(scene.x.inputs) else None

    def _published(self, title: str, column: str) -> Term:
        found = self.scene.published(title, "bm_unit_volumes", column, bm_unit_id=self.name)
        return exact(found.value), found

    def _allocated(self) -> Term:
        scene, unit = self.scene, self.unit
        if unit is None or unit.id in scene.day.allocated_units:
            return self._published("Allocated demand", "allocated_demand_mwh")
        volume = scene.settled.units[unit.id].position.metered
        metered = step("Metered", volume, "MWh", lambda: losses.metered_volume(scene, unit))
        working = Working("-metered", {"metered": metered}, "Its metered volume was loaded.")
        return -volume, step("Allocated demand", -volume, "MWh", lambda: working)

    def _exempt_supply(self) -> Term:
        counts = self.scene.day.types.get(self.name) in SUPPLIER_TYPES
        rows = self.scene.rows("exempt_supply", bm_unit_id=self.name) if counts else []
        volume = total(exact(row["mwh"]) for row in rows)
        return volume, stated("Exempt supply", volume, "MWh", "exempt_supply", rows, "mwh")

    def _without_losses(self, title: str, value: Fraction) -> Term:
        note = "The day has no balancing data, or the BM Unit is not registered."
        return value, step(title, value, "", lambda: Working(str(value), note=note))

    def _offset(self) -> Term:
        if self.unit is None:
            return self._without_losses("Loss offset", ZERO)
        shared = self.scene.settled.losses
        offset = losses.offset(self.scene, delivering=shared.is_delivering(self.unit))
        return shared.offset(self.unit), offset

    def _tlm(self) -> Term:
        scene, unit = self.scene, self.unit
        if unit is None:
            return self._without_losses("Loss multiplier", ONE)
        tlm = scene.settled.losses.multiplier(unit)
        return tlm, described(
            "bm_unit_charges", "tlm", unit.id, tlm, lambda: losses.loss_multiplier(scene, unit)
        )

    def _figure(self, column: str, formula: Formula, **terms: Term) -> Term:
        value = formula.value({name: each for name, (each, _) in terms.items()})
        working = Working.of(formula, {name: each for name, (_, each) in terms.items()})
        return value, described("chargeable_demand", column, self.name, value, lambda: working)

    def __getitem__(self, column: str) -> Step:
        exempt = self._figure(
            "exempt_mwh",
            levied_demand.GROSS_EXEMPT,
            offset=self._offset(),
            exempt_supply=self._exempt_supply(),
        )
        chargeable = self._figure(
            "chargeable_mwh",
            levied_demand.CHARGEABLE,
            allocated_demand_mwh=self._allocated(),
            non_chargeable_mwh=self._published("Non-chargeable demand", "non_chargeable_mwh"),
            exempt_mwh=exempt,
        )
        adjusted = self._figure(
            "loss_adjusted_mwh",
            levied_demand.LOSS_ADJUSTED,
            chargeable_mwh=chargeable,
            tlm=self._tlm(),
        )
        terms = {"exempt_mwh": exempt, "chargeable_mwh": chargeable, "loss_adjusted_mwh": adjusted}
        return terms[column][1]
