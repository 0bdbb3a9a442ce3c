"""What a check page says back about each meter in a form, so that a wrong one is noticed.

It is read from the registers as they stand without the change, through `visible_to`. A preview
costs nothing and tells nobody, so it must not open what only the saved change would (P344 BR5.8).
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.db.models import Q
from django.utils import timezone

from registers.actors import Actor
from registers.domain.identifiers import GSP_GROUPS, is_msid
from registers.models.tables.balancing_services import Asset, MsidPair
from registers.models.tables.metering import MeteringSystem
from registers.models.tables.standing_data import BmUnit
from registers.pages.common.catalogue import Entry
from registers.pages.common.words import label

CONNECTIONS = {
    "W": "whole current",
    "L": "low voltage",
    "H": "high voltage",
    "E": "extra-high voltage",
    "U": "no meter",
}
#: The way that a column's meter must flow for its row to have passed the rules.
DIRECTIONS = {
    ("msid_pairs", "import_msid"): "import",
    ("msid_pairs", "export_msid"): "export",
    ("assets", "boundary_msids"): "import",
}
NOT_YOURS = "Its details are not yours to see."

Row = Mapping[str, Any]


def echoes(entry: Entry, rows: Sequence[Row], actor: Actor) -> dict[str, str]:
    """Words about each meter of some rows that have passed the rules, by its id."""
    first = rows[0]
    day = first.get("effective_from") or first.get("settlement_date") or timezone.localdate()
    named = {
        id: column.name
        for row in rows
        for column in entry.meter_columns
        for id in (row[column.name] if column.many else [row[column.name]]) or ()
        if id and is_msid(id)
    }
    known = dict(_meters(list(named), day, actor)) | dict(_assets(list(named), day, actor))
    for id, words in _pairs(list(known), day, actor):
        known[id] += words
    for id, column in named.items():
        if id not in known and (direction := DIRECTIONS.get((entry.name, column))):
            where = _in_group(_group_of(first, day, actor))
            known[id] = f"A registered {direction} meter{where}. {NOT_YOURS}"
    return {id: known[id] for id in named if id in known}


def _meters(ids: list[str], day: date, actor: Actor) -> Iterator[tuple[str, str]]:
    for meter in MeteringSystem.objects.visible_to(actor).filter(msid__in=ids).on(day).values():
        premises = "domestic" if meter["domestic"] else "non-domestic"
        words = (
            f"{label(meter['segment'])} {meter['direction']} meter{_in_group(meter['gsp_group'])},"
            f" supplied by {meter['supplier_id']}:"
            f" {premises}, {CONNECTIONS[meter['connection_type']]}, LLF id {meter['llf_id']}."
        )
        yield meter["msid"], words + " It is de-energised." * (not meter["energised"])


def _assets(ids: list[str], day: date, actor: Actor) -> Iterator[tuple[str, str]]:
    either = Q(import_amsid__in=ids) | Q(export_amsid__in=ids)
    for asset in Asset.objects.visible_to(actor).filter(either).on(day).values():
        for side, id in (("import", asset["import_amsid"]), ("export", asset["export_amsid"])):
            words = (
                f"The {side} meter of {asset['name'] or 'an asset'}{_in_group(asset['gsp_group'])},"
                f" behind {', '.join(asset['boundary_msids'])}."
            )
            if id in ids:
                yield id, words


def _pairs(ids: list[str], day: date, actor: Actor) -> Iterator[tuple[str, str]]:
    either = Q(import_msid__in=ids) | Q(export_msid__in=ids)
    for pair in MsidPair.objects.visible_to(actor).filter(either).on(day).order_by("pk").values():
        unit = f", in {pair['bm_unit_id']}" if pair["bm_unit_id"] else ""
        for id in {pair["import_msid"], pair["export_msid"]}.intersection(ids):
            yield (
                id,
                f" {pair['party_id']} has it in a pair for {label(pair['use']).lower()} use{unit}.",
            )


def _group_of(row: Row, day: date, actor: Actor) -> str | None:
    """The GSP Group that the user gave, by itself or as that of their BM Unit."""
    units = BmUnit.objects.visible_to(actor).filter(bm_unit_id=row.get("bm_unit_id")).on(day)
    return row.get("gsp_group") or units.values_list("gsp_group", flat=True).first()


def _in_group(group: str | None) -> str:
    return f" in {GSP_GROUPS[group]} ({group})" if group else ""
