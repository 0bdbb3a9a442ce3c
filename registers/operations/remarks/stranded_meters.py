"""Notes of the meters that a change to bm_units leaves without the unit that they settled in."""

from registers.operations.rules import usual_base_unit
from registers.operations.staging import Staging

MOST_NOTES = 20

_METERS = """LATERAL (
    SELECT count(DISTINCT msid) AS meters, min(msid) AS first_msid,
        min(lower(multirange(days(meter)) * change.days)) AS first_day
    FROM metering_systems meter WHERE NOT isempty(change.days)
    AND meter.supplier_id = change.party_id AND meter.gsp_group = change.gsp_group
    AND days(meter) && change.days AND {}
) AS found WHERE meters > 0"""
_NAMING_NONE = _METERS.format("meter.bm_unit_id IS NULL")


def _days_lost(former: str, stands_in: str) -> str:
    """SQL: the days of some former rows that no unit of the same Party and GSP Group now has."""
    return f"""SELECT bm_unit_id, party_id, gsp_group, held - coalesce((
            SELECT range_agg(days(unit)) FROM bm_units unit WHERE unit.party_id = former.party_id
            AND unit.gsp_group = former.gsp_group AND {stands_in}), '{{}}') AS days
        FROM (
            SELECT bm_unit_id, party_id, gsp_group, range_agg(days) AS held
            FROM former_bm_units WHERE {former} GROUP BY 1, 2, 3
        ) AS former"""


_NOT_ITS_OWN = _days_lost(
    "true", "unit.bm_unit_id = former.bm_unit_id AND unit.type IN ('base', 'additional')"
)
_NO_BASE = _days_lost("type = 'base'", "unit.type = 'base'")
_SEVERAL = """SELECT new.bm_unit_id, party_id, gsp_group, range_agg(days(new) * days(other)) AS days
    FROM new_bm_units new JOIN bm_units other USING (party_id, gsp_group, type)
    WHERE type = 'base' AND other.bm_unit_id <> new.bm_unit_id AND days(other) && days(new)
    GROUP BY 1, 2, 3"""
_USUAL = usual_base_unit("change.party_id", "change.gsp_group", "change.days")

#: Each note, with the query whose rows it is made from.
NOTES = {
    "{bm_unit_id} is not {party_id}'s from {first_day}, but {meters:,} of its meters still name it,"
    " starting with {first_msid}. They will settle in its Base BM Unit. Amend metering_systems.": (
        f"SELECT * FROM ({_NOT_ITS_OWN}) AS change, "
        + _METERS.format("meter.bm_unit_id = change.bm_unit_id")
    ),
    "{party_id} has no Base BM Unit in {gsp_group} from {first_day}, but {meters:,} of its meters"
    " there name no other, starting with {first_msid}. They will settle under an id that is not"
    " registered. Add a Base BM Unit, or amend metering_systems.": (
        f"SELECT * FROM ({_NO_BASE}) AS change, {_NAMING_NONE}"
    ),
    "{party_id} has several Base BM Units in {gsp_group} from {first_day}, and {meters:,} of its"
    " meters there name none, starting with {first_msid}. They will settle in {usual}. Name another"
    " if that is wrong.": (
        f"SELECT *, {_USUAL} AS usual FROM ({_SEVERAL}) AS change, {_NAMING_NONE}"
    ),
}


def remember(rows: Staging) -> None:
    """Keep the stored rows that the submission may take days from, before it is written."""
    rows.execute(
        """CREATE TEMP TABLE former_bm_units AS
        SELECT bm_unit_id, party_id, gsp_group, type, days(old) AS days FROM bm_units old
        WHERE type IN ('base', 'additional') AND (%(is_bscco)s OR party_id = ANY(%(party_ids)s))
        AND (id = ANY(%(replaced)s::bigint[])
            OR bm_unit_id IN (SELECT bm_unit_id FROM new_bm_units))"""
    )


def note(rows: Staging) -> None:
    """Once every table is written, so that meters which move with their unit draw no note."""
    for message, query in NOTES.items():
        found = rows.fetch(f"{query} ORDER BY party_id, bm_unit_id")
        notes = list(dict.fromkeys(message.format_map(row) for row in found))
        rows.work.notes += notes[:MOST_NOTES]
        if len(notes) > MOST_NOTES:
            rows.work.notes.append(f"The same goes for {len(notes) - MOST_NOTES:,} more BM Units.")
    rows.execute("DROP TABLE former_bm_units")
