"""How a result table's rows combine over time, which follows from its declaration alone.

Energy and money are summed. Any other quantity keeps what its mean, lowest and highest need.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import polars as pl

from calculations.engine.table_description import Figure, ResultTable
from calculations.rules.exact import ratio, rounded
from calculations.rules.grids import PERIOD

#: Keys that say when a row is, or that mean nothing on another day.
OF_ONE_DAY = (
    *("settlement_date", PERIOD, "period_start", "utc_date", "quarter_start", "time_from"),
    *("acceptance_id", "pair", "order_number"),
)
#: The first day that a row of a summary covers.
FIRST_DAY = "first_day"
STATISTICS = ("mean", "lowest", "highest")


def subjects(table: ResultTable) -> list[str]:
    """The columns that a total opens into."""
    return list(dict.fromkeys(key for key in (*table.keys, *table.apart) if key not in OF_ONE_DAY))


def kept_keys(table: ResultTable) -> list[str]:
    """With the owners, so that `results.may_see` picks the same rows as it would on each day."""
    return list(dict.fromkeys([*subjects(table), *table.owners]))


def quantities(table: ResultTable) -> list[Figure]:
    return [figure for figure in table.figures if figure.places is not None]


def value_column(figure: Figure) -> str:
    """The column of `finished` rows that stands for a figure: its sum, or else its mean."""
    return figure.name if figure.adds else f"mean_{figure.name}"


def columns_of(figure: Figure) -> list[str]:
    return [figure.name] if figure.adds else [f"{each}_{figure.name}" for each in STATISTICS]


def summarised(table: ResultTable, rows: pl.LazyFrame, day: date) -> pl.LazyFrame:
    """A day's rows, with one for each subject. A figure that the run lacks is left out."""
    held = rows.collect_schema()
    figures = [figure for figure in quantities(table) if figure.name in held]
    sums = rows.with_columns(pl.lit(day).alias(FIRST_DAY)).group_by(FIRST_DAY, *kept_keys(table))
    return sums.agg(each for figure in figures for each in _of_values(figure)).cast(
        dict.fromkeys(kept_keys(table), pl.String)
    )


def _of_values(figure: Figure) -> Iterator[pl.Expr]:
    value = pl.col(figure.name)
    if figure.adds:
        yield value.sum()
    else:
        yield value.sum().alias(f"sum_{figure.name}")
        yield value.count().cast(pl.Int64).alias(f"count_{figure.name}")
        yield value.min().alias(f"lowest_{figure.name}")
        yield value.max().alias(f"highest_{figure.name}")


def _schema(figure: Figure) -> dict[str, pl.DataType]:
    name, decimal = figure.name, pl.Decimal(38, figure.places or 0)
    if figure.adds:
        return {name: decimal}
    kept = {f"{each}_{name}": decimal for each in ("sum", "lowest", "highest")}
    return {**kept, f"count_{name}": pl.Int64()}


def together(table: ResultTable, summaries: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Summaries as one frame with today's columns, which are empty where an older run lacks one."""
    schema = {FIRST_DAY: pl.Date(), **dict.fromkeys(kept_keys(table), pl.String())}
    for figure in quantities(table):
        schema |= _schema(figure)
    frames = [pl.DataFrame(schema=schema), *summaries]
    return pl.concat(frames, how="diagonal_relaxed").select(list(schema))


def merged(rows: pl.LazyFrame, figures: Sequence[Figure], by: Sequence[str]) -> pl.LazyFrame:
    """Summaries' rows, combined into fewer of the same kind."""
    combined = [_combined(figure, name) for figure in figures for name in _schema(figure)]
    return rows.group_by(by).agg(combined) if by else rows.select(combined)


def _combined(figure: Figure, name: str) -> pl.Expr:
    column = pl.col(name)
    if name == f"lowest_{figure.name}":
        return column.min()
    if name == f"highest_{figure.name}":
        return column.max()
    return pl.when(column.count() > 0).then(column.sum()).alias(name)


def finished(rows: pl.LazyFrame, figures: Sequence[Figure], by: Sequence[str]) -> pl.LazyFrame:
    """Summaries' rows as totals to show. A mean is of the rows' values, and has no weights."""
    means = (
        pl.when(count > 0)
        .then(rounded(ratio(pl.col(f"sum_{figure.name}"), count), figure.places or 0))
        .alias(value_column(figure))
        for figure in figures
        if not figure.adds
        for count in [pl.col(f"count_{figure.name}")]
    )
    columns = (name for figure in figures for name in columns_of(figure))
    return merged(rows, figures, by).with_columns(means).select(*by, *columns)
