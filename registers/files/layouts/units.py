"""The unit of a column of numbers, from its header or from a title."""

import re

from registers.domain.tables import Column, Kind
from registers.files.cells.cell_rules import unit_of
from registers.files.cells.numbers import KWH_IN, unit_in
from registers.files.cells.percentages import PERCENT, VALUE
from registers.files.cells.text import BadCell, fold
from registers.files.meters.vocabulary import unit_in_remarks
from registers.files.streaming.body import Body

_PRICE = re.compile(r"(?i)(£|gbp|pounds|(?<![a-z])p|pence) ?(?:/|per) ?([km])wh")
_PERCENT = re.compile(r"(?i)%|per ?cent")
#: Units that no column is held in, and that cannot be converted.
_OTHER = re.compile(
    r"(?i)[€$]|(?<![a-z])(eur|euros?|usd|[km]va?rh?|[km]vah?|therms?|[gm]j|twh|pence)(?![a-z])"
    r"|£ ?'?(k|m|000)(?![a-z/])|000'?s"
)


def takes_units(column: Column) -> bool:
    return column is VALUE or unit_of(column) in KWH_IN


def is_unit(cell: str) -> bool:
    return cell == PERCENT or fold(cell) in map(fold, KWH_IN)


def stated_unit(body: Body, column: Column, header: str) -> str | None:
    """The unit that the file gives for a column. `BadCell` if the column cannot be in that."""
    if column.kind is not Kind.DECIMAL or body.sheet.is_made or header == column.name:
        return None
    held_in, is_percent = unit_of(column), bool(_PERCENT.search(header))
    if held_in == "£/MWh" and (price := _PRICE.search(header)):
        money = "p" if price[1].lower() in ("p", "pence") else "£"
        return f"{money}/{'k' if price[2] in 'kK' else 'M'}Wh"
    unit = unit_in(header.rpartition("(")[2]) or unit_in(header)
    if column is VALUE and is_percent:
        return None if unit else PERCENT
    wrong = _OTHER.search(header) if "eur" not in column.name else None
    if wrong or (is_percent and "percent" not in column.name):
        wanted = f"in {held_in}" if held_in else "as a plain number"
        message = (
            f"The header gives a unit that {column.name} cannot be converted from. "
            f"Give the values {wanted}, and head them {column.name}."
        )
        raise BadCell("header", message)
    if not takes_units(column):
        return None
    if unit or column is VALUE:
        return unit
    # A title may give a plant's capacity, which says nothing of a column of power.
    in_remarks = unit_in_remarks(body.titles) or unit_in_remarks(body.footers)
    return in_remarks if str(held_in).endswith("h") else None
