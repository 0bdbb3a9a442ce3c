"""Whether a column that nothing reads could change what is saved.

It could if one of the table's columns is absent or wholly empty, and the spare one holds cells of
its kind. Names and plain codes have no kind that shows, so there the header must hint at it.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from registers.domain.columns import METER_KINDS
from registers.domain.tables import Column, Kind, Table
from registers.files.cells.cell_rules import Style, rule_for
from registers.files.cells.identifiers import looks_like_msid
from registers.files.cells.keywords import means_empty
from registers.files.cells.numbers import Marks, is_number
from registers.files.cells.text import UNSAVED_FORMULA, BadCell, fold, shown, words_of
from registers.files.layouts import qualifiers
from registers.files.layouts.doubts import Doubt
from registers.files.layouts.periods import periods_in
from registers.files.meters import vocabulary
from registers.files.streaming.body import Body

_HOLDS = {
    **dict.fromkeys(METER_KINDS, "meter ids"),
    **dict.fromkeys((Kind.DECIMAL, Kind.INTEGER), "numbers"),
    **dict.fromkeys((Kind.INSTANT, Kind.TIME), "times"),
    Kind.DATE: "dates",
    Kind.PERIOD: "periods",
    Kind.BOOLEAN: "yes or no",
    Kind.GSP_GROUP: "GSP Groups",
}
#: Headers of what a system or a clerk adds to a row: when it was written, and its references.
_STAMP = re.compile(
    r"\b(created|updated|modified|edited|exported|extracted|printed|generated|signed)\b"
)
_REFERENCE = re.compile(
    r"\b(id|ref|reference|no|number|code|phone|telephone|tel|postcode|serial|version|account)$"
)
_REMARKS = re.compile(r"\b(note|comment|remark|fault)s?\b")
_ROW_NUMBER = re.compile(r"|unnamed|index|(row|line|item|seq|sequence)( no| number| id)?|no|id")
_BM_UNIT = re.compile(r"[2CV]__[A-P]\w{4,8}|[EIMT]_[A-Z0-9-]{3,}")
#: Words of a column's name that say little of which column it is.
_VAGUE = {"id", "ids", "name", "by", "at", "bid", "unit", "effective", "settlement", "flag"}
#: Words that people use for one in a column's name.
_HINTS = {
    "bm": "bmu",
    "grid": "ngc",
    "party": "participant",
    "from": "start starts begin begins commence commencement live",
    "to": "end ends expiry expires until finish stop close closing",
    "facility": "site plant station",
    "declaration": "ref reference",
    "schedule": "ref reference",
    "meter": "mpan msid",
    "mwh": "volume energy kwh",
}
#: What people write for yes or no, beyond what a cell may hold.
_ANSWERS = re.compile(
    r"(?i)(not )?(agreed|given|granted|consented|opted (in|out))|declined|refused|[✓✔✗✘]"
)


def doubts(
    body: Body,
    table: Table,
    used: Mapping[str, Sequence[int]],
    spare: list[int],
    lacking: list[Column],
) -> dict[int, Doubt]:
    """By place, the spare columns that stop the file. `lacking` are the table's absent columns."""
    cells = body.cells(spare)
    filled = [place for place in spare if cells[place]]
    empty = [
        c
        for c in table.columns
        if filled and c.name in used and all(map(body.is_empty, used[c.name]))
    ]
    fits = [
        (
            not column.required,
            -_likeness(body.written[place], column),
            column.kind is Kind.PERIOD and not column.required,
            place,
            n,
            column,
        )
        for place in spare
        for n, column in enumerate((*lacking, *empty))
        if _could_be(body.written[place], cells[place], column, table)
    ]
    spares = [qualifiers.Spare(body, table, used, place) for place in spare]
    found = {each.place: doubt for each in spares if (doubt := qualifiers.last_day(each))}
    ranked = sorted(fits, key=lambda fit: fit[:-1])
    # Each of the table's columns is offered to one spare column before any is offered twice.
    for *_, place, _, column in ranked:
        if place not in found and all(doubt.column != column.name for doubt in found.values()):
            found[place] = _doubt(column, cells[place], is_empty=column in empty)
    for *_, place, _, column in ranked:
        found.setdefault(place, _doubt(column, cells[place], is_empty=column in empty))
    for each in spares:
        # What it does to a row is a better guess than an optional column of the same kind.
        is_named = any(
            _likeness(body.written[each.place], c) for *_, n, _, c in fits if n == each.place
        )
        is_needed = any(c.required for *_, n, _, c in fits if n == each.place)
        if not (is_named or is_needed) and (doubt := qualifiers.bearing(each)):
            found[each.place] = doubt
    return dict(sorted(found.items()))


def guesses(body: Body, spare: Collection[int], lacking: list[Column]) -> dict[int, str]:
    """For required names and codes, which stop the file anyway: the spare columns of words."""
    cells = body.cells(spare)
    wordy = [n for n in spare if cells[n] and not all(map(vocabulary.is_date, cells[n]))]
    wordy = [n for n in wordy if not _REMARKS.search(words_of(body.written[n]))]
    wanted = [c for c in lacking if c.required and c.kind in (Kind.CODE, Kind.TEXT)]
    found: dict[int, str] = {}
    for _, place, _, name in sorted(
        (-_likeness(body.written[place], column), place, n, column.name)
        for place in wordy
        for n, column in enumerate(wanted)
        if column.kind is Kind.TEXT or not any(" " in cell for cell in cells[place])
    ):
        if place not in found and name not in found.values():
            found[place] = name
    return found


def _doubt(column: Column, cells: list[str], *, is_empty: bool) -> Doubt:
    gap = f"{column.name} is wholly empty" if is_empty else f"the file has no {column.name}"
    holds = _HOLDS.get(column.kind) or (cells and f"cells such as {shown(cells[0])}")
    evidence = f"It holds {holds}" if cells else "Its name is almost that of a column"
    return Doubt(f"{evidence}, and {gap}.", column.name)


def _likeness(header: str, column: Column) -> int:
    """How many telling words of the column's name the header has."""
    words = set(words_of(header).split())
    own = set(column.name.split("_")) - _VAGUE
    return sum(bool(words & {word, *_HINTS.get(word, "").split()}) for word in own)


def _could_be(header: str, cells: list[str], column: Column, table: Table) -> bool:
    if SequenceMatcher(None, fold(header), fold(column.name)).ratio() >= 0.88:
        return True  # A slip such as efective_to.
    if not cells or _is_harmless(header, cells, column, table):
        return False
    if column.kind in (Kind.CODE, Kind.TEXT):
        if column.name == "bm_unit_id" or (column.name, table.name) == ("id", "price_stack"):
            return any(map(_BM_UNIT.fullmatch, cells)) or "bm" in words_of(header)[:3]
        is_id = column.kind is Kind.CODE or column.name.endswith("_id")
        is_name = words_of(header).endswith("name") and not column.name.endswith("name")
        return is_id and not is_name and not column.required and _likeness(header, column) > 0
    if column.name == "sub_meter_id" and "sub" in words_of(header):
        return True
    if not _REMARKS.search(words_of(header)):
        if column.kind is Kind.BOOLEAN and all(map(_ANSWERS.fullmatch, cells)):
            return True
        # A date may have a word beside it, as in "30/06/2027 (TBC)".
        cells = [re.sub(r"(?<=\d\d) ?(\([^()]*\)|[?*]|tbc)$", "", c, flags=re.I) for c in cells]
    return 3 * sum(_is_of_kind(cell, column) for cell in cells) >= len(cells)


def _is_harmless(header: str, cells: list[str], column: Column, table: Table) -> bool:
    words = words_of(header)
    if _likeness(header, column) and not column.name.endswith("msid"):
        return False
    if column.kind in (Kind.DATE, Kind.INSTANT, Kind.TIME) and _STAMP.search(words):
        return True
    if column.kind in METER_KINDS:
        # The register knows each pair's Export MSID.
        return "import_id" in table.schema and "export" in words
    if not all(map(str.isdecimal, cells)):
        return False
    is_count = len(cells) > 1 and min(map(int, cells)) <= 1 and not column.required
    if _ROW_NUMBER.fullmatch(words) and (words or is_count or header.startswith(("#", "Unn"))):
        return True
    return column.kind not in (Kind.PERIOD, Kind.INTEGER) and bool(_REFERENCE.search(words))


def _is_of_kind(cell: str, column: Column) -> bool:
    if cell == UNSAVED_FORMULA:
        return True
    if column.kind in METER_KINDS:
        return any(map(looks_like_msid, (cell, *cell.split()[:1]))) or bool(
            re.fullmatch(r"\d{13}", cell)
        )
    if column.kind in (Kind.DATE, Kind.INSTANT):
        # Of plain numbers, only those that a spreadsheet or a flow would give for this century.
        is_date = not is_number(cell) or re.fullmatch(
            r"(3[7-9]|[4-6]\d)\d{3}(\.\d+)?|20\d{6}", cell
        )
        return bool(is_date) and (vocabulary.is_date(cell) or means_empty(cell, column.name))
    if column.kind is Kind.TIME:
        return ":" in cell and vocabulary.is_time(cell)
    if column.kind is Kind.PERIOD and len(periods_in(cell)) > 1:
        return True
    if column.kind is Kind.DECIMAL:
        # Whatever its range, since its unit may be another.
        bare = cell.removesuffix("%").replace("£", "").strip()
        return (is_number(bare) and not looks_like_msid(bare)) or means_empty(cell, column.name)
    try:
        style = Style(marks=Marks(comma=True))
        return rule_for(replace(column, required=True), style).parse(cell) is not None
    except BadCell:
        return False
