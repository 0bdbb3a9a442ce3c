"""What one Party can work out of Section T, with no sight of the market's losses or its price."""

import polars as pl

from calculations.engine import settlement
from calculations.engine.table_description import ResultTable
from calculations.engine.trading import chargeable_demand, stage
from calculations.engine.trading.day import VOLUME_RESULTS, TradingDay
from calculations.engine.trading.result_tables import BY_NAME, CHARGEABLE_DEMAND
from calculations.engine.volumes import Volumes
from calculations.rules.grids import PERIOD, every_period
from registers.domain.tables import TABLES

#: The figures of a BM Unit that need the loss multiplier or the imbalance price.
NEEDING_THE_MARKET = ("tlm", "bm_cashflow_gbp", "non_delivery_charge_gbp")
#: Stands in for the Suppliers whose customers a Lead Party moves.
OTHER_SUPPLIER = "other Suppliers"


def _blanked(
    rows: pl.DataFrame, table: ResultTable, **unknown: pl.Expr | bool
) -> dict[str, pl.DataFrame]:
    blanks = (
        pl.when(where).then(None).otherwise(name).alias(name) for name, where in unknown.items()
    )
    return {table.name: rows.with_columns(blanks).select(table.columns)}


def of_supplier(volumes: Volumes, party_id: str) -> dict[str, pl.DataFrame]:
    """Final Demand, and chargeable demand before losses. Exempt supply needs the loss offset."""
    final_demand = settlement.RESULT_TABLES["final_demand"]
    own = final_demand.publish(volumes.sites.final_demand, volumes.day).filter(supplier_id=party_id)
    demand = {"bm_unit_volumes": settlement.volume_table(volumes, "bm_unit_volumes")}
    rows = chargeable_demand.published(stage.untraded_day(volumes.inputs, demand))
    is_exempt = pl.col("exempt_mwh") != 0
    return _blanked(own, final_demand) | _blanked(
        rows.filter(supplier_id=party_id),
        CHARGEABLE_DEMAND,
        chargeable_mwh=is_exempt,
        exempt_mwh=is_exempt,
        loss_adjusted_mwh=True,
    )


def of_lead_party(volumes: Volumes, party_id: str) -> dict[str, pl.DataFrame]:
    """Its Secondary BM Units' volumes and direct compensation, if it has given balancing data."""
    inputs, table = volumes.inputs, BY_NAME["bm_unit_charges"]
    if not stage.is_traded(inputs):
        return {}
    published = {name: settlement.volume_table(volumes, name) for name in VOLUME_RESULTS}
    own = inputs.table("bm_units", inputs.day).filter(party_id=party_id, type="secondary")
    others = published["supplier_delivered_volumes"].select(bm_unit_id="supplier_bm_unit_id")
    others = others.unique().with_columns(
        type=pl.lit("base"), party_id=pl.lit(OTHER_SUPPLIER), effective_from=inputs.day
    )
    # Some Supplier has Final Demand, and nothing that is shown depends on how much.
    funded = others.join(every_period(inputs.day), how="cross").select(
        "bm_unit_id", PERIOD, final_demand_mwh=1
    )
    tables = {name: inputs.table(name) for name in stage.INPUT_TABLES}
    tables["bm_units"] = pl.concat(map(TABLES["bm_units"].conform, (own, others)))
    day = TradingDay(inputs.day, tables, published | {"final_demand": funded})
    rows = stage.settle_day(day, [table.name]).tables[table.name].filter(party_id=party_id)
    return _blanked(rows, table, **dict.fromkeys(NEEDING_THE_MARKET, True))
