"""One Settlement Day's result tables, exact and unrounded."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from tests.reference import deliveries, exceptions, expected_volumes, flexibility, on_site
from tests.reference.baselines import Baselines
from tests.reference.declarations import declared
from tests.reference.market import ZERO, Market, Period, Row, Tables, periods, rounded, sign, stamp
from tests.reference.metering import Metering

#: The keys that follow the date and period in each half-hourly table.
KEYS = {
    "bm_unit_volumes": ("bm_unit_id",),
    "supplier_takes": ("gsp_group", "supplier_id"),
    "gsp_group_corrections": ("gsp_group",),
    "secondary_bm_unit_volumes": ("bm_unit_id",),
    "supplier_delivered_volumes": ("secondary_bm_unit_id", "supplier_bm_unit_id"),
    "meter_delivered_volumes": ("party_id", "msid"),
    "baselines": ("bm_unit_id", "import_id"),
    "expected_volumes": ("bm_unit_id",),
    "shared_meter_allocations": ("msid",),
    "on_site_allocations": ("declaration_id",),
    "non_final_demand": ("bm_unit_id", "measurement_class"),
}


@dataclass
class Results:
    #: By (table, column, period, *keys). A figure that is absent is zero.
    figures: dict[tuple[str | int, ...], Fraction] = field(
        default_factory=lambda: defaultdict(Fraction)
    )
    #: The figures that the Code leaves undetermined, whose cells must be empty.
    undetermined: set[tuple[str | int, ...]] = field(default_factory=set)
    #: The kWh and flag by (period_start, category_id).
    load_shapes: dict[tuple[str, str], tuple[Fraction, str]] = field(default_factory=dict)
    #: The subjects of each kind of exception.
    exceptions: dict[str, set[str]] = field(default_factory=dict)


def settle(tables: Tables, day: date) -> Results:
    return settle_day(Baselines(Metering(Market(tables))), day)


def settle_day(baselines: Baselines, day: date) -> Results:
    """`baselines` keeps what it has worked out, so a market's later days are quicker."""
    metering, results = baselines.metering, Results(exceptions=exceptions.of_day(baselines, day))
    storage_proportions = {
        name: on_site.storage_proportion(metering, name, day)
        for name in on_site.sites(metering.market, day)
    }
    for period in periods(day):
        for category_id in metering.load_shapes.categories(day):
            shape = metering.load_shapes.of_day(category_id, period.start.date())
            results.load_shapes[stamp(period.start), category_id] = shape[period.start]
        half_hour = HalfHour(baselines, period, results)
        half_hour.supplier_volumes()
        half_hour.secondary_volumes()
        half_hour.expected_volumes()
        half_hour.non_chargeable_demand(storage_proportions)
        half_hour.non_final_demand()
    return results


class HalfHour:
    def __init__(self, baselines: Baselines, period: Period, results: Results) -> None:
        self.baselines, self.metering, self.market = baselines, baselines.metering, baselines.market
        self.results = results
        self.period, self.day = period, period.day
        self.units = self.market.units(self.day)
        self.components = self.aggregate()
        groups = {unit["gsp_group"] for unit, _, _ in self.components}
        self.factors: dict[tuple[str, str], Fraction] = defaultdict(lambda: Fraction(1))
        for group in groups:
            self.correct_group(group)

    def add(self, table: str, column: str, *keys: str, value: Fraction | None) -> None:
        place = (table, column, self.period.number, *keys)
        if value is None:
            self.results.undetermined.add(place)
        else:
            self.results.figures[place] += value

    def parts(self, meter: Row, quality: str, mwh: Fraction) -> list[tuple[Row, Fraction]]:
        """A volume in its consumption class, and its line losses in theirs."""
        losses = mwh * (self.market.loss_factor(meter, self.period) - 1)
        return [
            (self.market.class_of(meter, component, quality, self.day), amount)
            for component, amount in (("consumption", mwh), ("losses", losses))
        ]

    def aggregate(self) -> list[tuple[Row, Row, Fraction]]:
        """MWh by BM Unit and class, rounded to six places (3.7.6 to 3.7.8)."""
        sums: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
        classes = {}
        for row in self.market.rows("metering_systems", self.day):
            meter = self.market.meters(self.day)[row["msid"]]
            if volume := self.metering.settled(row["msid"], self.period):
                for ccc, mwh in self.parts(meter, volume.quality, volume.kwh / 1000):
                    classes[ccc["ccc_id"]] = ccc
                    sums[meter["bm_unit_id"], ccc["ccc_id"]] += mwh
        return [
            (self.units[unit], classes[ccc_id], rounded(mwh, Fraction(1, 10**6)))
            for (unit, ccc_id), mwh in sums.items()
        ]

    def correct_group(self, group: str) -> None:
        """GCFI and GCFE (6.2.1)."""
        volumes = [(ccc, mwh) for unit, ccc, mwh in self.components if unit["gsp_group"] == group]
        weighted = {"import": ZERO, "export": ZERO}
        for ccc, mwh in volumes:
            weighted[ccc["direction"]] += mwh * Fraction(ccc["scaling_weight"])
        for take in self.market.on("gsp_group_takes", self.period):
            if take["gsp_group"] == group and (both := sum(weighted.values())):
                unallocated = Fraction(take["mwh"]) - sum(sign(c) * mwh for c, mwh in volumes)
                if weighted["import"]:
                    self.factors[group, "import"] = 1 + unallocated / both
                if weighted["export"]:
                    self.factors[group, "export"] = 1 - unallocated / both
        for direction in weighted:
            factor = self.factors[group, direction]
            self.add("gsp_group_corrections", f"{direction}_factor", group, value=factor)

    def scaled(self, group: str, ccc: Row, mwh: Fraction) -> Fraction:
        factor = self.factors[group, ccc["direction"]]
        return mwh * (1 + (factor - 1) * Fraction(ccc["scaling_weight"]))

    def corrected(self, meter: Row, quality: str, mwh: Fraction) -> Fraction:
        parts = self.parts(meter, quality, mwh)
        return sum((self.scaled(meter["gsp_group"], *part) for part in parts), ZERO)

    def supplier_volumes(self) -> None:
        """Shares, BMUADV, Deemed Take and Cap Take (3.6.7, 6.3.1 to 6.6.1)."""
        for msid in self.metering.sharers(self.day):
            if share := self.metering.settled(msid, self.period):
                self.add("shared_meter_allocations", "kwh", msid, value=share.kwh)
        imports: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
        for unit, ccc, mwh in self.components:
            supplier = (unit["gsp_group"], unit["party_id"])
            demand = sign(ccc) * self.scaled(unit["gsp_group"], ccc, mwh)
            self.add("bm_unit_volumes", "allocated_demand_mwh", unit["bm_unit_id"], value=demand)
            self.add("supplier_takes", "deemed_take_mwh", *supplier, value=demand)
            if ccc["direction"] == "import":
                imports[supplier] += demand
        for supplier, mwh in imports.items():
            self.add("supplier_takes", "cap_take_mwh", *supplier, value=max(mwh, ZERO))

    def secondary_volumes(self) -> None:
        """VBMUDV, QVMD, VBMUSDV and SNBABSVD (3.12, 6.5.3 to 6.5.5)."""
        secondary = {name for name, unit in self.units.items() if unit["type"] == "secondary"}
        entities = self.baselines.holdings(self.day).in_unit
        for unit in secondary:
            for part in flexibility.secondary_demand(self.metering, entities(unit), self.period):
                demand = self.corrected(*part)
                self.add("secondary_bm_unit_volumes", "demand_mwh", unit, value=demand)
        allocated, undeliverable = deliveries.allocate(self.baselines, self.period)
        self.results.exceptions["undeliverable_volume"] |= undeliverable
        for party_id, unit, msid, mwh in allocated:
            self.add("meter_delivered_volumes", "delivered_mwh", party_id, msid, value=mwh)
            meter, volume = self.metering.received_or_zero(msid, self.period)
            losses = mwh * (self.market.loss_factor(meter, self.period) - 1)
            self.add("meter_delivered_volumes", "losses_mwh", party_id, msid, value=losses)
            corrected = self.corrected(meter, volume.quality, mwh)
            if unit in secondary:
                units = (unit, meter["bm_unit_id"])
                self.add("supplier_delivered_volumes", "delivered_mwh", *units, value=corrected)
            elif not unit:
                self.add("bm_unit_volumes", "absvd_mwh", meter["bm_unit_id"], value=corrected)

    def expected_volumes(self) -> None:
        """MBV, MBL, BEV, PSEV and SEV (5.3)."""
        for unit in self.units:
            for entity in self.baselines.holdings(self.day).baselined(unit):
                for column, value in self.baselines.of(entity, self.period)._asdict().items():
                    self.add("baselines", column, unit, entity.import_id, value=value)
            if expected := expected_volumes.of_unit(self.baselines, unit, self.period):
                for column, value in expected._asdict().items():
                    self.add("expected_volumes", column, unit, value=value)

    def corrected_import(self, meter_id: str) -> tuple[Row, Fraction]:
        meter, volume = self.metering.received_or_zero(meter_id, self.period)
        mwh = volume.kwh / 1000 if meter["direction"] == "import" else ZERO
        return meter, self.corrected(meter, volume.quality, mwh)

    def non_chargeable_demand(self, storage_proportions: dict[str, Fraction]) -> None:
        """NCSP, ADNCP and NCBMUD (3.13)."""
        proportions = {}
        for name, storage in storage_proportions.items():
            site = on_site.flows(self.metering, name, self.period)
            proportions[name] = share = on_site.non_chargeable_proportion(site, storage)
            self.add("on_site_allocations", "storage_proportion", name, value=storage)
            self.add("on_site_allocations", "non_chargeable_proportion", name, value=share)
        for row in declared(self.market, "emr_declarations", self.day):
            if row["role"] == "boundary":
                meter, mwh = self.corrected_import(row["meter_id"])
                mwh *= proportions.get(row["declaration_id"], 1)
                self.add("bm_unit_volumes", "non_chargeable_mwh", meter["bm_unit_id"], value=mwh)

    def non_final_demand(self) -> None:
        """SDBMU (11.4)."""
        for row in declared(self.market, "non_final_demand_declarations", self.day):
            meter, mwh = self.corrected_import(row["msid"])
            by_connection = {"U": "D", "W": "G"}.get(meter["connection_type"], "C")
            keys = (meter["bm_unit_id"], "F" if meter["domestic"] == "true" else by_connection)
            self.add("non_final_demand", "demand_mwh", *keys, value=mwh)
