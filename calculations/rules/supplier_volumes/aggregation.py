"""From a tally to each BM Unit's consumption and losses by class (Annex S-3 3.7 and 3.8)."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from calculations.rules.dated import Parameters
from calculations.rules.exact import MILLION, millionths
from calculations.rules.grids import PERIOD, Cells, Grid
from calculations.rules.supplier_volumes.classes import CLASS_KEYS, classify
from calculations.rules.supplier_volumes.load_shapes import (
    BACK_STOP_WH,
    CHARACTERISTICS,
    categorise,
)
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS, UNIT
from calculations.rules.supplier_volumes.tallies import Tally

CLASS = ("direction", "component", "ccc_id", "weight")


def default_readings(
    meters: pl.DataFrame, categories: pl.DataFrame, shapes: pl.DataFrame
) -> pl.DataFrame:
    """The `wh` that stand in for each energised meter's missing reading (Annex S-3 3.7.5).

    Import takes the load shape, or the back-stop value if no category fits. Export takes zero.
    """
    on = ["category_id", PERIOD]
    wh = pl.when(direction="import").then(pl.col("shape").fill_null(BACK_STOP_WH)).otherwise(0)
    return (
        categorise(meters, categories)
        .join(shapes.select(*on, shape="wh"), on=on, how="left")
        .with_columns(wh=wh)
    )


def default_values(missing: Grid, categories: pl.DataFrame, shapes: pl.DataFrame) -> Cells:
    """The Wh that stand in for one missing reading, in each of a grid's cells (Annex S-3 3.7.5)."""
    kinds = missing.sum_by(CHARACTERISTICS).to_rows("meters")
    each = Grid.of(
        default_readings(kinds, categories, shapes), CHARACTERISTICS, "wh", missing.periods
    )
    return each.look_up(missing.keys, absent=0)


def as_defaulted(missing: Grid, parameters: Parameters) -> Grid:
    return missing.with_keys(quality=parameters.default_quality(pl.col("direction")))


def loss_rates(factors: pl.DataFrame, periods: int) -> Grid:
    """Each Line Loss Factor less one, in millionths. A missing factor is 1."""
    return Grid.of(
        factors.with_columns(rate=millionths(pl.col("factor") - 1)), LLF_KEYS, "rate", periods
    )


def consumption(wh: Grid, classes: pl.DataFrame, by: Sequence[str] = UNIT) -> Grid:
    """Period Level Consumption in Wh, by BM Unit and class (BMPC, Annex S-3 3.7.6, 5.1.2).

    By Supplier it is the Supplier's Metered Consumption (SMC, Annex S-3 3.8.4).
    """
    return _by_class(wh, classes, "consumption", by)


def losses(unrounded: Grid, classes: pl.DataFrame, by: Sequence[str] = UNIT) -> Grid:
    """Line losses in Wh, by BM Unit and class (BMPCL, Annex S-3 3.7.7, 5.2.1).

    By Supplier they are SMCL (Annex S-3 3.8.5). They are summed exactly, and then rounded to a
    millionth of a MWh with halves going away from zero (Annex S-3 3.7.8).
    """
    sums = _by_class(unrounded, classes, "losses", by)
    whole_wh = np.sign(sums.cells) * ((np.abs(sums.cells) + MILLION // 2) // MILLION)
    return Grid(sums.keys, whole_wh.astype(np.int64))


def meter_counts(tally: Tally, classes: pl.DataFrame, parameters: Parameters) -> Grid:
    """How many meters are behind each BM Unit's consumption (CBMPC, Annex S-3 3.7.6).

    An energised meter always counts; a de-energised one only where its reading is not zero.
    """
    counts = Grid.concat([tally.readings, as_defaulted(tally.missing, parameters), -tally.idle])
    return _by_class(counts, classes, "consumption", UNIT)


def _by_class(grid: Grid, classes: pl.DataFrame, component: str, by: Sequence[str]) -> Grid:
    keys = classify(grid.keys.select(*by, *CLASS_KEYS), classes, component)
    return Grid(keys.with_columns(component=pl.lit(component)), grid.cells).sum_by([*by, *CLASS])
