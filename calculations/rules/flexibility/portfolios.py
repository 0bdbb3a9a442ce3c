"""Which meters make up each Secondary BM Unit, and its demand (Annex S-3 5.1.1C to 5.1.4A)."""

from itertools import product

import numpy as np
import polars as pl

from calculations.rules.grids import Cells, Grid
from calculations.rules.supplier_volumes.correction import as_demand, correct_sums, sum_meter_grid
from registers.domain.quantities import QUALITIES

#: A pair, an asset or a differencing scheme within a BM Unit, named by its first import meter.
GROUP = ("party_id", "bm_unit_id", "import_id")
UNIT = ("party_id", "bm_unit_id")
#: By whether a volume is import.
DIRECTIONS = ("export", "import")


def active(rows: pl.DataFrame) -> pl.DataFrame:
    """Inactive pairs count for nothing (Annex S-3 3.12.1, 5.1.1C)."""
    return rows.filter(pl.col("status") != "inactive")


def stranding(rows: pl.DataFrame, kind: str, where: pl.Expr) -> pl.DataFrame:
    """Make some pairs or assets inactive for the day, with the exception's kind as `stranded`."""
    now = where.fill_null(False) & (pl.col("status") != "inactive")
    before = pl.col("stranded") if "stranded" in rows else pl.lit(None, pl.String)
    return rows.with_columns(
        stranded=pl.when(now).then(pl.lit(kind)).otherwise(before),
        status=pl.when(now).then(pl.lit("inactive")).otherwise("status"),
    )


def while_led(rows: pl.DataFrame, units: pl.DataFrame, exempt: pl.Expr) -> pl.DataFrame:
    """A pair or asset counts only while its Party leads its BM Unit, one of the day's `units`."""
    on = ["party_id", "bm_unit_id"]
    led = units.select(*on, unit_type="type").unique(on)
    rows = rows.join(led, on=on, how="left", maintain_order="left")
    return stranding(rows, "not_lead_party", pl.col("unit_type").is_null() & ~exempt)


def while_supplied(pairs: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """A pair in a Supplier's own BM Unit counts only while that Supplier has its Import MSID.

    A baselined one must also settle in that unit, whose metered volume its baseline is set against.
    """
    settled = meters.select("supplier_id", import_msid="meter_id", settled_in="bm_unit_id")
    elsewhere = (pl.col("supplier_id") != pl.col("party_id")) | (
        (pl.col("status") == "baselined") & (pl.col("settled_in") != pl.col("bm_unit_id"))
    )
    rows = pairs.join(settled, on="import_msid", how="left", maintain_order="left")
    of_supplier = pl.col("unit_type").is_in(["base", "additional"])
    return stranding(rows, "pair_outside_bm_unit", of_supplier & elsewhere).select(pairs.columns)


def differencing_schemes(pairs: pl.DataFrame, assets: pl.DataFrame) -> pl.DataFrame:
    """Each differencing pair and asset, with its scheme's lowest Import MSID as import_id.

    A scheme is all the pairs and assets that are linked, however indirectly, by an asset sitting
    behind a pair (Annex S-3 5.1.1CA). An asset with no pair to be subtracted from is left out.
    """
    unit = ["party_id", "bm_unit_id"]
    boundary = pairs.filter(use="differencing").with_columns(import_id="import_msid")
    links = (
        assets.filter(use="differencing")
        .select(*unit, "import_amsid", import_msid="boundary_msids")
        .explode("import_msid")
        .join(boundary.select(*unit, "import_msid", "import_id"), on=[*unit, "import_msid"])
    )
    lowest = pl.col("import_id").min()
    while True:
        spread = links.with_columns(lowest.over(*unit, "import_amsid"))
        spread = spread.with_columns(lowest.over(*unit, "import_msid"))
        if spread.equals(links):
            break
        links = spread
    boundary = boundary.update(
        links.unique([*unit, "import_msid"]).drop("import_amsid"), on=[*unit, "import_msid"]
    )
    behind = assets.filter(use="differencing").join(
        links.select(*GROUP, "import_amsid").unique(), on=[*unit, "import_amsid"]
    )
    return pl.concat([_meters(boundary, "msid", 1), _meters(behind, "amsid", -1)])


def portfolios(pairs: pl.DataFrame, assets: pl.DataFrame) -> pl.DataFrame:
    """A row for each meter that a Secondary BM Unit adds (sign 1) or subtracts (sign -1).

    It adds its boundary pairs, its metered assets, and its differencing schemes' boundary meters
    less their assets. A pair whose use is asset metering adds nothing (Annex S-3 5.1.4, 5.1.4A).
    """
    boundary = pairs.filter(use="boundary").with_columns(import_id="import_msid")
    metered = assets.filter(use="asset_metering").with_columns(import_id="import_amsid")
    return pl.concat(
        [
            _meters(boundary, "msid", 1),
            _meters(metered, "amsid", 1),
            differencing_schemes(pairs, assets),
        ]
    ).with_columns(pl.col("baselined").any().over(GROUP))


def _meters(rows: pl.DataFrame, kind: str, sign: int) -> pl.DataFrame:
    return (
        rows.select(
            *GROUP,
            "use",
            baselined=pl.col("status") == "baselined",
            sign=pl.lit(sign, pl.Int8),
            meter_id=pl.concat_list(f"import_{kind}", f"export_{kind}"),
        )
        .explode("meter_id")
        .drop_nulls("meter_id")
    )


def secondary_consumption(metered: Grid) -> tuple[Grid, Cells]:
    """Each meter's Wh of demand in its Secondary BM Unit (Annex S-3 5.1.1B, 5.1.1BA, 5.1.1C).

    Beside it is whether each cell goes in the import classes. A differencing scheme goes wholly in
    them if its net import before losses is zero or more, and otherwise in the export classes.
    """
    keys = metered.keys
    demand = metered.times(keys.select(as_demand(pl.col("sign"))).to_series().to_numpy())
    as_import = np.tile((keys["direction"] == "import").to_numpy(), (metered.periods, 1))
    differenced = (keys["use"] == "differencing").to_numpy()
    schemes = demand.filter(use="differencing")
    net_import = schemes.sum_by(GROUP).look_up(schemes.keys, absent=0)
    as_import[:, differenced] = net_import >= 0
    return demand, as_import


def secondary_sums(metered: Grid, qualities: Cells, loss_rates: Grid) -> pl.DataFrame:
    """Each Secondary BM Unit's `mwh` and line `losses` in each class (P344 BR5.4)."""
    demand, as_import = secondary_consumption(metered)
    classes = pl.DataFrame(product(QUALITIES, DIRECTIONS), ["quality", "direction"], orient="row")
    classed = demand.split(qualities * len(DIRECTIONS) + as_import, classes)
    return sum_meter_grid(classed, loss_rates, UNIT)


def secondary_demand(
    sums: pl.DataFrame, classes: pl.DataFrame, factors: pl.DataFrame
) -> pl.DataFrame:
    """Secondary BM Unit Demand Volume (VBMUDV, Annex S-3 6.3.4, 6.5.3; P344 BR5.6, BR5.7)."""
    return correct_sums(sums, UNIT, classes, factors).rename({"corrected": "demand_mwh"})
