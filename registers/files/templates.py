"""Tables to fill in, as CSV or Excel, with a line of help and example rows that are never read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any

import polars as pl
from tablib import Dataset

from registers.domain.calendar import HALF_HOURS_IN_UTC_DAY
from registers.domain.examples import example_rows
from registers.domain.identifiers import GSP_GROUPS
from registers.domain.tables import Column, Kind, Table
from registers.files.sources.sheet import EXAMPLE, HELP
from registers.files.writing import csv_cells

#: How far down a workbook its drop-downs and prompts reach.
ROWS = 2000
_FORMATS = {Kind.DATE: "dd/mm/yyyy", Kind.DECIMAL: "General", Kind.INTEGER: "General"}
_MOST_CHOICES_LISTED = 9


def template_columns(table: Table, names: Sequence[str]) -> list[Column]:
    """The columns that a sender fills in. A schedule has its periods across."""
    columns = [table[name] for name in names]
    if table.name != "allocation_schedules":
        return columns
    value = table["value"]
    whole_day = (
        "Its share all day: a percentage, a block in kWh or a loss factor. Give percentages that "
        "total 100, or leave one MSID empty to take the remainder."
    )
    across = (
        replace(
            value,
            name=f"SP{n + 1}",
            help=f"From {n // 2:02}:{n % 2 * 30:02}, if it is not the value.",
        )
        for n in range(HALF_HOURS_IN_UTC_DAY)
    )
    own = (
        replace(c, help=whole_day) if c is value else c
        for c in columns
        if c.kind is not Kind.PERIOD
    )
    return [*own, *across]


def with_help(table: Table, names: Sequence[str]) -> Dataset:
    """The columns that a sender fills in, over their help and examples."""
    header, *rows = _grid(table, template_columns(table, names))
    cells = csv_cells(pl.DataFrame(rows, header, orient="row"))
    return Dataset(*cells.iter_rows(), headers=header)


def write_xlsx_template(table: Table, template: Dataset, stream: IO[bytes]) -> None:
    import xlsxwriter  # slow to import, and most commands never need it

    header, (helps, *examples) = template.headers, template
    columns = template_columns(table, [name for name in header if name in table.schema])
    with xlsxwriter.Workbook(stream, {"in_memory": True, "strings_to_formulas": False}) as workbook:
        sheet = workbook.add_worksheet(table.name[:31])
        quiet = {"font_color": "#505A5F", "bg_color": "#F3F4F6"}
        sheet.write_row(0, 0, header, workbook.add_format({"bold": True, "bottom": 1}))
        wrapped = workbook.add_format({**quiet, "text_wrap": True, "valign": "top", "font_size": 9})
        sheet.write_row(1, 0, helps, wrapped)
        sheet.set_row(1, 13 * (max(map(len, helps)) // 28 + 2))
        sheet.freeze_panes(1, 0)
        for place, column in enumerate(columns):
            # Ids are text, so that Excel neither shortens them nor drops their leading zeros.
            shown_as = {"num_format": _FORMATS.get(column.kind, "@")}
            width = 12 if column.name.startswith("SP") else 24
            sheet.set_column(place, place, width, workbook.add_format(shown_as))
            example = workbook.add_format({**quiet, **shown_as, "italic": True})
            sheet.write_column(2, place, [row[place] for row in examples], example)
            sheet.data_validation(2, place, ROWS, place, _validation(column))
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_selection(2 + len(examples), 0, 2 + len(examples), 0)


def _grid(table: Table, columns: list[Column]) -> list[list[str]]:
    """The header, the help and the examples."""
    helps = [_help(column) for column in columns]
    rows = [[row.get(column.name, "") for column in columns] for row in example_rows(table)]
    marked = [
        [mark + first, *rest]
        for mark, (first, *rest) in ((HELP, helps), *((EXAMPLE, row) for row in rows))
    ]
    return [[column.name for column in columns], *marked]


def _help(column: Column) -> str:
    parts = ["" if column.required or column.name.startswith("SP") else "Optional.", column.help]
    if 0 < len(choices := _choices(column)) <= _MOST_CHOICES_LISTED:
        parts.append(f"{'Any of' if column.many else 'One of'}: {', '.join(choices)}.")
    return " ".join(filter(None, parts))


def _choices(column: Column) -> Sequence[str]:
    listed = {Kind.BOOLEAN: ("yes", "no"), Kind.GSP_GROUP: tuple(GSP_GROUPS)}
    return listed.get(column.kind, column.choices)


def _validation(column: Column) -> dict[str, Any]:
    prompt = {"input_title": column.name[:32], "input_message": _help(column)[:255]}
    if _choices(column) and not column.many:
        return {"validate": "list", "source": list(_choices(column)), **prompt}
    return {"validate": "any", **prompt}
