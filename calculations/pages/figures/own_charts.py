"""Charts for the few tables that one chart of their largest rows would not do justice to."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import polars as pl

from calculations.engine.allocation.load_shapes import LoadShapes
from calculations.engine.table_description import Figure, ResultTable
from calculations.models.runs import Run
from calculations.pages.figures import drawing
from calculations.publication import exception_totals, results
from registers.domain import calendar
from registers.pages.common import words
from registers.pages.common.charts import COLOURS, Chart, Series


def load_shapes(run: Run, table: ResultTable, rows: pl.LazyFrame, figure: Figure) -> list[Chart]:
    """A chart for each kind of meter, since a home would vanish beside a works (Annex S-3 3.5.18).

    A value that is not its category's own average is marked as an estimate.
    """
    day = run.settlement_date
    starts = [calendar.period_start(day, period) for period in calendar.periods(day)]
    categories = LoadShapes(results.inputs_of(run)).categories(day)
    kinds = {each["category_id"]: _kind(each) for each in categories.iter_rows(named=True)}
    lines, shapes = defaultdict(list), rows.collect()
    for category_id in shapes["category_id"].unique().sort():
        shape = pl.DataFrame({"period_start": starts}).join(
            shapes.filter(category_id=category_id), "period_start", "left", maintain_order="left"
        )
        estimated = shape["flag"].fill_null("A") != "A"
        line = Series(category_id, shape["kwh"].to_list(), estimated.to_list())
        lines[kinds.get(category_id, "Other categories")].append(line)

    labels = [f"{start:%H:%M}" for start in starts]
    return [
        Chart(kind, labels, series[n : n + COLOURS], figure.unit, x_title="Half hour from (UTC)")
        for kind, series in sorted(lines.items(), key=lambda item: (-len(item[1]), item[0]))
        for n in range(0, len(series), COLOURS)
    ]


def _kind(category: dict[str, Any]) -> str:
    premises = {True: "domestic ", False: "non-domestic ", None: ""}[category["domestic"]]
    meters = f"{premises}{category['segment']} {category['direction']}".capitalize()
    return f"{meters}, connection type {category['connection_type']}"


def duos_volumes(run: Run, table: ResultTable, rows: pl.LazyFrame, figure: Figure) -> list[Chart]:
    """Each tariff's part of the day's volume."""
    keys = ["duos_tariff_id", "direction"]
    signed = pl.when(direction="export").then(-pl.col(figure.name)).otherwise(figure.name)
    chart = drawing.by_period(
        rows.with_columns(signed.alias(figure.name)), figure, keys, run.settlement_date, "stacked"
    )
    return [chart]


def duos_totals(run: Run, table: ResultTable, rows: pl.LazyFrame, figure: Figure) -> list[Chart]:
    """How much of each tariff's volume was actual and how much estimated."""
    return [drawing.by_subject(rows, table.figures, ["duos_tariff_id", "direction"])]


def exceptions(run: Run, table: ResultTable, rows: pl.LazyFrame, figure: Figure) -> list[Chart]:
    """How many there are of each kind, and what is at stake in the kinds that estimate it."""
    totals = exception_totals.by_kind(rows)
    counts = {each.kind: each.exceptions for each in totals}
    stakes = {each.kind: each.mwh for each in totals if each.mwh is not None}

    def chart(name: str, values: Mapping[str, int | Decimal], unit: str, places: int) -> Chart:
        labels = [words.label(kind) for kind in values]
        series = [Series(name, list(values.values()))]
        return Chart(f"{name}, by kind", labels, series, unit, "bar", "Kind", places, label_every=1)

    charts = [chart("Exceptions", counts, "", 0)]
    if stakes:
        charts.append(chart(figure.title, stakes, figure.unit, figure.places or 0))
    return charts


OWN_CHARTS: dict[str, Callable[[Run, ResultTable, pl.LazyFrame, Figure], list[Chart]]] = {
    "load_shapes": load_shapes,
    "duos_volumes": duos_volumes,
    "duos_daily_volumes": duos_totals,
    "exceptions": exceptions,
}
