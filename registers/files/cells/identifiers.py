"""MSIDs, meter ids, other codes and GSP Groups."""

import re
from decimal import Decimal

from registers.domain.identifiers import AMSID_PREFIX, GSP_GROUPS, is_msid
from registers.files.cells.text import BadCell, fold, shown

_EXPONENT = re.compile(r"\d([.,]\d+)?E\+\d\d|\d[.,]\d+E\d\d", re.I | re.A)
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+", re.A)
#: The supply number on a bill: profile class, time-switch code and LLF id, then the MSID.
_SUPPLY_NUMBER = re.compile(r"S?(?:0?\d[0-9A-Z]{6})?(\d{13})", re.I | re.A)
_GSP_GROUPS = {fold(name): group for group in GSP_GROUPS for name in (group, GSP_GROUPS[group])}


def parse_code(text: str) -> str:
    if _EXPONENT.fullmatch(text):
        raise _shortened(text, "an id")
    if not text.isprintable():
        raise BadCell("id", f"{shown(text)} holds a line break or control character. Retype it.")
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def parse_meter_id(text: str) -> str:
    """An MSID in any of its forms, or another id as it stands. The register says if it exists."""
    return _core(text) or parse_code(text)


def parse_msid(text: str) -> str:
    """13 digits with the right check digit (BSCP602)."""
    core = _core(text)
    if core is None:
        message = f"{shown(text)} is not an MSID. Give its 13 digits, or all 21 from a bill."
        raise BadCell("MSID", message)
    if not is_msid(core):
        message = f"{core} has the wrong check digit, so a digit is mistyped. Check the number."
        raise BadCell("check digit", message)
    return core


def parse_amsid(text: str) -> str:
    amsid = parse_msid(text)
    if not amsid.startswith(AMSID_PREFIX):
        message = f"{amsid} is not an AMSID. Give the asset's own id, which starts {AMSID_PREFIX}."
        raise BadCell("MSID", message)
    return amsid


def looks_like_msid(text: str) -> bool:
    try:
        return bool(parse_msid(text))
    except BadCell as bad:
        return bad.kind == "shortened id"


def msids_in(text: str) -> list[str]:
    """The valid MSIDs in a title or a header."""
    found = re.findall(r"(?<![\d.])\d\d ?\d{4} ?\d{4} ?\d{3}(?!\d)", text, re.A)
    return [core for spaced in found if is_msid(core := spaced.replace(" ", ""))]


def parse_gsp_group(text: str) -> str:
    if group := _GSP_GROUPS.get(fold(text)):
        return group
    raise BadCell("GSP Group", f"{shown(text)} is not a GSP Group. Use _A to _P, without _I or _O.")


def _core(text: str) -> str | None:
    """The 13 digits of an MSID however it is spaced, or None if the text is something else."""
    if _EXPONENT.fullmatch(text):
        number = Decimal(text.replace(",", "."))
        if number.adjusted() < 11:
            return None
        if len(number.as_tuple().digits) < 13 or number.adjusted() != 12 or number % 1:
            raise _shortened(text, "an MSID")
        return str(int(number))
    whole = _WHOLE_NUMBER.fullmatch(text)
    digits = whole[1] if whole else re.sub(r"[ \-/]|[.,](?=\d{3}\b)", "", text)
    found = _SUPPLY_NUMBER.fullmatch(digits)
    # A spreadsheet keeps 15 digits of a number, and 6 once it has been saved as 1.23457E+12.
    if re.fullmatch(r"0*[1-9]\d{14}0{4,6}", digits) or (
        found and found[1].endswith("0" * 7) and not is_msid(found[1])
    ):
        raise _shortened(text, "an MSID")
    if found and (len(digits) == 13 or len(digits) > 20 or is_msid(found[1])):
        return found[1]
    return None


def _shortened(text: str, what: str) -> BadCell:
    return BadCell(
        "shortened id",
        f"{text} looks like {what} that a spreadsheet shortened. "
        "Format the column as text, enter the numbers again and save it.",
    )
