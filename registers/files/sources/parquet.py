"""Parquet, whose columns keep their types. Rows are numbered as if under a header row."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import polars as pl

from registers.files import limits
from registers.files.faults import refusal
from registers.files.sources.archives import Upload
from registers.files.sources.sheet import Sheet, check_width, numbered

#: The first chunks are small, since working out the layout reads them and keeps one.
_FIRST_ROWS = 10_000


def parquet_sheet(upload: Upload) -> Sheet:
    with _refusing_damage(upload):
        scan = pl.scan_parquet(upload.path.resolve(), glob=False, hive_partitioning=False)
        schema = scan.collect_schema()
        height = scan.select(pl.len()).collect().item()
    check_width(upload.source, len(schema))
    if height > limits.ROWS:
        raise refusal(upload.source, "limit", f"The file has over {limits.ROWS:,} rows. Split it.")
    cells = scan.select(
        _flat(pl.nth(n), dtype).alias(str(n)) for n, dtype in enumerate(schema.values())
    )
    step = max(limits.CHUNK_CELLS // max(len(schema), 1), 1)

    def frames() -> Iterator[pl.DataFrame]:
        first = min(_FIRST_ROWS, step)
        cuts = [0, first, *range(2 * first, height, step), height]
        for start, stop in pairwise(sorted({min(cut, height) for cut in cuts})):
            with _refusing_damage(upload):
                frame = cells.slice(start, stop - start).collect()
            yield numbered(frame, start + 2)

    return Sheet(upload.source, upload.names, frames, header=schema.names())


def _flat(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.List:
        return column.cast(pl.List(pl.String)).list.join(" ")
    if dtype.is_nested() or dtype == pl.Duration:
        return pl.when(column.is_not_null()).then(pl.lit(f"a {dtype.base_type()} value"))
    if dtype.is_numeric() or dtype.is_temporal():
        return column
    return column.cast(pl.String)


@contextmanager
def _refusing_damage(upload: Upload) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        message = "The Parquet file is damaged, or was cut short. Write it again."
        raise refusal(upload.source, "file", message) from error
