"""The volumes of declared sites: non-chargeable demand and Non-Final Demand."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from calculations.engine import day_calculation
from calculations.engine.allocation.meters import DESCRIBED, Meters
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.caches.refreshes import kept
from calculations.engine.lazy import step
from calculations.rules.sites import declarations, on_site
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS
from registers.domain import calendar


class Sites:
    flows = step(day_calculation.deemed_flows)
    storage_proportions = step(day_calculation.storage_proportions)
    allocations = step(day_calculation.non_chargeable_proportions)
    non_chargeable_consumption = step(day_calculation.non_chargeable_consumption)
    non_chargeable_sums = step(kept(day_calculation.non_chargeable_sums))
    non_chargeable = step(day_calculation.non_chargeable_demand)
    storage_sums = step(kept(day_calculation.storage_sums))
    non_final_demand = step(day_calculation.non_final_demand)
    final_demand = step(day_calculation.final_demand)

    def __init__(self, suppliers: Suppliers) -> None:
        self.suppliers, self.inputs, self.day = suppliers, suppliers.inputs, suppliers.day
        self.keeper = suppliers.keeper
        self._earlier: dict[date, tuple[pl.DataFrame, Meters]] = {}

    def declared_volumes(
        self, declared: pl.DataFrame, meters: Meters, described: Sequence[str] = DESCRIBED
    ) -> pl.DataFrame:
        """Each declared meter in each period. One that is in no register has no reading."""
        held = declarations.still_held(declared, meters.standing)
        columns = ("declaration_id", "supplier_id", "type", "role", "meter_id")
        return meters.metered(held.select(*columns, settlement_date=meters.day), described)

    @step
    def emr_volumes(self) -> pl.DataFrame:
        return self.declared_volumes(
            self.inputs.table("emr_declarations", self.day), self.suppliers.meters
        )

    @step
    def declarations(self) -> pl.DataFrame:
        """The day's EMR AMSID Declarations."""
        return (
            self.emr_volumes.filter(type="amsid").select("declaration_id", "supplier_id").unique()
        )

    @step
    def reference_days(self) -> list[date]:
        return [
            self.day - n * calendar.DAY
            for n in range(self.inputs.parameters.ncsp_reference_days, 0, -1)
        ]

    def _declared_on(self, day: date) -> tuple[pl.DataFrame, Meters]:
        """The meters of today's declarations on an earlier day, as they were declared then."""
        if day not in self._earlier:
            today = self.inputs.table("emr_declarations", self.day).filter(type="amsid")
            declared = self.inputs.table("emr_declarations", day).filter(
                pl.col("declaration_id").is_in(today["declaration_id"].implode()), type="amsid"
            )
            self._earlier[day] = declared, Meters(self.inputs, day, declared["meter_id"])
        return self._earlier[day]

    def volumes_on(self, day: date, described: Sequence[str] = DESCRIBED) -> pl.DataFrame:
        return self.declared_volumes(*self._declared_on(day), described)

    def held_on(self, day: date) -> pl.DataFrame:
        """The meters that those declarations held on an earlier day, with their loss factor ids."""
        declared, meters = self._declared_on(day)
        held = declarations.still_held(declared, meters.standing)
        return (
            held.select("declaration_id", "supplier_id", "meter_id", settlement_date=day)
            .join(self.declarations, on="declaration_id", how="semi")
            .join(meters.standing.select("meter_id", *LLF_KEYS), on="meter_id", how="left")
        )

    @step
    def reference_flows(self) -> pl.DataFrame:
        """Each site's deemed flows on those of its reference days that have any readings."""
        declared = "amsid" in self.inputs.table("emr_declarations", self.day)["type"]
        days = [day for day in self.reference_days if declared and self.inputs.reading_files(day)]
        if not days:
            return self.flows.clear()
        volumes = pl.concat(self.volumes_on(day, ["direction"]) for day in days)
        return on_site.deemed_flows(on_site.site_totals(volumes))

    @step
    def non_final_declared(self) -> pl.DataFrame:
        return self.inputs.table("non_final_demand_declarations", self.day).with_columns(
            meter_id="msid", type=pl.lit("msid"), role=pl.lit("boundary")
        )

    @step
    def non_final_volumes(self) -> pl.DataFrame:
        return self.declared_volumes(self.non_final_declared, self.suppliers.meters)
