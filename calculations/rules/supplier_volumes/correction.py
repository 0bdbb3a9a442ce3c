"""GSP Group Correction, and the volumes that follow from it (Annex S-3 6)."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from calculations.rules.exact import MILLION, as_mwh, exact, millionths
from calculations.rules.formula import Formula
from calculations.rules.grids import PERIOD, Cells, Grid, sum_together
from calculations.rules.supplier_volumes.classes import CLASS_KEYS, classify
from calculations.rules.supplier_volumes.subtotals import UNIT
from registers.domain.tables.metering import RUN_TYPES

IS_IMPORT = pl.col("direction") == "import"

CORRECTED = Formula("volume + (factor - 1) * weighted")
LINE_LOSSES = Formula("(llf - 1) * volume")
WEIGHTED = Formula("volume * weight")
CAP_TAKE = Formula("max(sum, 0)")
FACTORS = {
    direction: Formula(
        f"1 {sign} (take - metered) / (weighted_import + weighted_export)"
        f" if weighted_{direction} != 0 and weighted_import + weighted_export != 0 else 1"
    )
    for direction, sign in (("import", "+"), ("export", "-"))
}


def corrected(volume: pl.Expr, weighted: pl.Expr, factor: pl.Expr) -> pl.Expr:
    """volume * (1 + (factor - 1) * weight), where `weighted` is volume * weight (Annex S-3 6.3.1).

    Written so, it serves a sum over several classes as well as it does one class.
    """
    return CORRECTED.column(volume=volume, weighted=weighted, factor=factor)


def as_demand(volume: pl.Expr) -> pl.Expr:
    """Import counts as positive and export as negative (Annex S-3 6.5.1)."""
    return pl.when(IS_IMPORT).then(volume).otherwise(-volume)


def weigh_components(components: Grid) -> pl.DataFrame:
    """Each BM Unit's `mwh` and `weighted` volume by direction, from its Wh by class."""
    keys = [*UNIT, "direction"]
    weights = components.keys.select(millionths(pl.col("weight"))).to_series().to_numpy()
    sums, weighted = sum_together(keys, components, components.times(weights))
    return (
        sums.to_rows("mwh")
        .with_columns(weighted.values("weighted"))
        .with_columns(as_mwh(pl.col("mwh")), as_mwh(pl.col("weighted"), MILLION))
    )


def correction_factors(volumes: pl.DataFrame, takes: pl.DataFrame) -> pl.DataFrame:
    """Each GSP Group's factors for import and export (GCFI, GCFE, Annex S-3 6.1.1, 6.2.1).

    Unallocated demand is shared between import and export in proportion to their weighted
    volumes, so (d) to (g) come to one rate. A factor is 1 without a Take or a weighted volume.
    """
    return (
        volumes.group_by("gsp_group", PERIOD)
        .agg(
            metered=as_demand(pl.col("mwh")).sum(),
            weighted_import=pl.col("weighted").filter(IS_IMPORT).sum(),
            weighted_export=pl.col("weighted").filter(~IS_IMPORT).sum(),
        )
        .join(
            takes.select("gsp_group", PERIOD, take=exact(pl.col("mwh"))),
            on=["gsp_group", PERIOD],
            how="full",
            coalesce=True,
        )
        .with_columns(pl.col("metered", "weighted_import", "weighted_export").fill_null(0))
        .with_columns(unallocated=pl.col("take") - pl.col("metered"))
        .with_columns(factor.column().alias(f"{side}_factor") for side, factor in FACTORS.items())
    )


def takes_for(run_type: str, takes: pl.DataFrame) -> pl.DataFrame:
    """The Take of the run's own type where there is one (Annex S-3 8.1.2).

    Otherwise it is the one given for no particular run, or else the latest earlier run's. An
    indicative result takes the latest there is.
    """
    if run_type in RUN_TYPES:
        preference = [run_type, "", *reversed(RUN_TYPES[: RUN_TYPES.index(run_type)])]
    else:
        preference = [*reversed(RUN_TYPES), ""]
    ranks = {name: rank for rank, name in enumerate(preference)}
    rank = pl.col("run_type").fill_null("").replace_strict(ranks, default=None)
    return takes.filter(rank.is_not_null()).sort(rank).unique(["gsp_group", PERIOD], keep="first")


def correct(volumes: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """Add `corrected` to rows of `mwh` and `weighted`, by their group's and direction's factor."""
    return _with_factors(volumes, factors).with_columns(
        corrected=corrected(pl.col("mwh"), pl.col("weighted"), pl.col("correction_factor"))
    )


def _with_factors(volumes: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    on = ["gsp_group", PERIOD]
    factor = pl.when(IS_IMPORT).then("import_factor").otherwise("export_factor").fill_null(1)
    return (
        volumes.join(factors.select(*on, "import_factor", "export_factor"), on=on, how="left")
        .with_columns(correction_factor=factor)
        .drop("import_factor", "export_factor")
    )


def line_losses(mwh: pl.Expr, llf: pl.Expr) -> pl.Expr:
    """(LLF - 1) * volume (Annex S-3 5.2.2, 5.2.3, 5.2.4)."""
    return LINE_LOSSES.column(llf=llf, volume=mwh)


def sum_meters(volumes: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Meters' `mwh` and `losses` for each of `by`, class and period."""
    return (
        volumes.with_columns(losses=line_losses(pl.col("mwh"), pl.col("llf")))
        .group_by(*dict.fromkeys([*by, "gsp_group", *CLASS_KEYS, PERIOD]))
        .agg(pl.col("mwh", "losses").sum())
    )


def sum_meter_grid(wh: Grid, loss_rates: Grid, by: Sequence[str]) -> pl.DataFrame:
    """`sum_meters` for meters that are too many to have a row for each period."""
    keys = list(dict.fromkeys([*by, "gsp_group", *CLASS_KEYS]))
    sums, losses = sum_together(keys, wh, wh.times(loss_rates.look_up(wh.keys, absent=0)))
    return (
        sums.to_rows("mwh")
        .with_columns(losses.values("losses"))
        .with_columns(as_mwh(pl.col("mwh")), as_mwh(pl.col("losses"), MILLION))
    )


def correct_sums(
    sums: pl.DataFrame, by: Sequence[str], classes: pl.DataFrame, factors: pl.DataFrame
) -> pl.DataFrame:
    """Correct `mwh` and `losses`, each in its own class (Annex S-3 6.3.4 to 6.3.6).

    Gives `corrected` for each of `by` and period. Signs are the caller's: nothing is subtracted.
    """
    kinds = sums.select(CLASS_KEYS).unique()
    weights = kinds.with_columns(
        classify(kinds, classes, component)["weight"].alias(f"{component}_weight")
        for component in ("consumption", "losses")
    )
    mwh, losses = pl.col("mwh"), pl.col("losses")
    weighed = sums.join(weights, on=CLASS_KEYS).with_columns(
        mwh=mwh + losses,
        weighted=mwh * pl.col("consumption_weight") + losses * pl.col("losses_weight"),
    )
    return correct(weighed, factors).group_by(*by, PERIOD).agg(pl.col("corrected").sum())


def allocated_demand(corrected_volumes: pl.DataFrame) -> pl.DataFrame:
    """BM Unit Allocated Demand Volume (BMUADV, Annex S-3 6.5.1), and the import within it."""
    volume = pl.col("corrected")
    return (
        corrected_volumes.with_columns(
            allocated_demand_mwh=as_demand(volume), import_mwh=pl.when(IS_IMPORT).then(volume)
        )
        .group_by(*UNIT, PERIOD)
        .agg(pl.col("allocated_demand_mwh", "import_mwh").sum())
    )


def supplier_takes(demand: pl.DataFrame) -> pl.DataFrame:
    """Supplier Deemed Take (SDT, Annex S-3 6.4.1) and Supplier Cap Take (SCT, Annex S-3 6.6.1)."""
    return (
        demand.group_by("gsp_group", "supplier_id", PERIOD)
        .agg(
            deemed_take_mwh=pl.col("allocated_demand_mwh").sum(),
            cap_take_mwh=pl.col("import_mwh").sum(),
        )
        .with_columns(cap_take_mwh=CAP_TAKE.column(sum=pl.col("cap_take_mwh")))
    )


def corrected_components(
    components: Grid, factors: pl.DataFrame, wanted: Cells | None = None
) -> pl.DataFrame:
    """Each BM Unit's `mwh` and `corrected` volume by class (CORC, Annex S-3 6.3.1, 6.3.3).

    There is a row for each cell, or for each that is `wanted`, in the grid's order.
    """
    wanted = np.ones(components.cells.shape, bool) if wanted is None else wanted
    # The rows are many, so each takes its factor by position rather than by a join.
    sides = components.keys.select("gsp_group", "direction").unique()
    places = np.arange(components.periods * len(sides)).reshape(components.periods, len(sides))
    of_sides = _with_factors(Grid(sides, places).to_rows("place"), factors).sort("place")
    factor = of_sides["correction_factor"][Grid(sides, places).look_up(components.keys, 0)[wanted]]
    mwh = pl.col("mwh")
    return (
        components.rows_where(wanted, "mwh")
        .with_columns(factor, as_mwh(mwh))
        .with_columns(weighted=WEIGHTED.column(volume=mwh))
        .with_columns(corrected=corrected(mwh, pl.col("weighted"), pl.col("correction_factor")))
    )
