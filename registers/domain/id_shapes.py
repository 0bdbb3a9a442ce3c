"""What the industry's ids look like, as in Elexon's lists of BM Units and Market Domain Data.

A shape is checked where an id is first given. A row that only refers to one is checked against the
register that has it. Nothing registers LLF ids, so those are checked wherever they are.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from registers.domain.faults import Fault


class Shape(NamedTuple):
    #: What has this shape, and the shape in words.
    what: str
    words: str
    example: str
    pattern: str


def _in_a_group(what: str, start: str, end: str, example: str, pattern: str) -> Shape:
    words = f"{start}, the GSP Group's letter, a four-character participant id and {end}"
    return Shape(what, words, example, pattern.format("__[A-HJ-NP][A-Z0-9]{4}"))


def _named(what: str, example: str, letters: str) -> Shape:
    words = f"{example[:2]} and up to nine capitals, digits or hyphens"
    return Shape(what, words, example, f"[{letters}]_[A-Z0-9_-]{{1,9}}")


#: By the unit's type. C_ units hold CfD assets, and M_ is no longer issued.
BM_UNIT_IDS = {
    "base": _in_a_group("a Base BM Unit's id", "2__", "000", "2__CPWCO000", "2{}000"),
    "additional": _in_a_group(
        "an Additional BM Unit's id",
        "2__ or C__",
        "a number from 001",
        "2__CPWCO001",
        "[2C]{}(?!000)[0-9]{{3}}",
    ),
    "secondary": _in_a_group(
        "a Secondary BM Unit's id", "V__", "three digits", "V__CFLCO001", "V{}[0-9]{{3}}"
    ),
    "transmission": _named("a transmission BM Unit's id", "T_MILL-1", "TM"),
    "embedded": _named("an embedded BM Unit's id", "E_MILL-1", "EM"),
    "interconnector": _named("an interconnector BM Unit's id", "I_IFD-PWCO1", "I"),
}
ANY_UNIT = Shape(
    "a BM Unit's id",
    "a prefix for its type and up to nine capitals, digits or hyphens",
    "2__CPWCO000, V__CFLCO001 or T_MILL-1",
    "[2CVTEIM]_[A-Z0-9_-]{1,9}",
)
#: The ids that hold a GSP Group and a participant id.
IN_A_GROUP = "^[2CV]__[A-P][A-Z0-9]{4}[0-9]{3}$"

_PARTY = Shape("a Party id", "up to eight capitals or digits", "POWERCO", "[A-Z0-9]{1,8}")
_PARTICIPANT = Shape("a participant id", "four capitals or digits", "PWCO", "[A-Z0-9]{4}")
_LLF = Shape("an LLF id", "up to three capitals or digits", "101", "[A-Z0-9]{1,3}")

#: By table and column.
SHAPES: dict[str, dict[str, Shape]] = {
    "assets": {"llf_id": _LLF},
    "line_loss_factors": {"llf_id": _LLF},
    "market_participant_roles": {
        "participant_id": _PARTICIPANT,
        "role_code": Shape("a role code", "one capital or digit", "X", "[A-Z0-9]"),
        "distributor": Shape("a distributor's id", "two digits", "12", "[0-9]{2}"),
    },
    "market_participants": {
        "participant_id": _PARTICIPANT,
        "pool_member_id": _PARTICIPANT._replace(what="a Pool Member id"),
    },
    "metering_systems": {"llf_id": _LLF},
    "parties": {"party_id": _PARTY},
}


def columns_read(table: str) -> tuple[str, ...]:
    """The columns that `misshapen` looks at."""
    if table == "bm_units":
        return ("bm_unit_id", "type", "gsp_group")
    return tuple(SHAPES.get(table, ()))


def misshapen(table: str, row: Mapping[str, Any]) -> Iterator[Fault]:
    """A fault for each of a row's ids that has the wrong shape."""
    shapes = SHAPES.get(table, {})
    if table == "bm_units":
        shapes = {"bm_unit_id": BM_UNIT_IDS.get(row.get("type", ""), ANY_UNIT)}
    for column, shape in shapes.items():
        id, group = row.get(column), row.get("gsp_group")
        if id and not re.fullmatch(shape.pattern, id):
            message = f"{id} is not like {shape.what}. Use {shape.words}, such as {shape.example}."
        elif id and group and re.fullmatch(IN_A_GROUP, id) and id[2:4] != group:
            message = (
                f"{id} is an id for GSP Group {id[2:4]}, but the unit is in {group}."
                f" Start it {id[:2]}{group}, or change the group."
            )
        else:
            continue
        yield Fault(message, column=column, kind="id_shape")
