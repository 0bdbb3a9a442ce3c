"""Matching a file's headers to a table's columns, by their usual names."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from registers.domain.tables import Column, Table
from registers.files.cells.text import fold

_MSID = "mpan, mpan core, core mpan, mpr, mpxn, metering system, metering system id, supply number"
_PERIOD = "sp, period, sett period, settlement period id, period number, hh, half hour"
_ALIASES = {
    "msid": f"{_MSID}, meter id, meter",
    "meter_id": f"{_MSID}, msid, amsid, meter",
    "import_id": f"import msid, import amsid, import mpan, {_MSID}, msid, amsid, meter id",
    "party_id": "party, lead party, lead party id, bsc party, bsc party id, participant id",
    "supplier_id": "supplier, supplier mpid, party id, party",
    "bm_unit_id": "bm unit, bmu, bmu id, secondary bm unit, secondary bm unit id, elexon bm unit",
    "gsp_group": "gsp, gsp group id, grid supply point group",
    "llf_id": "llf, llfc, llfc id, llf class, line loss factor id, line loss factor class",
    "factor": "llf, line loss factor, loss factor, value",
    "distributor": "distributor id, dno, dno id, ldso",
    "settlement_date": "date, day, settlement day, sett date, sd",
    "settlement_period": _PERIOD,
    "effective_from": "from, from date, start, start date, valid from, effective from date, efd, "
    "effective from settlement date, efsd",
    "effective_to": "to, to date, end, end date, valid to, effective to date, etd, "
    "effective until, effective to settlement date, etsd",
    "mwh": "volume, delivered volume, take, gsp group take, kwh, volume mwh, volume kwh, value",
    "name": "party name, bm unit name, bmu name, asset name, parameter, parameter name",
    "type": "bm unit type, bmu type, declaration type",
    "roles": "role",
    "direction": "import export, import or export, measurement quantity, measurement quantity id",
    "segment": "market segment",
    "energised": "energized, energisation status, is energised",
    "domestic": "domestic premises, domestic premises indicator, is domestic",
    "ccc_id": "ccc, consumption component class, consumption component class id",
    "scaling_weight": "weight, scaling factor",
    "category_id": "category, load shape category",
    "declaration_id": "declaration",
    "schedule_id": "schedule",
    "facility": "facility name, site, site name",
    "sub_meter_id": "sub meter",
}
EXACT, USUAL = 1.0, 0.9


def match_columns(headers: Sequence[str], table: Table) -> dict[str, list[tuple[float, int]]]:
    """For each column that has any, the headers that name it: how well, and where. Best first."""
    names = _names(table)
    found: dict[str, list[tuple[float, int]]] = {}
    for place, header in enumerate(headers):
        claims = [names[form] for form in _forms(header) if form in names]
        if claims:
            weight, column = claims[0]
            found.setdefault(column, []).append((weight, place))
    return {column: sorted(claims, key=lambda c: -c[0]) for column, claims in found.items()}


@lru_cache(maxsize=8192)
def _forms(header: str) -> tuple[str, ...]:
    """The header as it stands, then without any remark in brackets."""
    return fold(header), fold(re.sub(r"[(\[].*?[)\]]", "", header[:200]))


@cache
def _names(table: Table) -> dict[str, tuple[float, str]]:
    """Each folded name, and the column that it means. The first column to claim it has it."""
    usual = {
        fold(alias): (USUAL, column.name)
        for column in reversed(table.columns)
        for alias in _aliases(column)
    }
    return usual | {fold(column.name): (EXACT, column.name) for column in table.columns}


def _aliases(column: Column) -> list[str]:
    aliases = [*column.aliases, *filter(None, _ALIASES.get(column.name, "").split(","))]
    if "_msid" in column.name:
        aliases += [column.name.replace("msid", word) for word in ("mpan", "mpan core", "mpr")]
    return aliases
