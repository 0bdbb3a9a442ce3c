"""A BM Unit's volumes and cashflows, down to its acceptances and meters."""

from collections.abc import Callable, Iterator
from functools import cached_property

from calculations.engine.trading import figures
from calculations.engine.trading.rows import exact
from calculations.explain.steps import OTHERS_DATA, Row, Step, Working
from calculations.explain.trading import compensation, losses, system
from calculations.explain.trading.instructions import Instructions
from calculations.explain.trading.scene import (
    Scene,
    described,
    same_as,
    stated,
    step,
    sum_of,
    total_of,
)
from calculations.rules.formula import Formula
from calculations.rules.trading import supplier_adjustments
from calculations.rules.trading.bm_units import deviation, non_delivery, reserve, unit_charges
from calculations.rules.trading.bm_units.acceptances import AcceptedVolume, Kind
from calculations.rules.trading.exact import ZERO

#: Figures that follow from others of the same BM Unit. A name stands for the column name_mwh.
FORMULAS = {
    "offer_deviation": "rr_offer - standard_offer",
    "bid_deviation": "rr_bid - standard_bid",
    "balancing_services": "offer + bid + rr_offer + rr_bid + other_services + supplier_adjustment",
    "non_delivered_offer": non_delivery.OFFERS.where(shortfall="expected - metered").text,
    "non_delivered_bid": non_delivery.BIDS.where(shortfall="expected - metered").text,
}
SECONDARY_FORMULAS = {
    "secondary_non_delivered": supplier_adjustments.NON_DELIVERED.text,
    "secondary_delivered": unit_charges.SECONDARY_DELIVERED.text,
}


class UnitSteps:
    """Each figure of one BM Unit's row of `bm_unit_charges`."""

    def __init__(self, scene: Scene, name: str) -> None:
        self.scene, self.name, self.settled = scene, name, scene.settled.units[name]
        self.unit, self.instructed = self.settled.position.unit, self.settled.position.instructed
        self.told = Instructions(scene, name)

    @cached_property
    def values(self) -> Row:
        return figures.unit_charges(self.settled)

    def __getitem__(self, column: str) -> Step:
        def working() -> Working:
            if not self.scene.x.viewer.acts_for(self.unit.account.party_id):
                return OTHERS_DATA
            return self._working(column.removesuffix("_mwh").removesuffix("_gbp"))

        return described("bm_unit_charges", column, self.name, self.values[column], working)

    def _formula(self, formula: Formula | str, **others: Step) -> Working:
        formula = Formula(str(formula))
        own = {name: self[f"{name}_mwh"] for name in formula.names if name not in others}
        return Working.of(formula, own | others)

    def _working(self, name: str) -> Working:
        accepted, scheduled = self.instructed.accepted, self.instructed.scheduled
        if name in SECONDARY_FORMULAS and not self.unit.is_secondary:
            return Working("0", note="Only a Secondary BM Unit has this.")
        if formula := (FORMULAS | SECONDARY_FORMULAS).get(name):
            return self._formula(formula)
        if name in compensation.OF_UNITS:
            return compensation.OF_UNITS[name](self)
        notified = "fpn" if self.values["baseline_mwh"] is None else "baseline"
        workings: dict[str, Callable[[], Working]] = {
            "metered": lambda: losses.metered_volume(self.scene, self.unit),
            "tlm": lambda: losses.loss_multiplier(self.scene, self.unit),
            "reported": lambda: losses.reported(self.scene, self.unit, "metered_mwh").open(),
            "fpn": self.told.notified,
            "baseline": self._baseline,
            "offer": lambda: sum_of(self.volume(a) for a in accepted if a.volume > 0),
            "bid": lambda: sum_of(self.volume(a) for a in accepted if a.volume < 0),
            "rr_offer": lambda: sum_of(self.volume(a) for a in scheduled if a.volume > 0),
            "rr_bid": lambda: sum_of(self.volume(a) for a in scheduled if a.volume < 0),
            "standard_offer": lambda: sum_of(self._standard_product(1)),
            "standard_bid": lambda: sum_of(self._standard_product(-1)),
            "other_services": lambda: sum_of(self._other_services()),
            "supplier_adjustment": self.scene.for_bscco(lambda: sum_of(self._adjustments())),
            "expected": lambda: self._formula(f"{notified} + balancing_services"),
            "bm_cashflow": lambda: sum_of(map(self.cashflow, accepted)),
            "rr_cashflow": lambda: sum_of(
                self.told.block(block).cashflow() for block in self.instructed.reserve.activations
            ),
            "rr_deviation_cashflow": lambda: self._formula(
                reserve.DEVIATION_CASHFLOW,
                price=self.scene.parameter("rr_deviation_price", "Deviation price", "£/MWh"),
            ),
            "non_delivery_charge": lambda: sum_of(
                map(self.non_delivery, range(len(self.settled.non_delivery)))
            ),
            "information_imbalance_charge": lambda: self._formula(
                unit_charges.INFORMATION_IMBALANCE,
                price=self.scene.parameter("information_imbalance_price", "Its price", "£/MWh"),
            ),
        }
        return workings[name]()

    @property
    def moved(self) -> str:
        """The name of the volume that a Secondary BM Unit takes out of Suppliers' imbalances."""
        on_deviation = deviation.is_settled_on_deviation(self.settled.position)
        return "deviation" if on_deviation else "secondary_delivered"

    def at_stake(self, kind: str) -> Working:
        """The volume that an exception on the BM Unit's instructions or loss factor bears on."""
        if kind == "missing_delivered_volume":
            return self._formula(f"abs({self.moved})")
        if kind == "missing_bid_offer_pair":
            return self._formula("offer - bid")
        if kind == "missing_loss_factor" and not self.unit.is_secondary:
            return self._formula("abs(metered) if metered != 0 else abs(balancing_services)")
        return self._formula("offer - bid + rr_offer - rr_bid")

    def _published(self, title: str, table: str, column: str) -> Step:
        return self.scene.published(title, table, column, bm_unit_id=self.name)

    def _baseline(self) -> Working:
        if self.values["baseline_mwh"] is None:
            return Working(note="The BM Unit has no baseline, so its notification applies.")
        return self._published("Baseline", "expected_volumes", "expected_mwh").open()

    def volume(self, accepted: AcceptedVolume) -> Step:
        return self.told.volume(accepted)

    def cashflow(self, accepted: AcceptedVolume) -> Step:
        title = f"Cashflow of acceptance {accepted.acceptance.id} in pair {accepted.pair}"
        if accepted.acceptance.kind is Kind.RR_SCHEDULE:
            unpaid = Working("0", note="An RR Schedule is paid through its activations instead.")
            return step(title, ZERO, "£", lambda: unpaid, "P344 BR13.1")
        inputs = {
            "volume": self.volume(accepted),
            "tlm": self["tlm"],
            "price": self.told.price(accepted),
        }
        working = Working.of(unit_charges.ACCEPTED_CASHFLOW, inputs)
        return step(title, self.settled.cashflow(accepted), "£", lambda: working, "Section T 3.10")

    def _standard_product(self, side: int) -> Iterator[Step]:
        for block in self.instructed.reserve.standard_blocks:
            if block.mw * side > 0:
                yield self.told.block(block).standard_product(self.told.span)

    def _other_services(self) -> Iterator[Step]:
        yield self._published("Delivered for the NETSO", "bm_unit_volumes", "absvd_mwh")
        yield self._published("Disconnected demand", "disconnection_volumes", "disconnection_mwh")
        table = "balancing_services_volumes"
        for row in self.scene.rows(table, bm_unit_id=self.name):
            yield stated("ABSVD", exact(row["absvd_mwh"]), "MWh", table, [row], "absvd_mwh")
            deducted = stated(
                "QDD", exact(row["deducted_mwh"]), "MWh", table, [row], "deducted_mwh"
            )
            yield deducted.less_if(True)

    def _adjustments(self) -> Iterator[Step]:
        for name, adjustments in self.scene.settled.supplier_adjustments.items():
            if self.name in adjustments:
                yield UnitSteps(self.scene, name).adjustment(self.name)

    def proportion(self, supplier_unit: str) -> Step:
        """One Supplier BM Unit's part in what this Secondary BM Unit reported as delivered."""
        position = self.settled.position
        reported, own = position.supplier_delivered, position.reported_delivered

        def through(unit: str) -> Step:
            key = {"secondary_bm_unit_id": self.name, "supplier_bm_unit_id": unit}
            title = f"Reported through {unit}"
            return self.scene.published(title, "supplier_delivered_volumes", "delivered_mwh", **key)

        def working() -> Working:
            terms = [(volume, through(name)) for name, volume in reported.items()]
            terms.append((own, losses.reported(self.scene, self.unit, "delivered_mwh")))
            every = total_of("All reported", "MWh", terms)
            return self._formula(
                supplier_adjustments.PROPORTION, reported=through(supplier_unit), all_reported=every
            )

        value = supplier_adjustments.supplier_proportions(reported, own)[supplier_unit]
        whose = f"{self.name} in {supplier_unit}"
        return described("supplier_adjustments", "delivered_proportion", whose, value, working)

    def adjustment(self, supplier_unit: str) -> Step:
        """What this Secondary BM Unit takes out of one Supplier BM Unit's imbalance."""

        def working() -> Working:
            formula = supplier_adjustments.ADJUSTMENT.where(secondary_delivered=self.moved)
            return self._formula(formula, proportion=self.proportion(supplier_unit))

        value = self.scene.settled.supplier_adjustments[self.name][supplier_unit]
        whose = f"{self.name} in {supplier_unit}"
        return described("supplier_adjustments", "adjustment_mwh", whose, value, working)

    def _laid_on(self, position: int) -> tuple[Step, Step]:
        """The volume that a part of the non-delivery was laid on, and its price."""
        told, price = self.told, self.scene.period.parameters.rr_deviation_price
        deviation = self.scene.parameter("rr_deviation_price", "Deviation price", "£/MWh")
        blocks = map(told.block, self.instructed.reserve.standard_blocks)
        steps = [
            *((told.volume(each), told.price(each)) for each in self.instructed.accepted),
            *((block.standard_product(told.span), block.price()) for block in blocks),
            (self["offer_deviation_mwh"], deviation),
            (self["bid_deviation_mwh"], deviation),
        ]
        side = 1 if self.settled.non_delivered_offers else -1
        priced = non_delivery.priced_volumes(self.instructed, price)
        return steps[non_delivery.best_paid_first(side, priced)[position]]

    def non_delivery(self, position: int, column: str = "charge_gbp") -> Step:
        """A figure of one part of the BM Unit's non-delivery."""
        parts = self.settled.non_delivery
        volume, price = parts[position]

        def laid() -> Working:
            earlier = ((parts[n][0], self.non_delivery(n, "volume_mwh")) for n in range(position))
            inputs = {
                "paid_for": self._laid_on(position)[0],
                "whole": self["non_delivered_offer_mwh" if volume > 0 else "non_delivered_bid_mwh"],
                "earlier": total_of("Laid on better-paid volumes", "MWh", earlier),
            }
            return Working(f"{'min' if volume > 0 else 'max'}(paid_for, whole - earlier)", inputs)

        def charged() -> Working:
            inputs = {
                "volume": self.non_delivery(position, "volume_mwh"),
                "price": self.non_delivery(position, "price"),
                "system_price": system.system_price(self.scene),
                "tlm": self["tlm"],
            }
            return Working.of(non_delivery.CHARGE, inputs)

        charge = non_delivery.non_delivery_charge(
            volume, price, self.settled.system_price, self.settled.tlm
        )
        value, opener = {
            "volume_mwh": (volume, laid),
            "price": (price, lambda: same_as(self._laid_on(position)[1], "price")),
            "charge_gbp": (charge, charged),
        }[column]
        return described("non_delivery", column, f"part {position + 1}", value, opener)


#: A released name, kept for programs that import it.
ACCEPTED = (
    "The level instructed, less the level before it, both held within this pair and integrated "
    "over the period."
)
