"""Spare columns that are none of the table's, but change what a row means.

They end it, limit it, correct it, scale it, give it a sign or take it back.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from registers.domain.columns import METER_KINDS
from registers.domain.tables import Column, Kind, Table
from registers.files.cells.cell_rules import unit_of
from registers.files.cells.identifiers import msids_in
from registers.files.cells.numbers import KWH_IN, is_number
from registers.files.cells.text import fold, shown, words_of
from registers.files.layouts.doubts import Doubt, multiplier, withdrawal
from registers.files.layouts.headers import ROW_PER_METER
from registers.files.layouts.periods import PERIOD, periods_in
from registers.files.layouts.units import is_unit, takes_units
from registers.files.meters import vocabulary
from registers.files.streaming.body import Body

_OPPOSITE = {"export", "down", "sell", "bid", "decrease", "reduction", "turndown", "negative"}
_DIRECTIONS = _OPPOSITE | {"import", "up", "buy", "offer", "increase", "turnup", "positive"}
_SIGNS = {"+": "up", "i": "up", "-": "down", "e": "down"}
_DAYS = re.compile(
    r"((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(days?)?|week ?(day|end)s?|"
    r"(non )?working days?|only|to|and| )+"
)
_LENGTH = re.compile(r"\b(duration|length|(no|number|count) (of )?(periods|sps|half hours))\b")
_LAST_DAY = re.compile(r"\b(ends?|ending|to|until|finish|expir\w+|last day)\b")
#: What makes a header a later version of another, or the same for part of the day or the site.
_ANOTHER = re.compile(
    r"corrected|correction|revised|amended|adjusted|override|new|final|updated|"
    r"replacement|peak|offpeak|night|weekend|summer|winter|export|second|additional|extra|[2-9]"
)


@dataclass(frozen=True)
class Spare:
    """One spare column, and the table's columns that the file has."""

    body: Body
    table: Table
    used: Mapping[str, Sequence[int]]
    place: int

    @property
    def words(self) -> str:
        return words_of(self.body.written[self.place])

    @property
    def cells(self) -> list[str]:
        return self.body.cells([self.place])[self.place]

    @property
    def present(self) -> list[Column]:
        return [self.table[name] for name in self.used]

    def cells_of(self, column: Column | str) -> list[str]:
        places = self.used.get(column if isinstance(column, str) else column.name, ())
        return [cell for cells in self.body.cells(places).values() for cell in cells]


def bearing(spare: Spare) -> Doubt | None:
    """What the column does to its rows, if anything that we can see."""
    finders = (_meters, _units, _zones, _signs, _last_periods, _part_of_the_week, _rival)
    found = next(filter(None, (find(spare) for find in finders)), None) or withdrawal(spare.cells)
    has_figures = any(column.kind is Kind.DECIMAL for column in spare.present)
    return found or (multiplier(spare.words, spare.cells) if has_figures else None)


def last_day(spare: Spare) -> Doubt | None:
    """An end date, in a table that has a first day or a single day but no place for an end."""
    dated = [name for name in ("settlement_date", "effective_from") if name in spare.used]
    if "effective_to" in spare.table.schema or not dated or not _LAST_DAY.search(spare.words):
        return None
    days = {cell for cell in spare.cells if ":" not in cell and _kind_of(cell) is Kind.DATE}
    if days <= set(spare.cells_of(dated[0])):
        return None
    if dated[0] == "settlement_date":
        return Doubt("It holds last days, and a row is for one day.", cure="Give each day its row")
    reason = f"It holds last days, and {spare.table.name} has none."
    return Doubt(reason, cure="Add what follows as a later row, which then takes over")


def _meters(spare: Spare) -> Doubt | None:
    meter = ROW_PER_METER.get(spare.table.name)
    if not meter and spare.table.name not in ("metering_systems", "allocation_schedules"):
        return None
    known = [cell for c in spare.present if c.kind in METER_KINDS for cell in spare.cells_of(c)]
    msids = {msid for cell in spare.cells for msid in msids_in(cell)}
    if not known or msids <= {msid for cell in known for msid in msids_in(cell)}:
        return None
    if meter and all(len(msids_in(cell)) < 2 for cell in spare.cells):
        return Doubt("It holds further meters.", meter)
    return Doubt("It holds further meters.", cure="Give each its own row")


def _units(spare: Spare) -> Doubt | None:
    if spare.cells and any(map(takes_units, spare.present)) and all(map(is_unit, spare.cells)):
        cure = "Put the unit in each header or cell that it is for"
        return Doubt("It holds units, and several columns could be in them.", cure=cure)
    return None


def _zones(spare: Spare) -> Doubt | None:
    zones = {vocabulary.zone_of(cell) for cell in spare.cells}
    has_times = any(column.kind is Kind.INSTANT for column in spare.present)
    if has_times and zones and None not in zones and zones != {"+00:00"}:
        return Doubt("It holds time zones.", cure="Give each time its offset, such as +01:00")
    return None


def _signs(spare: Spare) -> Doubt | None:
    def direction(cell: str) -> str | None:
        words = _SIGNS.get(cell.lower(), words_of(cell)).split()
        return next((word for word in words if word in _DIRECTIONS and len(words) < 4), None)

    # Elsewhere a dash is an empty cell.
    dashes = {cells[spare.place] for cells in spare.body.sample} & {"-"}
    signs = dashes if "+" in spare.cells or spare.words == "sign" else ()
    said = set(map(direction, (*spare.cells, *signs)))
    if None in said or not said & _OPPOSITE or "direction" in spare.table.schema:
        return None
    energy = [column for column in spare.present if unit_of(column) in KWH_IN]
    signed = [column for column in energy if column.minimum is None or column.minimum < 0]
    figures = (cell for column in signed for cell in spare.cells_of(column))
    if not signed or any(cell.startswith(("-", "(")) for cell in figures):
        return None
    cure = f"Give each {signed[0].name} its sign"
    return Doubt("It holds directions, and no figure is negative.", cure=cure)


def _last_periods(spare: Spare) -> Doubt | None:
    if PERIOD not in spare.used or not spare.cells:
        return None
    is_end = _LAST_DAY.search(spare.words) and all(map(periods_in, spare.cells))
    is_end = is_end and set(spare.cells) != set(spare.cells_of(PERIOD))
    one_period = {"1", "30", "05", "30min", "30mins", "30minutes", "0030", "003000", "pt30m"}
    is_length = _LENGTH.search(spare.words) and not set(map(fold, spare.cells)) <= one_period
    if is_end or is_length:
        cure = f"Write the range in {spare.body.label(spare.used[PERIOD][0])}, such as 35-38"
        return Doubt("It seems to carry each row on to further periods.", cure=cure)
    return None


def _part_of_the_week(spare: Spare) -> Doubt | None:
    """For a table whose rows hold in all periods, unless they name some."""
    if PERIOD not in spare.table.schema or "settlement_date" in spare.table.schema:
        return None
    if any(_DAYS.fullmatch(words_of(cell)[:80]) for cell in spare.cells):
        reason = f"It holds days of the week, and {spare.table.name} cannot differ by them."
        return Doubt(reason, cure="Start a new one on each day that the split changes")
    is_timed = any(":" in cell and vocabulary.is_time(cell) for cell in spare.cells)
    if is_timed and not all(map(str.isdecimal, spare.cells_of(PERIOD) or [""])):
        cure = f"Give them as {PERIOD}, such as 15-38 for 07:00 to 19:00"
        return Doubt("It holds times of day.", cure=cure)
    return None


def _rival(spare: Spare) -> Doubt | None:
    """Such as Corrected MWh beside MWh, or Export MPAN 2 beside Export MPAN."""
    words = {*spare.words.split(), *re.findall(r"\b\d$", spare.body.written[spare.place])}
    kinds = set(map(_kind_of, spare.cells))
    for column in sorted(spare.present, key=lambda c: -len(words & set(c.name.split("_")))):
        place = spare.used[column.name][0]
        label = spare.body.label(place)
        own = set(words_of(label).split())
        marks = set(filter(_ANOTHER.fullmatch, words - own))
        rest = words - marks
        is_another = marks and rest and rest <= own | set(column.name.split("_"))
        # The register knows each pair's Export MSID.
        is_pair = column.name == "import_id" and "export" in words
        kind = Kind.MSID if column.kind in METER_KINDS else column.kind
        if not is_another or is_pair or kind not in kinds:
            continue
        is_other = any(row[spare.place] not in ("", row[place]) for row in spare.body.sample)
        if is_other or not set(spare.cells) <= set(spare.cells_of(column)):
            reason = f"It seems to correct or add to {label}, as with {shown(spare.cells[0])}."
            return Doubt(reason, cure=f"Put what should be saved in {label}, or in its own row")
    return None


def _kind_of(cell: str) -> Kind | None:
    if msids_in(cell):
        return Kind.MSID
    if is_number(cell.removesuffix("%")):
        return Kind.DECIMAL
    return Kind.DATE if vocabulary.is_date(cell) else None
