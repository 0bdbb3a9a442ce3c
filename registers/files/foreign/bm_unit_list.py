"""Elexon's list of registered BM Units. It gives their Lead Parties too."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from registers.domain.batches import Batch
from registers.domain.tables.standing_data import BM_UNITS, PARTIES
from registers.files.faults import describe_rows, describe_some
from registers.files.foreign.translate import Record, has_headers, records_under_header, translated
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

#: The list has no dates, so its units are taken to date from the day that the Code went live.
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
_STATUSES = {"P": "production", "C": "consumption"}

Cells = Mapping[str, str | None]


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if not has_headers(sheet, "elexonBmUnit", "leadPartyId", "leadPartyName", "bmUnitType"):
        return []
    rows = list(records_under_header(sheet))
    units = [(row, cells) for row, cells in rows if cells["elexonbmunit"]]
    notes = [f"The list has no dates, so every unit is effective from {_GO_LIVE}."]
    if unnamed := [row for row, cells in rows if not cells["elexonbmunit"]]:
        notes.append(f"Passed over, as having no BM Unit id: {describe_rows(unnamed)}.")
    if spare := _spare_base_units(units):
        notes.append(
            "A Supplier has one Base BM Unit in a GSP Group here, so these are taken as "
            f"additional: {describe_some(sorted(spare))}."
        )
    roles_note = "Each Lead Party gains the roles that its BM Units show, and keeps any others."
    parties = translated(sheet, PARTIES, lambda: _parties(units), roles_note)
    return [
        replace(parties, supplements=True),
        translated(sheet, BM_UNITS, lambda: ((n, _unit(c, spare)) for n, c in units), *notes),
    ]


def _spare_base_units(units: list[Record]) -> set[str]:
    """A Party with several Supplier ids has a Base BM Unit for each. The one named for it wins."""
    groups: dict[tuple[str, str | None], list[str]] = {}
    for _, cells in units:
        if cells["bmunittype"] == "G":
            place = (cells["leadpartyid"] or "", cells.get("gspgroupid"))
            groups.setdefault(place, []).append(cells["elexonbmunit"] or "")
    return {
        unit
        for (party, _), ids in groups.items()
        for unit in sorted(set(ids), key=lambda unit: (unit[4:8] != party[:4], unit))[1:]
    }


def _unit(cells: Cells, spare: set[str]) -> Cells:
    letter = "S" if cells["elexonbmunit"] in spare else cells["bmunittype"] or ""
    status = cells.get("productionorconsumptionflag") or ""
    return {
        "bm_unit_id": cells["elexonbmunit"],
        "name": cells.get("bmunitname"),
        "type": _TYPES[letter][0] if letter in _TYPES else letter,
        "party_id": cells["leadpartyid"],
        "gsp_group": cells.get("gspgroupid"),
        "effective_from": _GO_LIVE,
        "fpn_flag": cells.get("fpnflag"),
        "national_grid_name": cells.get("nationalgridbmunit"),
        "production_consumption": _STATUSES.get(status, status),
    }


def _parties(units: list[Record]) -> Iterator[Record]:
    firsts: dict[str | None, Record] = {}
    roles: dict[str | None, set[str]] = {}
    for row, cells in units:
        if (letter := cells["bmunittype"]) in _TYPES:
            firsts.setdefault(cells["leadpartyid"], (row, cells))
            roles.setdefault(cells["leadpartyid"], set()).add(_TYPES[letter][1])
    for party, (row, cells) in firsts.items():
        name = cells["leadpartyname"]
        yield row, {"party_id": party, "name": name, "roles": " ".join(sorted(roles[party]))}
