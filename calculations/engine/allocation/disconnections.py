"""The volumes that Demand Disconnection Events took from each BM Unit."""

from datetime import date

import polars as pl

from calculations.engine.allocation.meters import CELL, Meters
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.lazy import step
from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes import disconnection
from calculations.rules.supplier_volumes.correction import as_demand
from registers.domain import calendar


class Disconnections:
    def __init__(self, suppliers: Suppliers) -> None:
        self.suppliers, self.inputs, self.day = suppliers, suppliers.inputs, suppliers.day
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

    @step
    def on_meters(self) -> pl.DataFrame:
        """Each meter's disconnected `mwh`. Actual, estimated and load-shaped volumes all serve."""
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
            .with_columns(
                reference_mwh=as_mwh(pl.col("reference_wh").fill_null(0)),
                metered_mwh=as_mwh(pl.col("wh").fill_null(0)),
            )
            .with_columns(
                mwh=disconnection.disconnection_volume(
                    pl.col("reference_mwh"),
                    pl.col("metered_mwh"),
                    pl.col("non_bm_stor_mwh"),
                    pl.col("segment"),
                )
            )
        )

    @step
    def classified(self) -> pl.DataFrame:
        return disconnection.classified(self.on_meters, self.suppliers.classes)

    @step
    def allocated(self) -> pl.DataFrame:
        """BM Unit Allocated Demand Disconnection Volume (BMUADDV, Annex S-3 6.5.2).

        Volumes are summed by class (Annex S-3 3.10.3, 3.10.7, 5.1.1A, 5.1.3), as are their losses
        (Annex S-3 3.10.4, 3.10.8, 5.2.1A), and corrected (Annex S-3 6.3.2). Export is subtracted.
        """
        sums = self.suppliers.correct_meters(
            lambda: self.on_meters.with_columns(mwh=as_demand(pl.col("mwh"))),
            "supplier_id",
            "supplier_bm_unit_id",
            kept_as="disconnected",
        )
        return sums.rename({"supplier_bm_unit_id": "bm_unit_id", "corrected": "disconnection_mwh"})
