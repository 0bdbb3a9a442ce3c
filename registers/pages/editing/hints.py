"""The hint under a field that is typed in: what it means, its format, and an example."""

import re
from datetime import date

from registers.actors import Actor
from registers.domain import id_shapes
from registers.domain.columns import Column, Kind, Table
from registers.domain.examples import example_of
from registers.domain.identifiers import AMSID_PREFIX
from registers.models.tables.standing_data import BmUnit
from registers.pages.common.plain_words import plain
from registers.pages.common.words import show

FORMATS = {
    Kind.TEXT: "any text",
    Kind.CODE: "a short id",
    Kind.MSID: "13 digits",
    Kind.AMSID: f"13 digits starting {AMSID_PREFIX}",
    Kind.METER: "13 digits",
    Kind.INTEGER: "a whole number",
    Kind.PERIOD: "a whole number up to 48 on most days",
    Kind.DATE: "a date",
    Kind.INSTANT: "a date and time, with Z for UTC",
    Kind.TIME: "hours and minutes",
}
#: Where a column's name says more of its format than its kind does.
NAMED_FORMATS = {
    **dict.fromkeys(("party_id", "supplier_id", "agent_id", "seller_id", "buyer_id"), "a Party id"),
    **dict.fromkeys(("distributor", "distributor_ids"), "two digits"),
    **dict.fromkeys(("value", "rounding_kwh", "fallback_percent"), "a number"),
    "bm_unit_id": "a registered unit's id",
    "sub_meter_id": "a short id",
}
#: The type of BM Unit that each role comes to register.
USUAL_UNITS = {"vlp": "secondary", "supplier": "additional"}


def hint(table: Table, column: Column, actor: Actor) -> str:
    if shape := id_shapes.SHAPES.get(table.name, {}).get(column.name):
        words, example = shape.words, shape.example
    elif (table.name, column.name) == ("bm_units", "bm_unit_id"):
        words, example = _of_a_new_unit(actor)
    else:
        words, example = _format(column), example_of(table, column)
    if column.kind is Kind.DATE:
        example = show(date.fromisoformat(example))
    several = " Put a space between them." * column.many
    return (
        f"{plain(column.help)} {words[0].upper()}{words[1:]}, such as {example}.{several}".strip()
    )


def _format(column: Column) -> str:
    if column.kind is not Kind.TEXT and column.name in NAMED_FORMATS:
        return NAMED_FORMATS[column.name]
    if column.kind is Kind.DECIMAL:
        return f"a number with up to {column.places} decimals"
    return FORMATS[column.kind]


def _of_a_new_unit(actor: Actor) -> tuple[str, str]:
    """For a Party that has units, the example is the id that follows its last."""
    type = next((type for role, type in USUAL_UNITS.items() if role in actor.roles), None)
    if type is None:
        return id_shapes.ANY_UNIT.words, id_shapes.ANY_UNIT.example
    shape = id_shapes.BM_UNIT_IDS[type]
    own = BmUnit.objects.filter(party_id__in=actor.party_ids).values_list("bm_unit_id", flat=True)
    alike = sorted(id for id in own if id[0] == shape.example[0] and _is_numbered(id))
    if not alike:
        return shape.words, shape.example
    last = max(id for id in alike if id[:8] == alike[0][:8])
    return shape.words, f"{last[:8]}{int(last[8:]) + 1:03}"


def _is_numbered(id: str) -> bool:
    return bool(re.fullmatch(id_shapes.IN_A_GROUP, id)) and not id.endswith("999")
