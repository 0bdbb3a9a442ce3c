"""Elexon's lists of registered BM Units, from Insights or the Portal.

They give the units' Lead Parties and loss factors too, and the Portal's their Trading Units.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from registers.domain.batches import Batch
from registers.domain.tables import Table
from registers.domain.tables.standing_data import BM_UNITS, PARTIES
from registers.domain.tables.trading import TRADING_UNITS, TRANSMISSION_LOSS_FACTORS
from registers.files.cells.text import fold, has_no_value
from registers.files.faults import describe_rows, describe_some
from registers.files.foreign.translate import Record, header_with, records_under_header, translated
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

#: A list with no dates is taken to date from the day that the Code went live.
_GO_LIVE = "2001-03-27"
#: Each letter's type of BM Unit, and the role that leading one shows.
_TYPES = {
    "G": ("base", "supplier"),
    "S": ("additional", "supplier"),
    "V": ("secondary", "vlp"),
    "T": ("transmission", "generator"),
    "E": ("embedded", "generator"),
    "I": ("interconnector", "trader"),
}
#: What each thing is headed in the list of Insights, and in the Portal's. The first four tell them.
_HEADERS = {
    "bm_unit_id": ("elexonBmUnit", "BM Unit ID"),
    "party_id": ("leadPartyId", "Party ID"),
    "party_name": ("leadPartyName", "Party Name"),
    "type": ("bmUnitType", "BMU Type"),
    "name": ("bmUnitName", "BMU Name"),
    "gsp_group": ("gspGroupId", "GSP Group Id"),
    "fpn_flag": ("fpnFlag", "FPN Flag"),
    "national_grid_name": ("nationalGridBmUnit", "NGC BMU Name"),
    "production_consumption": ("productionOrConsumptionFlag", "Prod/Cons Status"),
    "factor": ("transmissionLossFactor", "TLF"),
    "trading_unit_id": ("tradingUnitName", "Trading Unit Name"),
    "effective_from": ("effectiveFrom", "Effective From"),
    "effective_to": ("effectiveTo", "Effective To"),
}
#: Only the Portal's list has this, where a user's own table may have its other headers.
_PORTAL_MARK = "Prod/Cons Status"
#: How the Portal names a GSP Group's Base Trading Unit, before the group's id.
_BASE_TRADING_UNIT = "DEFAULT_"

Cells = Mapping[str, str | None]


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    insights, portal = zip(*_HEADERS.values(), strict=True)
    for headers, marks in ((insights, insights[:4]), (portal, (*portal[:4], _PORTAL_MARK))):
        if found := header_with(sheet, *marks):
            ours = dict(zip(map(fold, headers), _HEADERS, strict=True))
            rows = [(row, _unit(cells, ours)) for row, cells in records_under_header(sheet, *marks)]
            unused = [header for header in found[1] if header and fold(header) not in ours]
            return _batches(sheet, rows, unused)
    return []


def _unit(cells: Cells, ours: Mapping[str, str]) -> Cells:
    unit = {name: cells.get(header) for header, name in ours.items()}
    letter = unit["type"] or ""
    return {
        **unit,
        "type": _TYPES[letter][0] if letter in _TYPES else letter,
        "role": _TYPES[letter][1] if letter in _TYPES else None,
        "effective_from": unit["effective_from"] or _GO_LIVE,
        "trading_unit_id": (unit["trading_unit_id"] or "").removeprefix(_BASE_TRADING_UNIT),
    }


def _batches(sheet: Sheet, rows: list[Record], unused: list[str]) -> list[Batch]:
    units = [(row, cells) for row, cells in rows if not has_no_value(cells["bm_unit_id"] or "")]
    notes = [f"Columns not used: {describe_some(unused)}."] if unused else []
    if any(cells["effective_from"] == _GO_LIVE for _, cells in units):
        notes.append(
            f"The list has no dates, so every unit is effective from {_GO_LIVE}. Where a dated "
            "list or your own table has a later row, that row still holds from its date."
        )
    if unnamed := {row for row, _ in rows} - {row for row, _ in units}:
        notes.append(f"Passed over, as having no BM Unit id: {describe_rows(unnamed)}.")

    def listed(table: Table, column: str) -> list[Batch]:
        given = [(row, cells) for row, cells in units if not has_no_value(cells[column] or "")]
        return [replace(translated(sheet, table, lambda: given), listed=True)] if given else []

    roles_note = "Each Lead Party gains the roles that its BM Units show, and keeps any others."
    parties = translated(sheet, PARTIES, lambda: _parties(units), roles_note)
    return [
        replace(parties, supplements=True),
        translated(sheet, BM_UNITS, lambda: units, *notes),
        *listed(TRANSMISSION_LOSS_FACTORS, "factor"),
        *listed(TRADING_UNITS, "trading_unit_id"),
    ]


def _parties(units: list[Record]) -> Iterator[Record]:
    firsts: dict[str | None, Record] = {}
    roles: dict[str | None, set[str]] = {}
    for row, cells in units:
        if role := cells["role"]:
            firsts.setdefault(cells["party_id"], (row, cells))
            roles.setdefault(cells["party_id"], set()).add(role)
    for party, (row, cells) in firsts.items():
        name = cells["party_name"]
        yield row, {"party_id": party, "name": name, "roles": " ".join(sorted(roles[party]))}
