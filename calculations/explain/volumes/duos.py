"""The DUoS report's volumes and counts of meters (Annex S-3 3.9)."""

from functools import partial

import polars as pl

from calculations.explain.context import Context, at, first
from calculations.explain.steps import Row, Step, Terms, Working
from calculations.explain.volumes import meters
from calculations.explain.volumes.suppliers import mwh
from calculations.rules.exact import as_mwh
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes import duos


def _keys(row: Row) -> Row:
    return {name: row[name] for name in duos.KEYS}


def _meters(x: Context, row: Row, formula: str, counted: pl.Expr | bool = True) -> Working:
    rows = x.population(x.day, row[PERIOD], connection_type="W", **_keys(row)).filter(counted)
    return Working(formula, meters.as_terms(x, x.day, row[PERIOD], rows))


def _reported(x: Context, row: Row) -> Row:
    return first(at(x.volumes.duos_volumes(), row[PERIOD], **_keys(row)))


def _volume(x: Context, row: Row) -> Step:
    title, value = f"Volume on tariff {row['duos_tariff_id']}", _reported(x, row)["volume_mwh"]
    return mwh(title, value, "3.9.4", partial(_meters, x, row, "sum / 1000"))


def _count(kind: str, counted: pl.Expr, x: Context, row: Row) -> Step:
    title = f"{kind.capitalize()} meters on tariff {row['duos_tariff_id']}"
    value = _reported(x, row)[f"{kind.replace('-', '_')}_meters"]
    return Step(title, value, "", "Annex S-3 3.9.5", partial(_meters, x, row, "count", counted))


def _daily(kind: str, counted: pl.Expr, x: Context, row: Row) -> Step:
    title = f"{kind.capitalize()} volume on tariff {row['duos_tariff_id']}"

    def in_period(period: Row) -> Step:
        working = partial(_meters, x, period, "sum / 1000", counted)
        return mwh(f"{title}, period {period[PERIOD]}", period["mwh"], "3.9.4", working)

    def working() -> Working:
        grid = duos.whole_current(x.suppliers.duos_wh).filter(counted, **_keys(row))
        periods = grid.sum_by(duos.KEYS).to_rows("wh").filter(pl.col("wh") != 0)
        periods = periods.with_columns(mwh=as_mwh(pl.col("wh")))
        return Working("sum", Terms.of(periods, "mwh", [PERIOD], in_period))

    value = first(x.volumes.duos_daily_volumes().filter(**_keys(row)))[f"{kind}_mwh"]
    return mwh(title, value, "3.9.6", working)


_ENERGISED = pl.col("energised")
FIGURES = {
    ("duos_volumes", "volume_mwh"): _volume,
    ("duos_volumes", "energised_meters"): partial(_count, "energised", _ENERGISED),
    ("duos_volumes", "de_energised_meters"): partial(
        _count, "de-energised", ~_ENERGISED & duos.IS_ACTUAL
    ),
    ("duos_daily_volumes", "actual_mwh"): partial(_daily, "actual", duos.IS_ACTUAL),
    ("duos_daily_volumes", "estimated_mwh"): partial(_daily, "estimated", ~duos.IS_ACTUAL),
}
