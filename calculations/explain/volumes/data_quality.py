"""Energy by the source of its readings, for a Supplier and for one meter."""

from functools import partial

import polars as pl

from calculations.explain.context import Context, first
from calculations.explain.steps import Row, Step, Terms, Working
from calculations.explain.volumes import meters
from calculations.rules.exact import as_kwh, as_mwh
from calculations.rules.grids import PERIOD
from calculations.rules.supplier_volumes import data_quality
from calculations.rules.supplier_volumes.duos import IS_ACTUAL

_DEFAULTED = pl.col("defaulted")
_COUNTED = {
    "actual": ~_DEFAULTED & IS_ACTUAL,
    "estimated": ~_DEFAULTED & ~IS_ACTUAL,
    "defaulted": _DEFAULTED,
}


def _of_supplier(source: str, x: Context, row: Row) -> Step:
    keys = {name: row[name] for name in data_quality.KEYS}
    title = f"{source.capitalize()} energy of {row['supplier_id']} in {row['gsp_group']}"

    def by_meter(period: int) -> Working:
        rows = x.population(x.day, period, **keys).filter(_COUNTED[source])
        return Working("sum / 1000", meters.as_terms(x, x.day, period, rows))

    def in_period(each: Row) -> Step:
        working = partial(by_meter, each[PERIOD])
        return Step(f"{title}, period {each[PERIOD]}", each["mwh"], "MWh", open=working)

    def working() -> Working:
        grid = x.volumes.wh_by_source()[source].filter(**keys).sum_by(data_quality.KEYS)
        periods = grid.to_rows("wh").filter(pl.col("wh") != 0)
        periods = periods.with_columns(mwh=as_mwh(pl.col("wh")))
        return Working("sum", Terms.of(periods, "mwh", [PERIOD], in_period))

    value = first(x.volumes.supplier_data_quality().filter(**keys))[f"{source}_mwh"]
    return Step(title, value, "MWh", open=working)


def _of_meter(source: str, x: Context, row: Row) -> Step:
    def in_period(each: Row) -> Step:
        return meters.settled(x, row["msid"], x.day, each[PERIOD], each["wh"])

    def working() -> Working:
        day = x.meters(x.day, row["msid"]).settled([row["msid"]])
        rows = day.with_columns(defaulted=~pl.col("received")).filter(_COUNTED[source])
        terms = Terms.of(rows.drop_nulls("wh"), "wh", [PERIOD], in_period, as_kwh(pl.col("wh")))
        return Working("sum / 1000", terms)

    named = x.inputs.once("poorly_read_meters", x.volumes.poorly_read_meters)
    value = first(named.filter(msid=row["msid"]))[f"{source}_mwh"]
    return Step(f"{source.capitalize()} energy of meter {row['msid']}", value, "MWh", open=working)


FIGURES = {
    (table, f"{source}_mwh"): partial(explain, source)
    for table, explain, sources in (
        ("supplier_data_quality", _of_supplier, data_quality.SOURCES),
        ("poorly_read_meters", _of_meter, ("estimated", "defaulted")),
    )
    for source in sources
}
