"""A day's volume allocation: its stages, checks and exceptions, and the rows of its tables."""

from collections.abc import Iterator

import polars as pl

from calculations.engine.allocation import poorly_read
from calculations.engine.allocation.disconnections import Disconnections
from calculations.engine.allocation.flexibility import Flexibility
from calculations.engine.allocation.sites import Sites
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.caches.refreshes import kept, kept_records
from calculations.engine.exceptions import default_findings, findings
from calculations.engine.inputs import Inputs
from calculations.rules import checks
from calculations.rules.checks import Check
from calculations.rules.exact import as_kwh, as_mwh
from calculations.rules.flexibility import delivered_volumes
from calculations.rules.grids import PERIOD, Grid
from calculations.rules.sites import declarations, on_site
from calculations.rules.supplier_volumes import (
    aggregation,
    correction,
    data_quality,
    disconnection,
    duos,
    load_shapes,
)
from calculations.rules.supplier_volumes.classes import CLASS_KEYS
from calculations.rules.supplier_volumes.subtotals import UNIT
from registers.domain.findings import Finding

NO_COUNT = -1


class Volumes:
    """Each method gives a table's exact figures, or None where the day has nothing of the kind."""

    def __init__(self, inputs: Inputs, suppliers: Suppliers | None = None) -> None:
        self.inputs, self.day = inputs, inputs.day
        self.suppliers = suppliers or Suppliers(inputs)
        self.keeper = self.suppliers.keeper
        self.flexibility = Flexibility(self.suppliers)
        self.sites = Sites(self.suppliers)
        self.disconnections = Disconnections(self.suppliers)

    def checks(self) -> list[Check]:
        suppliers = self.suppliers
        return [
            checks.demand_sums_to_take(suppliers.demand, suppliers.factors),
            *kept_records(Check, Volumes._checks_of_named_meters)(self),
        ]

    def _checks_of_named_meters(self) -> Iterator[Check]:
        meters = self.suppliers.meters
        yield checks.shares_sum_to_reading(meters.splits[0], meters.whole)
        yield checks.allocations_sum_to_delivered(self.flexibility.allocated)
        yield checks.proportions_in_range(self.sites.allocations)

    def findings(self) -> Iterator[Finding]:
        yield from findings.of_loss_factors(self.suppliers)
        yield from findings.of_takes(self.suppliers)
        yield from default_findings.of_secondary_units(self.flexibility)
        yield from findings.of_classes(self.suppliers, self.kinds_of_named_meters())
        yield from findings.of_categories(self.suppliers)
        yield from default_findings.of_defaulted_readings(self.suppliers)
        yield from findings.of_misplaced_meters(self.suppliers)
        yield from findings.of_base_units(self.suppliers)
        yield from findings.of_strays(self.suppliers)
        yield from kept_records(Finding, Volumes._of_named_meters)(self)

    @kept
    def kinds_of_named_meters(self) -> pl.DataFrame:
        """What decides the class of each volume that is corrected apart from Suppliers' demand."""
        volumes = [self.flexibility.on_meters]
        if len(self.disconnections.impacted):
            volumes.append(self.disconnections.on_meters)
        volumes = [self.flexibility.by_class, *(v.filter(pl.col("mwh") != 0) for v in volumes)]
        return pl.concat(rows.select(CLASS_KEYS).unique() for rows in volumes)

    def _of_named_meters(self) -> Iterator[Finding]:
        yield from findings.of_shared_meters(self.suppliers)
        yield from findings.of_pairs(self.flexibility)
        yield from findings.of_holdings(self.flexibility)
        yield from findings.of_baselines(self.flexibility)
        yield from findings.of_declarations(self.sites)
        yield from findings.of_missing_readings(self.flexibility, self.sites)
        yield from default_findings.of_defaulted_shares(self.suppliers)
        yield from default_findings.of_schedules(self.suppliers.meters)
        yield from default_findings.of_reference_days(self.sites)
        yield from default_findings.of_parameters(self.sites)
        yield from default_findings.of_disconnections(self.disconnections)

    def bm_unit_volumes(self) -> pl.DataFrame:
        on = ["bm_unit_id", PERIOD]
        return (
            self.suppliers.demand.join(self.sites.non_chargeable, on=on, how="left")
            .join(self.flexibility.absvd, on=on, how="left")
            .with_columns(pl.col("non_chargeable_mwh", "absvd_mwh").fill_null(0))
        )

    def supplier_takes(self) -> pl.DataFrame:
        return self.suppliers.supplier_takes

    def gsp_group_corrections(self) -> pl.DataFrame:
        return self.suppliers.factors

    def load_shapes(self) -> pl.DataFrame:
        return self.suppliers.day_shapes.with_columns(kwh=as_kwh(pl.col("wh")))

    def shared_meter_allocations(self) -> pl.DataFrame:
        return self._with_supplier(self.suppliers.meters.shares)

    def shared_meter_totals(self) -> pl.DataFrame:
        return self._with_supplier(self.suppliers.meters.whole)

    def _with_supplier(self, volumes: pl.DataFrame) -> pl.DataFrame:
        suppliers = self.suppliers.meters.standing.select("meter_id", "supplier_id")
        volumes = volumes.join(suppliers, on="meter_id", how="left")
        return volumes.with_columns(msid="meter_id", kwh=as_kwh(pl.col("wh")))

    def disconnection_volumes(self) -> pl.DataFrame | None:
        return self.disconnections.allocated if len(self.disconnections.impacted) else None

    def meter_disconnection_volumes(self) -> pl.DataFrame | None:
        if self.disconnections.impacted.is_empty():
            return None
        return self.disconnections.on_meters.rename({"meter_id": "msid", "mwh": "disconnected_mwh"})

    def disconnection_components(self) -> pl.DataFrame | None:
        if self.disconnections.impacted.is_empty():
            return None
        return disconnection.by_class(self.disconnections.classified)

    def secondary_bm_unit_volumes(self) -> pl.DataFrame:
        return self.flexibility.demand

    def supplier_delivered_volumes(self) -> pl.DataFrame:
        return self.flexibility.supplier_delivered

    def meter_delivered_volumes(self) -> pl.DataFrame:
        return _by_meter(self.flexibility.on_meters, "party_id")

    def consented_delivered_volumes(self) -> pl.DataFrame:
        service = pl.when("netso").then(pl.lit("netso")).otherwise(pl.lit("lead_party"))
        return _by_meter(
            self.flexibility.consented.with_columns(service=service), "supplier_id", "service"
        )

    def consented_delivered_components(self) -> pl.DataFrame:
        consented = self.flexibility.consented
        return delivered_volumes.by_unit_and_class(consented, self.suppliers.classes)

    def secondary_meter_volumes(self) -> pl.DataFrame:
        """Each meter's volume and losses (Annex S-3 5.1.4A, 5.2.2; P344 BR5.5)."""
        return self.flexibility.meter_volumes().rename(
            {"mwh": "demand_mwh", "losses": "losses_mwh"}
        )

    def baselines(self) -> pl.DataFrame | None:
        if self.flexibility.baselining.members.is_empty():
            return None
        named = pl.col("baseline", "delivered", "adjustment", "losses").name.suffix("_mwh")
        return self.flexibility.baselining.baselines.with_columns(named, metered_mwh="mwh")

    def expected_volumes(self) -> pl.DataFrame | None:
        rows = self._expected()
        return rows if rows.width else None

    @kept
    def _expected(self) -> pl.DataFrame:
        baselining = self.flexibility.baselining
        return baselining.expected if len(baselining.members) else pl.DataFrame()

    def on_site_allocations(self) -> pl.DataFrame:
        return self.sites.allocations

    def on_site_flows(self) -> pl.DataFrame:
        flows = pl.col(*on_site.TOTALS, "other_import", "other_export", *on_site.FLOWS)
        return self.sites.allocations.with_columns(flows.name.suffix("_mwh"))

    def declaration_volumes(self) -> pl.DataFrame:
        sites = self.sites
        return declarations.declaration_volumes(sites.emr_volumes, sites.non_chargeable_consumption)

    def non_final_demand(self) -> pl.DataFrame:
        return self.sites.non_final_demand

    def final_demand(self) -> pl.DataFrame | None:
        return self.sites.final_demand if len(self.flexibility.trading_units) else None

    def corrected_components(self) -> pl.DataFrame:
        suppliers = self.suppliers
        counts = aggregation.meter_counts(
            suppliers.subtotals.tally, suppliers.classes, self.inputs.parameters
        )
        wh = suppliers.components.in_order(["bm_unit_id", "ccc_id", "supplier_id"])
        # A class of losses has no count.
        meters = counts.sum_by([*UNIT, "ccc_id"]).look_up(wh.keys, absent=NO_COUNT)
        wanted = (wh.cells != 0) | (meters > 0)
        return (
            correction.corrected_components(wh, suppliers.factors, wanted)
            .hstack([pl.Series("meters", meters[wanted], pl.Int64).replace(NO_COUNT, None)])
            .rename({"mwh": "uncorrected_mwh", "corrected": "corrected_mwh"})
        )

    def supplier_consumption(self) -> pl.DataFrame:
        by = ("gsp_group", "supplier_id")
        sums = self.suppliers.components_by(by).in_order([*by, "ccc_id"])
        rows = sums.rows_where(sums.cells != 0, "wh")
        return rows.with_columns(uncorrected_mwh=as_mwh(pl.col("wh")))

    def wh_by_source(self) -> dict[str, Grid]:
        suppliers = self.suppliers
        return data_quality.by_source(suppliers.subtotals.tally.wh, suppliers.defaulted[0])

    def supplier_data_quality(self) -> pl.DataFrame:
        return data_quality.day_totals(self.wh_by_source())

    def poorly_read_meters(self) -> pl.DataFrame:
        return poorly_read.meters(self.suppliers)

    def duos_volumes(self) -> pl.DataFrame:
        return duos.period_volumes(self.suppliers.duos_wh, self.suppliers.duos_tally)

    def duos_daily_volumes(self) -> pl.DataFrame:
        return duos.daily_volumes(self.suppliers.duos_wh)

    def load_shape_totals(self) -> pl.DataFrame:
        totals = load_shapes.rolling_totals(self.suppliers.shapes.daily_totals(self.day), self.day)
        wh = pl.exclude("category_id", "utc_date", "days_in_year")
        return totals.with_columns(as_kwh(wh).name.suffix("_kwh"))


def _by_meter(volumes: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return volumes.group_by(*keys, PERIOD, msid="meter_id").agg(
        delivered_mwh=pl.col("mwh").sum(), losses_mwh=pl.col("losses").sum()
    )
