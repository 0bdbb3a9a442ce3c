"""An Allocation Schedule's value, which is a percentage, a block or a factor by its method."""

from dataclasses import replace

import polars as pl

from registers.domain.tables.shared_meters import ALLOCATION_SCHEDULES, METHODS
from registers.files.cells.cell_rules import Style, rule_for
from registers.files.cells.distinct import Rule, as_text
from registers.files.cells.keywords import parse_choice
from registers.files.cells.numbers import split_unit
from registers.files.cells.text import BadCell, shown, tidy

VALUE = ALLOCATION_SCHEDULES["value"]
PERCENT = "%"
_JOIN = "\x1f"


def with_methods(values: pl.Series, methods: pl.Series) -> pl.Series:
    """The cells that `share_rule` reads."""
    return as_text(methods).fill_null("").str.replace_all(_JOIN, "") + _JOIN + as_text(values)


def share_rule(style: Style, stated: str | None) -> Rule:
    """`stated` is the unit in the header: one of energy, or %. A cell's own unit comes first."""
    plain = rule_for(VALUE, style)
    block = rule_for(replace(VALUE, unit="kWh"), style, None if stated == PERCENT else stated)

    def parse(cell: str) -> object:
        written, _, text = cell.partition(_JOIN)
        text = tidy(text)
        unit = PERCENT if text.endswith(PERCENT) else split_unit(text)[1] or stated
        value = (plain if unit in (None, PERCENT) else block).parse(text)
        if value is None or unit is None:
            return value
        try:
            method = parse_choice(tidy(written), METHODS)
        except BadCell:
            return value  # The method's own cell is at fault.
        if not (method == "percentage" if unit == PERCENT else method.endswith("block")):
            message = (
                f"{shown(text)} is in {unit}, by its cell or its header, which does not suit the "
                f"{method} method. Correct the method or the unit."
            )
            raise BadCell("unit", message)
        if unit not in (PERCENT, "kWh"):
            style.notes.add(f"Blocks in {unit} were converted to kWh in each half hour.")
        return value

    return Rule(VALUE.dtype, parse)
