"""From a tally to each BM Unit's consumption and losses by class (Annex S-3 3.7 and 3.8)."""

from collections.abc import Sequence

import polars as pl

from calculations.rules.classes import CLASS_KEYS, classify
from calculations.rules.dated import Parameters
from calculations.rules.exact import MILLION, divide_rounded, millionths
from calculations.rules.grids import multiply, periods_in, sum_by, to_grid
from calculations.rules.load_shapes import BACK_STOP_WH, CHARACTERISTICS, categorise
from calculations.rules.tallies import Tally

LLF_KEYS = ("distributor", "llf_id")
UNIT = ("gsp_group", "supplier_id", "bm_unit_id")
CLASS = ("direction", "component", "ccc_id", "weight")


def default_reading(direction: pl.Expr, shape: pl.Expr) -> pl.Expr:
    """The Wh that stand in for an energised meter's missing reading (Annex S-3 3.7.5).

    Import takes the load shape, or the back-stop value if no category fits. Export takes zero.
    """
    return pl.when(direction == "import").then(shape.fill_null(BACK_STOP_WH)).otherwise(0)


def defaults(
    missing: pl.DataFrame, categories: pl.DataFrame, shapes: pl.DataFrame, parameters: Parameters
) -> pl.DataFrame:
    """The Wh that stand in for a grid of counts of missing readings (Annex S-3 3.7.5)."""
    periods, direction = periods_in(missing), pl.col("direction")
    each = (
        categorise(missing.select(CHARACTERISTICS).unique(), categories)
        .join(to_grid(shapes, ["category_id"], "wh", periods), on="category_id", how="left")
        .with_columns(
            default_reading(direction, pl.col(period)).alias(period) for period in periods
        )
    )
    flagged = missing.with_columns(quality=parameters.default_quality(direction))
    return multiply(flagged, each, CHARACTERISTICS, absent=0)


def loss_rates(factors: pl.DataFrame, periods: list[str]) -> pl.DataFrame:
    """A grid of Line Loss Factor less one, in millionths."""
    rates = factors.with_columns(rate=millionths(pl.col("factor") - 1))
    return to_grid(rates, LLF_KEYS, "rate", periods)


def consumption(wh: pl.DataFrame, classes: pl.DataFrame, by: Sequence[str] = UNIT) -> pl.DataFrame:
    """Period Level Consumption in Wh, by BM Unit and class (BMPC, Annex S-3 3.7.6, 5.1.2).

    By Supplier it is the Supplier's Metered Consumption (SMC, Annex S-3 3.8.4).
    """
    return _by_class(wh, classes, "consumption", by)


def losses(
    wh: pl.DataFrame, rates: pl.DataFrame, classes: pl.DataFrame, by: Sequence[str] = UNIT
) -> pl.DataFrame:
    """Line losses in Wh, by BM Unit and class (BMPCL, Annex S-3 3.7.7, 5.2.1).

    By Supplier they are SMCL (Annex S-3 3.8.5). They are summed exactly and then rounded to a
    millionth of a MWh (Annex S-3 3.7.8). A missing Line Loss Factor is 1.
    """
    sums = _by_class(multiply(wh, rates, LLF_KEYS, absent=0), classes, "losses", by)
    return sums.with_columns(divide_rounded(pl.col(periods_in(wh)), MILLION).cast(pl.Int64))


def meter_counts(tally: Tally, classes: pl.DataFrame, parameters: Parameters) -> pl.DataFrame:
    """How many meters are behind each BM Unit's consumption (CBMPC, Annex S-3 3.7.6).

    An energised meter always counts; a de-energised one only where its reading is not zero.
    """
    defaulted = tally.missing.with_columns(quality=parameters.default_quality(pl.col("direction")))
    less_idle = tally.idle.with_columns(-pl.col(periods_in(tally.idle)))
    return _by_class(
        pl.concat([tally.readings, defaulted, less_idle]), classes, "consumption", UNIT
    )


def _by_class(
    grid: pl.DataFrame, classes: pl.DataFrame, component: str, by: Sequence[str]
) -> pl.DataFrame:
    found = classify(grid.select(CLASS_KEYS), classes, component)
    classified = grid.with_columns(found["ccc_id"], found["weight"], component=pl.lit(component))
    return sum_by(classified, [*by, *CLASS])
