"""Numbers with either decimal mark, and units of energy and power."""

import re
from dataclasses import dataclass
from decimal import Decimal

from registers.files.cells.text import BadCell, shown, tidy

#: The kWh in one of each unit. Power is the mean over a half hour.
KWH_IN = {
    "kWh": Decimal(1),
    "Wh": Decimal("0.001"),
    "MWh": Decimal(1000),
    "kW": Decimal("0.5"),
    "W": Decimal("0.0005"),
    "MW": Decimal(500),
    "GWh": Decimal(1_000_000),
    "GW": Decimal(500_000),
}
#: The £/MWh in one of each unit of price.
POUNDS_PER_MWH_IN = {
    "£/MWh": Decimal(1),
    "£/kWh": Decimal(1000),
    "p/kWh": Decimal(10),
    "p/MWh": Decimal("0.01"),
}
_UNITS = {unit.lower(): unit for unit in KWH_IN}
_UNIT = re.compile(
    r"(?i:[km]w[ /]?h(?!h)|[km]wh|(?<![a-z])(?:[km]w|g?wh?)(?![a-z]))"
    r"|(?<=[a-z])(?:Wh|[kKM][Ww])\b"
)
_UNIT_NAMES = {
    "kilo[ -]?watts?": " kW",
    "mega[ -]?watts?": " MW",
    r"(?<![a-z])watts?": " W",
    r"(?<=W)[ _-]?(hours?|hrs?)": "h ",
}
_UNIT_AFTER = re.compile(r"(.*\d)\s*([kmg]?wh?)", re.I)

_PLAIN = re.compile(r"(\d+\.?\d*|\.\d+)(e[+-]?0*\d{1,3})?", re.I | re.A)
#: Patterns for Polars as well as Python. Each proves its decimal mark.
_PROOF = r"^[-+(]?(\d*M(\d{1,2}|\d{4,})|(0|\d{4,})M\d+|\d{1,3}(G\d{3})+M\d+|\dM\d+[eE].?\d+)[-)]?$"
POINT_PROOF = _PROOF.replace("M", "[.]").replace("G", "[, ]") + r"|^-?\d{1,3}(,\d{3}){2,}$"
COMMA_PROOF = _PROOF.replace("M", ",").replace("G", "[. ]")
POINT_GROUPS = r"^[-+(]?\d{1,3}((\.\d{3})+,\d+|(\.\d{3}){2,})[-)]?$"
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.A)


@dataclass(frozen=True)
class Marks:
    """Whether the mark in 1.234 and in 1,234 is a decimal mark. None: the file does not show."""

    point: bool | None = True
    comma: bool | None = None


def unit_in(header: str) -> str | None:
    """The unit that a header such as "Consumption (kWh)" names."""
    # Title case makes "K Wh" of kWh, which must not be taken for Wh.
    text = re.sub(r"(?i)(?<![a-z])(k|m)[ _.-]+(?=wh?(?![a-z]))", r"\1", tidy(header))
    for name, symbol in _UNIT_NAMES.items():
        text = re.sub(name, symbol, text, flags=re.I)
    found = _UNIT.search(text)
    return _UNITS[re.sub("[ /]", "", found[0].lower())] if found else None


def split_unit(text: str) -> tuple[str, str | None]:
    """A cell such as "1.5 kWh" as its number and its unit."""
    found = _UNIT_AFTER.fullmatch(text)
    return (found[1], _UNITS[found[2].lower()]) if found else (text, None)


def parse_number(text: str, marks: Marks) -> Decimal:
    digits, negative = _without_sign(text)
    if found := _EITHER_WAY.fullmatch(digits):
        is_decimal = marks.point if found[1] == "." else marks.comma
        small, large = digits.replace(found[1], "."), digits.replace(found[1], "")
        if is_decimal is None:
            raise BadCell(
                "ambiguous number",
                f"{shown(text)} could be {small} or {large}. "
                "Say which mark is the decimal one with --decimal point or --decimal comma.",
            )
        digits = small if is_decimal else large
    elif not _PLAIN.fullmatch(digits):
        digits = _without_groups(digits)
    if not _PLAIN.fullmatch(digits):
        raise BadCell("number", f"{shown(text)} is not a number. Write it like 1234.5.")
    return Decimal(f"-{digits}" if negative else digits)


def is_number(text: str) -> bool:
    try:
        parse_number(split_unit(text)[0], Marks(comma=True))
    except BadCell:
        return False
    return True


def _without_sign(text: str) -> tuple[str, bool]:
    if text.startswith("(") and text.endswith(")"):
        return text[1:-1], True
    if text.startswith("-"):
        return text[1:], True
    if text.endswith("-"):
        return text[:-1], True
    return text.removeprefix("+"), False


def _without_groups(digits: str) -> str:
    """The number with no thousands separators, and a point for its decimal mark."""
    for group, mark in ((",", "."), (".", ","), (" ", ".,"), ("'", ".,")):
        if re.fullmatch(rf"[1-9]\d{{0,2}}([{group}]\d{{3}})+([{mark}]\d+)?", digits):
            digits = digits.replace(group, "")
            break
    return digits.replace(",", ".")
