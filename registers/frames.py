"""Registers to and from Polars frames, by COPY."""

import io
from collections.abc import Iterator
from datetime import date
from tempfile import TemporaryFile
from typing import Any

import polars as pl
from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import QuerySet

from registers.domain.tables import TABLES
from registers.models.records import MODELS

CHUNK_ROWS = 500_000


def read(table_name: str, queryset: QuerySet | None = None) -> pl.DataFrame:
    """A register's rows, or a queryset's: the table's columns and `submission_id`."""
    return pl.concat(chunks(table_name, queryset))


def chunks(
    table_name: str, queryset: QuerySet | None = None, rows: int = CHUNK_ROWS
) -> Iterator[pl.DataFrame]:
    """`read` in bounded memory. There is always at least one frame."""
    schema = pl.Schema({**TABLES[table_name].schema, "submission_id": pl.Int64()})
    if queryset is None:
        queryset = MODELS[table_name].objects.all()
    try:
        sql, params = queryset.values_list(*schema).query.sql_with_params()
    except EmptyResultSet:
        return iter([pl.DataFrame(schema=schema)])
    return select(sql, schema, params, rows)


def loss_factors_on(day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A day's Line Loss Factors: its pieces, and the periods of each `series` that they name."""
    columns = TABLES["line_loss_factors"].schema
    ids = dict.fromkeys(("series", "submission_id"), pl.Int64())
    sql = """SELECT distributor, llf_id, series_id, submission_id FROM loss_factor_pieces
        WHERE settlement_date = %s AND superseded_at IS NULL ORDER BY 1, 2, 3"""
    schema = pl.Schema({name: columns[name] for name in ("distributor", "llf_id")} | ids)
    pieces = pl.concat(select(sql, schema, [day])).with_columns(settlement_date=day)
    # A series never changes, so these are the same however much has been committed meanwhile.
    sql = """SELECT id, cell.* FROM loss_factor_series, unnest(periods, factors) AS cell
        WHERE id = ANY(%s::bigint[]) ORDER BY 1, 2"""
    values = {name: columns[name] for name in ("settlement_period", "factor")}
    wanted = pieces["series"].unique().to_list()
    return pieces, pl.concat(select(sql, pl.Schema({"series": pl.Int64(), **values}), [wanted]))


def select(
    sql: str, schema: pl.Schema, params: Any = None, rows: int = CHUNK_ROWS
) -> Iterator[pl.DataFrame]:
    """The result of a query whose columns are the schema's, in order.

    It is spooled to disk, so that the connection is free while the caller works on each frame.
    """
    with TemporaryFile() as spool:
        ends = []
        with (
            connection.wrap_database_errors,
            connection.cursor() as cursor,
            # Not through Django's wrapper, which takes no parameters while queries are logged.
            cursor.cursor.copy(f"COPY ({sql}) TO STDOUT (FORMAT csv)", params) as copy,
        ):
            for count, line in enumerate(copy):
                if count and count % rows == 0:
                    ends.append(spool.tell())
                spool.write(line)
        ends.append(spool.tell())
        spool.seek(0)
        for end in ends:
            yield _parse(spool.read(end - spool.tell()), schema)


def copy_into(table: str, frame: pl.DataFrame) -> None:
    """Append a frame to a database table that has its columns."""
    lists = [name for name, dtype in frame.schema.items() if isinstance(dtype, pl.List)]
    quoted = pl.format('"{}"', pl.element().str.replace_all(r'(["\\])', r"\$1"))
    text = io.BytesIO()
    frame.with_columns(
        ("{" + pl.col(name).list.eval(quoted).list.join(",") + "}").alias(name) for name in lists
    ).write_csv(text, include_header=False, time_format="%H:%M:%S%.6f")
    columns = ", ".join(f'"{name}"' for name in frame.columns)
    with (
        connection.wrap_database_errors,
        connection.cursor() as cursor,
        cursor.copy(f"COPY {table} ({columns}) FROM STDIN (FORMAT csv)") as copy,
    ):
        copy.write(text.getbuffer())


def _parse(csv: bytes, schema: pl.Schema) -> pl.DataFrame:
    if not csv:
        return pl.DataFrame(schema=schema)
    text = pl.read_csv(csv, has_header=False, schema=dict.fromkeys(schema, pl.String))
    return text.select(_typed(pl.col(name), dtype) for name, dtype in schema.items())


def _typed(text: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """A column as PostgreSQL prints it, in its own type."""
    match dtype:
        case pl.Boolean():
            return text == "t"
        case pl.Date():
            return text.str.to_date("%Y-%m-%d")
        case pl.Time():
            return text.str.to_time("%H:%M:%S%.f")
        case pl.Datetime():
            return text.str.to_datetime("%Y-%m-%d %H:%M:%S%.f%#z", time_unit="us", time_zone="UTC")
        case pl.List():
            items = text.str.extract_all(r'"(?:[^"\\]|\\.)*"|[^{},"]+')
            unquoted = pl.element().str.strip_prefix('"').str.strip_suffix('"')
            return items.list.eval(unquoted.str.replace_all(r"\\(.)", "$1"))
        case _:
            return text.cast(dtype)
