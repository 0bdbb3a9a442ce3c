"""A Settlement Day's calculation, in the order of its sums. Read it from top to bottom.

Each function is a step. It calls a rule, on the run's inputs and on the results of steps above it.
The stages in `allocation/` gather those inputs, and hold each step's result once it is first asked
for. So steps that need nothing of each other run side by side, and a cache can wrap any of them.

Where a stage holds a result under another name than its step's, that name stands beside the step.
`volumes.py` makes the rows of the published tables from these results.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from calculations.engine.allocation import mapping
from calculations.engine.trading import stage as trading
from calculations.rules.flexibility import delivered_by_supplier, delivered_volumes, portfolios
from calculations.rules.grids import Grid
from calculations.rules.sites import declarations, levied_demand, on_site
from calculations.rules.supplier_volumes import correction, disconnection
from calculations.rules.supplier_volumes.subtotals import UNIT, Subtotals
from registers.domain import calendar

if TYPE_CHECKING:
    from calculations.engine.allocation.disconnections import Disconnections
    from calculations.engine.allocation.flexibility import Flexibility
    from calculations.engine.allocation.sites import Sites
    from calculations.engine.allocation.suppliers import Suppliers
    from calculations.engine.inputs import Inputs
    from calculations.engine.trading.rows import Tables

# 1. The whole market. The map stage has already summed the readings and their line losses by BM
#    Unit and kind of meter, into `market.summary` (Annex S-3 3.7.3, 3.7.8).


def load_shapes(market: Suppliers) -> pl.DataFrame:  # market.day_shapes
    # Annex S-3 3.5: the average meter of each category, from the readings that came.
    return market.shapes.of_settlement_day(market.day)


def defaulted(market: Suppliers) -> list[Grid]:
    # Annex S-3 3.7.5: each missing reading takes its load shape. The Wh, and the losses on them.
    unshared = market.summary.subtotals
    return market.defaults(unshared.tally.missing, unshared.missing_losses)


def shares(market: Suppliers) -> Subtotals:  # market.share_subtotals
    # Annex S-3 3.6, BSCP550: a shared meter is split by its schedule, and each share is a meter.
    return Subtotals.of(market.of_shares, mapping.loss_rates(market.inputs, market.day))


def subtotals(market: Suppliers) -> Subtotals:
    # Annex S-3 3.7.4: the shares join the other meters.
    return Subtotals.concat([market.summary.subtotals, market.share_subtotals])


def consumption(market: Suppliers) -> Grid:  # market.wh
    # Annex S-3 3.7.3: Settlement Period Consumption, read or defaulted.
    defaulted_wh, _ = market.defaulted
    return Grid.concat([market.subtotals.tally.wh, defaulted_wh])


def components(market: Suppliers) -> Grid:
    # Annex S-3 3.7.6 to 3.7.8: each BM Unit's consumption and losses, by class.
    return market.components_by(UNIT)


# 2. GSP Group Correction brings each GSP Group's metered volume to its Take.


def weighed(market: Suppliers) -> pl.DataFrame:
    # Annex S-3 6.2.1: each class counts by its scaling weight.
    return correction.weigh_components(market.components)


def takes(market: Suppliers) -> pl.DataFrame:
    # Annex S-3 8.1.2: the Take of this run's type.
    given = market.inputs.table("gsp_group_takes", market.day)
    return correction.takes_for(market.inputs.pins.run_type, given)


def correction_factors(market: Suppliers) -> pl.DataFrame:  # market.factors
    # Annex S-3 6.2.1: GCFI and GCFE.
    return correction.correction_factors(market.weighed, market.takes)


def allocated_demand(market: Suppliers) -> pl.DataFrame:  # market.demand
    # Annex S-3 6.3.1, 6.5.1: BMUADV.
    return correction.allocated_demand(correction.correct(market.weighed, market.factors))


def supplier_takes(market: Suppliers) -> pl.DataFrame:
    # Annex S-3 6.4.1, 6.6.1: each Supplier's Deemed Take and Cap Take.
    return correction.supplier_takes(market.demand)


# 3. Secondary BM Units. From here on meters are settled one by one. Their volumes and losses are
#    summed by class, and then corrected by the factors above.


def secondary_sums(stage: Flexibility) -> pl.DataFrame:  # stage.by_class
    # Annex S-3 5.1.1C, 5.2.2: the meters of each unit's pairs and assets.
    metered, qualities = stage.metered
    loss_rates = mapping.loss_rates(stage.inputs, stage.day)
    return portfolios.secondary_sums(metered, qualities, loss_rates)


def secondary_demand(stage: Flexibility) -> pl.DataFrame:  # stage.demand
    # Annex S-3 6.5.3: VBMUDV.
    market = stage.suppliers
    return portfolios.secondary_demand(stage.by_class, market.classes, market.factors)


# 4. Delivered volumes.


def pair_volumes(stage: Flexibility) -> pl.DataFrame:
    # Annex S-3 3.12.1, 5.3: what each pair delivered, as submitted or against its baseline.
    return delivered_volumes.pair_volumes(stage.routed())


def allocated_volumes(stage: Flexibility) -> pl.DataFrame:  # stage.allocated
    # Annex S-3 3.12.6 to 3.12.8: between its Import and Export MSIDs.
    return delivered_volumes.allocate(stage.pair_volumes)


def delivered_on_meters(stage: Flexibility) -> pl.DataFrame:  # stage.on_meters
    # Annex S-3 5.1.1D, 5.2.3: each MSID's part, with its line losses.
    volumes = stage.suppliers.meters.metered(delivered_volumes.meter_volumes(stage.allocated))
    return volumes.with_columns(losses=correction.line_losses(pl.col("mwh"), pl.col("llf")))


def consented(stage: Flexibility) -> pl.DataFrame:
    # Annex S-3 5.1.7, 5.2.5: what its Supplier may be told.
    required = stage.inputs.parameters.consent_required
    return delivered_by_supplier.consented(stage.on_meters, consent_required=required)


def delivered_sums(stage: Flexibility) -> pl.DataFrame:
    # Annex S-3 5.1.5: for each Secondary BM Unit, by Supplier BM Unit.
    return delivered_by_supplier.secondary_sums(stage.on_meters, stage.units)


def supplier_delivered(stage: Flexibility) -> pl.DataFrame:
    # Annex S-3 6.5.4: VBMUSDV.
    sums, market = stage.delivered_sums, stage.suppliers
    return delivered_by_supplier.supplier_delivered(sums, market.classes, market.factors)


def netso_sums(stage: Flexibility) -> pl.DataFrame:
    # Annex S-3 5.1.6: the same for the NETSO's pairs.
    return delivered_by_supplier.netso_sums(stage.on_meters)


def absvd(stage: Flexibility) -> pl.DataFrame:
    # Annex S-3 6.5.5: SNBABSVD.
    market = stage.suppliers
    return delivered_by_supplier.absvd(stage.netso_sums, market.classes, market.factors)


# 5. Declared sites.


def deemed_flows(sites: Sites) -> pl.DataFrame:  # sites.flows
    # On-Site Methodology Steps 0 and 1: where power is deemed to have flowed.
    return on_site.deemed_flows(on_site.site_totals(sites.emr_volumes.filter(type="amsid")))


def storage_proportions(sites: Sites) -> pl.DataFrame:
    # On-Site Methodology Step 2: NCSP, from the same flows on the reference days.
    periods = sum(map(calendar.period_count, sites.reference_days))
    default = sites.inputs.parameters.ncsp_default
    return on_site.storage_proportions(sites.declarations, sites.reference_flows, periods, default)


def non_chargeable_proportions(sites: Sites) -> pl.DataFrame:  # sites.allocations
    # Annex S-3 3.13.2: ADNCP.
    flows = sites.flows.join(sites.declarations, on="declaration_id")
    return on_site.non_chargeable_proportions(flows, sites.storage_proportions)


def non_chargeable_consumption(sites: Sites) -> pl.DataFrame:
    # Annex S-3 3.13.1, 3.13.2: NCMC.
    return declarations.non_chargeable_consumption(sites.emr_volumes, sites.allocations)


def non_chargeable_sums(sites: Sites) -> pl.DataFrame:
    # Annex S-3 3.13.3, 3.13.4.
    return declarations.non_chargeable_sums(sites.non_chargeable_consumption)


def non_chargeable_demand(sites: Sites) -> pl.DataFrame:  # sites.non_chargeable
    # Annex S-3 3.13.5, 3.13.6: NCBMUD.
    sums, market = sites.non_chargeable_sums, sites.suppliers
    return declarations.non_chargeable_demand(sums, market.classes, market.factors)


def storage_sums(sites: Sites) -> pl.DataFrame:
    # Annex S-3 11.4.3 to 11.4.5: the import of Non-Final Demand Declarations.
    return declarations.storage_sums(sites.non_final_volumes)


def non_final_demand(sites: Sites) -> pl.DataFrame:
    # Annex S-3 11.4.7, 11.4.8: SDBMU.
    market = sites.suppliers
    return declarations.gross_storage_demand(sites.storage_sums, market.classes, market.factors)


def final_demand(sites: Sites) -> pl.DataFrame:
    # Section T 4.11.1: FD.
    return levied_demand.final_demand(sites.suppliers.demand, sites.non_final_demand)


# 6. Demand disconnection.


def disconnected_meters(stage: Disconnections) -> pl.DataFrame:  # stage.on_meters
    # Annex S-3 3.10.2, 3.10.6: each meter's reference day, less the day itself.
    return disconnection.meter_volumes(stage.with_volumes())


def disconnection_sums(stage: Disconnections) -> pl.DataFrame:  # stage.sums
    # Annex S-3 3.10.3, 3.10.4, 3.10.7, 3.10.8.
    return disconnection.unit_sums(stage.on_meters)


def disconnected_demand(stage: Disconnections) -> pl.DataFrame:  # stage.allocated
    # Annex S-3 6.3.2, 6.5.2: BMUADDV.
    market = stage.suppliers
    return disconnection.allocated(stage.sums, market.classes, market.factors)


# 7. Trading Charges.


def trading_charges(
    inputs: Inputs, volumes: Tables, sharing: trading.Sharing | None = None
) -> trading.Traded:
    # Section T, on the volumes above as they are published. Each period is settled whole, in the
    # order that `rules/trading/period.py` shows. Chargeable demand follows, for every day.
    return trading.settle(inputs, volumes, sharing=sharing)
