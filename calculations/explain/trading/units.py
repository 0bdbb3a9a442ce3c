"""A BM Unit's volumes and cashflows, down to its acceptances and meters."""

from collections.abc import Callable, Iterator
from functools import cached_property

from calculations.engine.trading import figures
from calculations.engine.trading.rows import exact
from calculations.explain.steps import OTHERS_DATA, Row, Source, Step, Working
from calculations.explain.trading import system
from calculations.explain.trading.scene import Scene, described, stated, step, sum_of
from calculations.rules.trading.acceptances import AcceptedVolume, Kind
from calculations.rules.trading.exact import total
from calculations.rules.trading.non_delivery import non_delivery_charge
from calculations.rules.trading.profiles import HOUR, spot_time
from calculations.rules.trading.reserve import Activation

#: Figures that follow from others of the same BM Unit. A name stands for the column name_mwh.
FORMULAS = {
    "offer_deviation": "rr_offer - standard_offer",
    "bid_deviation": "rr_bid - standard_bid",
    "balancing_services": "offer + bid + rr_offer + rr_bid + other_services + supplier_adjustment",
    "non_delivered_offer": "min(max(expected - metered, 0), offer + rr_offer)",
    "non_delivered_bid": "max(min(expected - metered, 0), bid + rr_bid)",
}
SECONDARY_FORMULAS = {
    "secondary_non_delivered": (
        "max(min(balancing_services, non_delivered_offer), non_delivered_bid)"
    ),
    "secondary_delivered": "balancing_services - secondary_non_delivered",
}
ACCEPTED = (
    "The level instructed, less the level before it, both held within this pair and integrated "
    "over the period."
)


class UnitSteps:
    """Each figure of one BM Unit's row of `bm_unit_charges`."""

    def __init__(self, scene: Scene, name: str) -> None:
        self.scene, self.name, self.settled = scene, name, scene.settled.units[name]
        self.unit, self.instructed = self.settled.position.unit, self.settled.position.instructed

    @cached_property
    def values(self) -> Row:
        return figures.unit_charges(self.settled)

    def __getitem__(self, column: str) -> Step:
        def working() -> Working:
            if not self.scene.x.viewer.acts_for(self.unit.account.party_id):
                return OTHERS_DATA
            return self._working(column.removesuffix("_mwh").removesuffix("_gbp"))

        return described("bm_unit_charges", column, self.name, self.values[column], working)

    def _formula(self, formula: str, **others: Step) -> Working:
        names = formula.translate(str.maketrans("(),", "   ")).split()
        own = {name: self[f"{name}_mwh"] for name in names if f"{name}_mwh" in self.values}
        return Working(formula, own | others)

    def _working(self, name: str) -> Working:
        accepted, scheduled = self.instructed.accepted, self.instructed.scheduled
        if name in SECONDARY_FORMULAS and not self.unit.is_secondary:
            return Working("0", note="Only a Secondary BM Unit has this.")
        if formula := (FORMULAS | SECONDARY_FORMULAS).get(name):
            return self._formula(formula)
        notified = "fpn" if self.values["baseline_mwh"] is None else "baseline"
        workings: dict[str, Callable[[], Working]] = {
            "metered": self._metered,
            "tlm": lambda: system.loss_multiplier(self.scene, self.unit),
            "fpn": lambda: Working(
                note="The physical notification, integrated over the period.",
                sources=self._lines("physical_notifications"),
            ),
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
            "rr_cashflow": lambda: sum_of(map(self._block, self.instructed.reserve.activations)),
            "rr_deviation_cashflow": lambda: self._formula(
                "(offer_deviation + bid_deviation) * price",
                price=self.scene.parameter("rr_deviation_price", "Deviation price", "£/MWh"),
            ),
            "non_delivery_charge": lambda: sum_of(
                map(self.non_delivery, range(len(self.settled.non_delivery)))
            ),
            "information_imbalance_charge": lambda: self._formula(
                "max(metered - expected, expected - metered) * price",
                price=self.scene.parameter("information_imbalance_price", "Its price", "£/MWh"),
            ),
        }
        return workings[name]()

    def _lines(self, table: str, **key: object) -> list[Source]:
        """The BM Unit's straight lines that reach into the period."""
        span = self.scene.day.span(self.scene.number)
        return [
            Source(table, row)
            for row in self.scene.day.lookup(table, bm_unit_id=self.name, **key)
            if spot_time(row["time_from"]) < span.end and spot_time(row["time_to"]) > span.start
        ]

    def _activations(self) -> list[Source]:
        """Those of the auctions that are near enough for their ramps to reach the period."""
        start = self.scene.day.span(self.scene.number).start
        return [
            Source("rr_activations", row)
            for row in self.scene.day.lookup("rr_activations", bm_unit_id=self.name)
            if -HOUR < start - spot_time(row["auction_start"]) <= HOUR
        ]

    def _published(self, title: str, table: str, column: str) -> Step:
        return self.scene.published(title, table, column, bm_unit_id=self.name)

    def _metered(self) -> Working:
        if self.name not in self.scene.day.allocated_units:
            rows = self.scene.rows("metered_volumes", bm_unit_id=self.name)
            return stated("", None, "", "metered_volumes", rows).open()
        if self.unit.is_secondary:
            demand = self._published("Demand", "secondary_bm_unit_volumes", "demand_mwh")
        else:
            demand = self._published("Allocated demand", "bm_unit_volumes", "allocated_demand_mwh")
        return Working("0 - demand", {"demand": demand})

    def _baseline(self) -> Working:
        if self.values["baseline_mwh"] is None:
            return Working(note="The BM Unit has no baseline, so its notification applies.")
        return self._published("Baseline", "expected_volumes", "expected_mwh").open()

    def volume(self, accepted: AcceptedVolume) -> Step:
        acceptance = accepted.acceptance

        def working() -> Working:
            if acceptance.kind is Kind.RR_SCHEDULE:
                own = self._activations()
            else:
                own = self._lines("acceptances", acceptance_id=acceptance.id)
            return Working(note=ACCEPTED, sources=own + self._lines("physical_notifications"))

        title = f"Acceptance {acceptance.id} in pair {accepted.pair}"
        return step(title, accepted.volume, "MWh", working, "Section T 3.8")

    def cashflow(self, accepted: AcceptedVolume) -> Step:
        pairs = [source.row for source in self._lines("bid_offer_pairs", pair=accepted.pair)]
        inputs = {
            "volume": self.volume(accepted),
            "tlm": self["tlm"],
            "price": stated("Price", accepted.price, "£/MWh", "bid_offer_pairs", pairs),
        }
        title = f"Cashflow of acceptance {accepted.acceptance.id} in pair {accepted.pair}"
        value = self.settled.cashflow(accepted)
        return step(
            title, value, "£", lambda: Working("volume * tlm * price", inputs), "Section T 3.10"
        )

    def _block(self, block: Activation) -> Step:
        rows = [source.row for source in self._activations()]
        inputs = {
            "activated": stated("Activated quantity", block.mw, "MW", "rr_activations", rows),
            "price": stated("Activation price", block.price, "£/MWh", "rr_activations", rows),
        }
        half = "first" if block.start == self.scene.day.span(self.scene.number).start else "second"
        working = Working("activated * 0.25 * price", inputs)
        return step(f"The {half} quarter hour", block.cashflow, "£", lambda: working, "P344 BR10.2")

    def _standard_product(self, side: int) -> Iterator[Step]:
        note = (
            "The part of a block, ramping for five minutes each side of its ends, in this period."
        )
        working = Working(note=note, sources=self._activations())
        for volume, _ in self.instructed.reserve.standard_product:
            if volume * side > 0:
                yield step("Standard product", volume, "MWh", lambda: working, "P344 BR14.1")

    def _other_services(self) -> Iterator[Step]:
        yield self._published("Delivered for the NETSO", "bm_unit_volumes", "absvd_mwh")
        yield self._published("Disconnected demand", "disconnection_volumes", "disconnection_mwh")
        table = "balancing_services_volumes"
        for row in self.scene.rows(table, bm_unit_id=self.name):
            yield stated("ABSVD", exact(row["absvd_mwh"]), "MWh", table, [row])
            yield stated("QDD", exact(row["deducted_mwh"]), "MWh", table, [row]).less_if(True)

    def _adjustments(self) -> Iterator[Step]:
        for name, adjustments in self.scene.settled.supplier_adjustments.items():
            if self.name in adjustments:
                yield UnitSteps(self.scene, name).adjustment(self.name)

    def adjustment(self, supplier_unit: str) -> Step:
        """What this Secondary BM Unit takes out of one Supplier BM Unit's imbalance."""
        reported = self.settled.position.supplier_delivered

        def through(unit: str) -> Step:
            key = {"secondary_bm_unit_id": self.name, "supplier_bm_unit_id": unit}
            title = f"Reported through {unit}"
            return self.scene.published(title, "supplier_delivered_volumes", "delivered_mwh", **key)

        def working() -> Working:
            if not (whole := total(reported.values())):
                return Working("0", note="The reported deliveries total zero.")
            every = step("All reported", whole, "MWh", lambda: sum_of(map(through, reported)))
            formula = "secondary_delivered * reported / all_reported"
            return self._formula(formula, reported=through(supplier_unit), all_reported=every)

        value = self.scene.settled.supplier_adjustments[self.name][supplier_unit]
        whose = f"{self.name} in {supplier_unit}"
        return described("supplier_adjustments", "adjustment_mwh", whose, value, working)

    def non_delivery(self, position: int) -> Step:
        volume, price = self.settled.non_delivery[position]
        whole = self["non_delivered_offer_mwh" if volume > 0 else "non_delivered_bid_mwh"]
        laid = Working(inputs={"whole": whole}, note="It is laid on the best-paid volumes first.")
        inputs = {
            "volume": step("Not delivered at this price", volume, "MWh", lambda: laid),
            "price": step("The price it was accepted at", price, "£/MWh", Working),
            "system_price": system.system_price(self.scene),
            "tlm": self["tlm"],
        }
        working = Working("max(volume * (price - system_price), 0) * tlm", inputs)
        value = non_delivery_charge(volume, price, self.settled.system_price, self.settled.tlm)
        return described(
            "non_delivery", "charge_gbp", f"part {position + 1}", value, lambda: working
        )
