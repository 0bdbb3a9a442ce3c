"""Rows as JSON text and back, exactly, for what must wait in the database."""

import json
from collections.abc import Mapping, Sequence

import polars as pl

from registers.domain.tables import Table

_INSTANT = "%Y-%m-%dT%H:%M:%S%.6fZ"


def as_text(frame: pl.DataFrame) -> list[dict[str, object]]:
    text = frame.with_columns(pl.selectors.datetime().dt.to_string(_INSTANT))
    return json.loads(text.with_columns((~pl.selectors.list()).cast(pl.String)).write_json())


def from_text(table: Table, rows: Sequence[Mapping[str, object]], *more: str) -> pl.DataFrame:
    """The table's columns in their types, and some `more` columns as text."""
    text = {c.name: pl.List(pl.String) if c.many else pl.String() for c in table.columns}
    frame = pl.DataFrame(rows, schema={**text, **dict.fromkeys(more, pl.String())})
    return frame.with_columns(_typed(pl.col(name), dtype) for name, dtype in table.schema.items())


def _typed(text: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    match dtype:
        case pl.Boolean():
            return text == "true"
        case pl.Date():
            return text.str.to_date("%Y-%m-%d")
        case pl.Datetime():
            return text.str.to_datetime(_INSTANT, time_unit="us", time_zone="UTC")
        case _:
            return text
