"""The volumes that Demand Disconnection Events took from each BM Unit."""

from datetime import date

import polars as pl

from calculations.engine import day_calculation
from calculations.engine.allocation.meters import CELL, Meters
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.caches.refreshes import kept
from calculations.engine.lazy import step
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes import disconnection
from registers.domain import calendar


class Disconnections:
    on_meters = step(day_calculation.disconnected_meters)
    sums = step(kept(day_calculation.disconnection_sums))
    allocated = step(day_calculation.disconnected_demand)

    def __init__(self, suppliers: Suppliers) -> None:
        self.suppliers, self.inputs, self.day = suppliers, suppliers.inputs, suppliers.day
        self.keeper = suppliers.keeper
        self.impacted = disconnection.impacted_periods(
            self.inputs.table("demand_disconnections", self.day)
        )

    def with_reference(self, day: date) -> pl.DataFrame:
        """The periods that take this reference day, with its volume then or in its last period."""
        impacted = self.impacted.filter(reference_date=day)
        ids = impacted["meter_id"].to_list()
        normal = Meters(self.inputs, day, ids, shapes=self.suppliers.shapes).settled(ids)
        return impacted.with_columns(
            like=pl.col(PERIOD).clip(upper_bound=calendar.period_count(day))
        ).join(
            normal.select(
                "meter_id", like=PERIOD, reference_wh="wh", reference_received="received"
            ),
            on=["meter_id", "like"],
            how="left",
        )

    def with_volumes(self) -> pl.DataFrame:
        """Each meter's volume on both days. Actual, estimated and load-shaped volumes all serve."""
        meters = self.suppliers.meters
        reserve = self.inputs.table("non_bm_stor_volumes", self.day)
        impacted = pl.concat(map(self.with_reference, self.impacted["reference_date"].unique()))
        settled = meters.settled(impacted["meter_id"].to_list())
        return (
            meters.metered(impacted)
            .drop_nulls("mwh")
            .join(settled.select(*CELL, "wh"), on=CELL, how="left")
            .join(
                reserve.select(PERIOD, meter_id="msid", non_bm_stor_mwh="mwh"), on=CELL, how="left"
            )
        )

    @step
    def classified(self) -> pl.DataFrame:
        return disconnection.classified(self.on_meters, self.suppliers.classes)
