"""Matching a file's headers to a table's columns, by their usual names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import takewhile

from registers.domain.tables import Column, Table
from registers.files.cells.text import fold, name_key, words_of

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
    "factor": "llf, line loss factor, loss factor, tlf, transmission loss factor, value",
    "distributor": "distributor id, dno, dno id, ldso",
    "settlement_date": "date, day, settlement day, sett date, sd",
    "settlement_period": f"{_PERIOD}, periods, settlement periods, sps",
    "effective_from": "from, from date, start, start date, valid from, effective from date, efd, "
    "effective from settlement date, efsd",
    "effective_to": "to, to date, end, end date, valid to, effective to date, etd, "
    "effective until, effective to settlement date, etsd, until, valid until, expiry, expires, "
    "expiry date, termination date, cease date, last day",
    "first_period": "from period, start period, period from, from sp, start sp, sp from",
    "last_period": "to period, end period, period to, to sp, end sp, sp to",
    "import_consent": "import customer consent, import supplier consent",
    "export_consent": "export customer consent, export supplier consent",
    "method": "splitting method, split method",
    "run_type": "settlement run type, settlement run",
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
CHOSEN, EXACT, USUAL, LOOSE = 1.01, 1.0, 0.9, 0.8
#: The tables that have a row for each meter, and its column. A file may have a column for each.
ROW_PER_METER = {
    "agent_appointments": "meter_id",
    "demand_disconnections": "msid",
    "emr_declarations": "meter_id",
    "non_final_demand_declarations": "msid",
    "shared_meters": "msid",
}
_A_METER = re.compile(
    r"((import|export|storage|battery|bess|generation|generator|boundary|asset|second|secondary|"
    r"additional|sharing) )*(a?msids?|mpans?|mpr|meter)( (core|id|number|import|export))*"
)
#: Words that lengthen a header without changing what it names.
_PADDING = "date settlement id identifier number no ref reference code indicator flag the of"

Claims = dict[str, list[tuple[float, int]]]


def match_columns(
    headers: Sequence[str], table: Table, chosen: Mapping[int, str] | None = None
) -> Claims:
    """For each column that has any, the headers that name it: how well, and where. Best first.

    `chosen` is what the user says of some of them.
    """
    found: Claims = {}
    meanings = {place: _meanings(header, table) for place, header in enumerate(headers)}
    for place, column in (chosen or {}).items():
        meanings[place] = ((CHOSEN, column),) if column in table.schema else ()
    # LLF is an id or a factor, whichever the other headers leave.
    for place, claims in sorted(meanings.items(), key=lambda item: len(item[1])):
        if claims:
            weight, column = next((c for c in claims if c[1] not in found), claims[0])
            found.setdefault(column, []).append((weight, place))
    return {name: sorted(claims, key=lambda c: (-c[0], c[1])) for name, claims in found.items()}


def names_period(header: str) -> bool:
    return fold(header).removesuffix("s") in map(fold, f"settlement period,{_PERIOD}".split(","))


@lru_cache(maxsize=65_536)
def _meanings(header: str, table: Table) -> tuple[tuple[float, str], ...]:
    """The columns that a header could name, the likeliest first."""
    names, bare = _names(table), re.sub(r"[(\[].*?[)\]]", "", header[:200])
    if found := names.get(name_key(header)) or names.get(name_key(bare)):
        return found
    if table.name in ROW_PER_METER and _A_METER.fullmatch(words_of(header)):
        return ((LOOSE, ROW_PER_METER[table.name]),)
    found = next((names[form] for form in _shorter(bare, table) if form in names), ())
    # A number, as in MSID 2, is one of several, which only a list has room for.
    has_number = any(map(str.isdigit, bare))
    return tuple((LOOSE, name) for _, name in found if table[name].many or not has_number)


def _shorter(header: str, table: Table) -> Iterator[str]:
    """The header less its padding: "MSID Pair Effective To Date" is also "Effective To"."""
    words = words_of(header).split()
    own = {word.removesuffix("s") for word in words_of(table.title).split()}
    lead = len(list(takewhile(lambda word: word.removesuffix("s") in own, words)))
    trail = len(list(takewhile(_PADDING.split().__contains__, reversed(words))))
    for cut in range(trail + 1):
        for start in range(lead + 1):
            if form := "".join(words[start : len(words) - cut]):
                yield from (form, f"{form}s")


@cache
def _names(table: Table) -> dict[str, tuple[tuple[float, str], ...]]:
    """Each folded name, and the columns that it may mean."""
    usual: dict[str, tuple[tuple[float, str], ...]] = {}
    for column in table.columns:
        for key in dict.fromkeys(map(name_key, _aliases(column))):
            usual[key] = (*usual.get(key, ()), (USUAL, column.name))
    return usual | {fold(column.name): ((EXACT, column.name),) for column in table.columns}


def _aliases(column: Column) -> list[str]:
    aliases = [*column.aliases, *filter(None, _ALIASES.get(column.name, "").split(","))]
    if "_msid" in column.name:
        aliases += [column.name.replace("msid", word) for word in ("mpan", "mpan core", "mpr")]
    if column.name in ("import_msid", "export_msid"):
        way = column.name.split("_")[0]
        aliases += [f"{meter} {w}" for meter in ("mpan", "msid") for w in (way, way[:3])]
    return aliases
