"""Frames as CSV and Excel files, in which users' text never becomes a formula."""

from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any

import polars as pl

from registers.files.faults import refusal

EXCEL_ROWS = 1_048_576

_FORMULA = r"^'*(\s*[=+\-@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}]|[\t\r])"
_NUMBER = r"^-[0-9]+([.,][0-9]+)?$"
_EXCEL_FORMATS = {pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm:ss", pl.Time: "hh:mm"}


def write_csv(frame: pl.DataFrame, stream: IO[Any], *, header: bool = True) -> None:
    """UTF-8, with instants in UTC and lists separated by spaces. The stream is text or binary.

    Text that a spreadsheet would run gets an apostrophe before it, which `read` takes off.
    """
    flat = csv_cells(frame)
    for number, part in enumerate(flat.iter_slices(200_000) if len(flat) else [flat]):
        text = part.write_csv(
            include_header=header and not number,
            datetime_format="%Y-%m-%dT%H:%M:%S%.fZ",
            time_format="%H:%M:%S" if has_seconds(flat) else "%H:%M",
            float_scientific=False,
        )
        stream.write(text if hasattr(stream, "encoding") else text.encode())


def write_batches(batches: Iterable[pl.DataFrame], stream: IO[Any]) -> None:
    """`write_csv` for a table that is never whole in memory."""
    for number, batch in enumerate(batches):
        write_csv(batch, stream, header=number == 0)


def write_xlsx(frame: pl.DataFrame, stream: IO[bytes], *, sheet: str | None = None) -> None:
    """A workbook with real numbers and dates, and with ids as text so that none is shortened."""
    if len(frame) >= EXCEL_ROWS:
        message = f"Excel holds {EXCEL_ROWS - 1:,} rows, and this has {len(frame):,}. Ask for CSV."
        raise refusal("", "limit", message)
    flat = flat_cells(frame)
    write_xlsx_rows(flat.schema, flat.iter_rows(), stream, sheet=sheet)


def write_xlsx_rows(
    schema: Mapping[str, pl.DataType],
    rows: Iterable[Sequence[object]],
    stream: IO[bytes],
    *,
    sheet: str | None = None,
) -> None:
    """`write_xlsx` for rows of `flat_cells` that are never all in memory. They must fit a sheet."""
    import xlsxwriter  # slow to import, and most commands never need it

    settings = {"constant_memory": True, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(stream, settings) as workbook:
        page = workbook.add_worksheet(sheet and sheet[:31])
        page.freeze_panes(1, 0)
        formats = [workbook.add_format({"num_format": _format(dtype)}) for dtype in schema.values()]
        bold = workbook.add_format({"bold": True})
        for number, name in enumerate(schema):
            page.set_column(number, number, max(len(name) + 2, 20), formats[number])
            page.write_string(0, number, name, bold)
        for row, values in enumerate(rows, 1):
            for number, value in enumerate(values):
                if value is not None:
                    write = page.write_string if isinstance(value, str) else page.write
                    write(row, number, value, formats[number])


def csv_cells(frame: pl.DataFrame) -> pl.DataFrame:
    """`flat_cells`, with an apostrophe before any text or name that a spreadsheet would run."""
    flat = flat_cells(frame).with_columns(_defused(pl.col(pl.String)))
    names = pl.DataFrame({"name": flat.columns}, {"name": pl.String}).select(_defused(pl.all()))
    flat.columns = names["name"].to_list()
    return flat


def flat_cells(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists as text, and instants in UTC without a zone."""
    return frame.with_columns(_flat_columns(frame))


def _flat_columns(frame: pl.DataFrame) -> Iterable[pl.Series]:
    for column in frame:
        if column.dtype == pl.List:
            yield column.cast(pl.List(pl.String)).list.join(" ")
        elif column.dtype in (pl.Categorical, pl.Enum):
            yield column.cast(pl.String)
        elif isinstance(column.dtype, pl.Datetime) and column.dtype.time_zone:
            yield column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)


def _defused(text: pl.Expr) -> pl.Expr:
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    return pl.when(is_formula).then(text.str.replace("^", "'")).otherwise(text)


def has_seconds(frame: pl.DataFrame) -> bool:
    return any(column.dt.second().sum() for column in frame if column.dtype == pl.Time)


def _format(dtype: pl.DataType) -> str:
    if isinstance(dtype, pl.Decimal):
        return f"{0:.{dtype.scale}f}"
    return "@" if dtype == pl.String else _EXCEL_FORMATS.get(dtype.base_type(), "General")
