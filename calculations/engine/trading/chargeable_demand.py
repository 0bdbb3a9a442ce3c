"""Gathers what chargeable demand is worked out from (Section T 8)."""

from collections.abc import Mapping
from fractions import Fraction

import polars as pl

from calculations.engine.trading.day import SUPPLIER_TYPES, TradingDay
from calculations.engine.trading.result_tables import CHARGEABLE_DEMAND
from calculations.rules.exact import EXACT, EXACT_PLACES, exact
from calculations.rules.grids import PERIOD
from calculations.rules.sites import levied_demand
from calculations.rules.trading.losses import Losses
from calculations.rules.trading.market import Unit
from registers.domain.quantities import round_half_away

ON = ["bm_unit_id", PERIOD]
VOLUMES = ("allocated_demand_mwh", "non_chargeable_mwh", "exempt_supply")
_SCHEMA = {
    "bm_unit_id": pl.String(),
    PERIOD: pl.Int32(),
    "supplier_id": pl.String(),
    **dict.fromkeys(VOLUMES, EXACT),
}


def _conformed(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(
        (pl.col(name) if name in rows else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in _SCHEMA.items()
    )


def _volumes(inputs: TradingDay) -> pl.DataFrame:
    """A Supplier BM Unit whose metered volume was loaded has that for its allocated demand."""
    rows = _conformed(inputs.volumes.get("bm_unit_volumes", pl.DataFrame(schema=_SCHEMA)))
    metered, exempt = inputs.frame("metered_volumes"), inputs.frame("exempt_supply")
    if len(metered) or len(exempt):
        units = inputs.frame("bm_units").filter(pl.col("type").is_in(SUPPLIER_TYPES))
        loaded = metered.join(rows, on="bm_unit_id", how="anti")
        given = [
            loaded.select(*ON, allocated_demand_mwh=-pl.col("mwh")),
            exempt.select(*ON, exempt_supply="mwh"),
        ]
        leads = units.select("bm_unit_id", supplier_id="party_id")
        rows = pl.concat([rows, *(_conformed(each.join(leads, on="bm_unit_id")) for each in given)])
        rows = rows.group_by(ON).agg(pl.col("supplier_id").first(), pl.col(VOLUMES).sum())
    return rows.with_columns(pl.col(VOLUMES).fill_null(0))


def _multipliers(inputs: TradingDay, losses: Mapping[int, Losses]) -> pl.DataFrame:
    """Each Supplier BM Unit's TLM and TLMO. Those of a Trading Unit and a zone share theirs."""
    kinds: dict[tuple[str, Fraction], tuple[int, Unit]] = {}
    members = [
        (name, kinds.setdefault((unit.trading_unit, unit.loss_factor), (len(kinds), unit))[0])
        for name, unit in inputs.units.items()
        if inputs.types[name] in SUPPLIER_TYPES
    ]
    values = [
        (
            kind,
            number,
            *(round_half_away(of(unit), EXACT_PLACES) for of in (each.multiplier, each.offset)),
        )
        for number, each in losses.items()
        for kind, unit in kinds.values()
    ]
    schema = {"kind": pl.Int32(), PERIOD: pl.Int32(), "tlm": EXACT, "offset": EXACT}
    units = pl.DataFrame(members, {"bm_unit_id": pl.String, "kind": pl.Int32}, orient="row")
    return units.join(pl.DataFrame(values, schema, orient="row"), on="kind")


def published(inputs: TradingDay, losses: Mapping[int, Losses] | None = None) -> pl.DataFrame:
    """The rows of the periods that have `losses`. With none it is the day's, with no losses."""
    rows = _volumes(inputs)
    if losses is None:
        rows = rows.with_columns(tlm=exact(1), offset=exact(0))
    else:
        rows = rows.filter(pl.col(PERIOD).is_in(list(losses)))
        rows = rows.join(_multipliers(inputs, losses), on=ON, how="left")
        rows = rows.with_columns(pl.col("tlm").fill_null(1), pl.col("offset").fill_null(0))
    return CHARGEABLE_DEMAND.publish(levied_demand.chargeable_demand(rows), inputs.day)
