"""Remarks on ids that are taken but look wrong. Each id has one, however many rows it is in."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from registers.domain import id_shapes
from registers.domain.batches import ROW
from registers.domain.faults import Fault
from registers.models.tables.metering import LineLossFactor
from registers.operations.sql import listed
from registers.operations.staging import Staging

REMARKS_OF_A_KIND = 5
#: A source and a row as one number, whose least is found in the same pass as the ids.
_ROWS_IN_A_SOURCE = 2**40
#: SQL for the distributor whose factors a row's LLF id names.
_DISTRIBUTOR = {"assets": "left(boundary_msids[1], 2)", "metering_systems": "left(msid, 2)"}

#: Some values that incoming rows share, with the `place` of the first and their `count`.
Group = dict[str, Any]


def remarks(rows: Staging) -> Iterator[str]:
    """Read once every table of the submission is written."""
    table = rows.table.name
    if not (columns := id_shapes.columns_read(table)):
        return
    groups = _grouped(rows, listed(columns), _DISTRIBUTOR.get(table, "''"))
    yield from _worded(
        rows, [(g, fault) for g in groups for fault in id_shapes.misshapen(table, g)]
    )
    if table in _DISTRIBUTOR:
        yield from _worded(rows, list(_without_factors(table, groups)))
    if table == "bm_units":
        yield from _worded(rows, list(_with_anothers_code(rows)))


def _grouped(rows: Staging, columns: str, network: str) -> list[Group]:
    return rows.fetch(
        f"""SELECT {columns}, {network}::text AS network, count(*),
            min(source * {_ROWS_IN_A_SOURCE} + "{ROW}") AS place
        FROM {rows.name} GROUP BY {columns}, network ORDER BY place"""
    )


def _without_factors(table: str, groups: list[Group]) -> Iterator[tuple[Group, Fault]]:
    for group in groups:
        id, distributor = group["llf_id"], group["network"]
        factors = LineLossFactor.objects.filter(distributor=distributor)
        # A market's meters are usually loaded before any of its factors.
        if factors.filter(llf_id=id).exists() or (table != "assets" and not factors.exists()):
            continue
        alike = factors.filter(llf_id__in={id.upper(), id.lstrip("0"), id.zfill(3)})
        meant = alike.values_list("llf_id", flat=True)[:1]
        message = (
            f"Distributor {distributor} has no Line Loss Factors for the LLF id {id}, so runs will"
            " take 1 and raise an exception. "
            + (f"Did you mean {meant[0]}?" if meant else "Check the id, or have them loaded.")
        )
        yield group, Fault(message, column="llf_id")


def _with_anothers_code(rows: Staging) -> Iterator[tuple[Group, Fault]]:
    """A participant id is the Party's whose own id it is, or else the first's to have used it."""
    found = rows.fetch(
        f"""WITH coded AS (
            SELECT id, party_id, substr(bm_unit_id, 5, 4) AS code, days(unit) AS days
            FROM bm_units unit WHERE bm_unit_id ~ %(pattern)s
        ), first_use AS (
            SELECT DISTINCT ON (new.source, new."{ROW}") new.*, code, coded.party_id AS used_by
            FROM {rows.name} new JOIN coded
            ON code = substr(new.bm_unit_id, 5, 4) AND days && days(new)
            WHERE new.bm_unit_id ~ %(pattern)s ORDER BY new.source, new."{ROW}", coded.id
        )
        SELECT code, new.party_id, min(bm_unit_id) AS bm_unit_id, count(*),
            min(source * {_ROWS_IN_A_SOURCE} + "{ROW}") AS place
        FROM first_use new LEFT JOIN parties named
        ON named.party_id = code AND named.roles && '{{supplier,vlp}}'
        WHERE new.party_id NOT IN (code, coalesce(named.party_id, used_by))
        GROUP BY code, new.party_id ORDER BY place""",
        pattern=id_shapes.IN_A_GROUP,
    )
    message = (
        "{bm_unit_id} has another Party's code, {code}. Use {party_id}'s own participant id there,"
        " unless it has taken this one over."
    )
    for group in found:
        yield group, Fault(message.format_map(group), column="bm_unit_id")


def _worded(rows: Staging, found: list[tuple[Group, Fault]]) -> Iterator[str]:
    """The first few, each with its place if it came in a file."""
    for group, fault in found[:REMARKS_OF_A_KIND]:
        number, row = divmod(group["place"], _ROWS_IN_A_SOURCE)
        source = rows.work.submission.sources[number]
        words = str(replace(fault, source=source, row=row)) if source else fault.message
        yield words + f" It is in {group['count']:,} rows." * (group["count"] > 1)
    if more := len(found[REMARKS_OF_A_KIND:]):
        yield f"{rows.table.title}: the same goes for {more:,} more id{'s' * (more > 1)}."
