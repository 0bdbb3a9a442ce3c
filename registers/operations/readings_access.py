"""Who may submit a meter's readings, and who may see them, day by day."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from registers import frames
from registers.actors import Actor
from registers.domain.calendar import LONDON
from registers.operations.sql import expand, fetch

#: The roles whose editors may submit readings.
ROLES = ("supplier", "vlp", "data_service")

# Each row is a meter_id, a party_id and the days on which that Party is its registrant. A sub-meter
# goes with the shared meter that it helps to split, so `appointed_to` is where its agent is found.
_REGISTRANTS = """
    SELECT msid AS meter_id, msid AS appointed_to, supplier_id AS party_id, days(meter) AS days
    FROM metering_systems meter WHERE msid = ANY(%(meters)s)
    UNION ALL SELECT amsid, amsid, party_id, days(asset)
    FROM assets asset, unnest(ARRAY[import_amsid, export_amsid]) AS amsid
    WHERE amsid = ANY(%(meters)s)
    UNION ALL SELECT sub_meter_id, primary_msid, supplier_id, days(share) * days(meter)
    FROM shared_meters share JOIN metering_systems meter ON meter.msid = share.primary_msid
    WHERE sub_meter_id = ANY(%(meters)s)"""

_SUBMITTERS = """
    SELECT meter_id, party_id, days FROM registrant
    UNION ALL SELECT registrant.meter_id, agent_id, registrant.days * days(appointment)
    FROM registrant JOIN agent_appointments appointment
    ON appointment.meter_id = appointed_to AND appointment.party_id = registrant.party_id"""

_OTHER_READERS = """
    SELECT import_msid, party_id, days(pair) FROM msid_pairs pair
    WHERE import_msid = ANY(%(meters)s)
    UNION ALL SELECT export_msid, party_id, days(pair) FROM msid_pairs pair
    WHERE export_msid = ANY(%(meters)s)
    UNION ALL SELECT amsid, allocation.party_id, days(asset) * days(allocation)
    FROM assets asset JOIN asset_allocations allocation USING (import_amsid),
        unnest(ARRAY[import_amsid, export_amsid]) AS amsid
    WHERE amsid = ANY(%(meters)s)
    UNION ALL SELECT sub_meter_id, supplier_id, days(share) * days(meter)
    FROM shared_meters share JOIN metering_systems meter USING (msid)
    WHERE sub_meter_id = ANY(%(meters)s)"""

_SPANS = pl.Schema({"meter_id": pl.String(), "first_day": pl.Date(), "last_day": pl.Date()})


def _spans(entitled: str) -> str:
    return f"""WITH registrant AS ({_REGISTRANTS})
        SELECT meter_id, lower(span) AS first_day, upper(span) - 1 AS last_day FROM (
            SELECT meter_id, unnest(range_agg(days)) AS span FROM ({entitled}) AS entitled
            WHERE party_id = ANY(%(party_ids)s) GROUP BY meter_id
        ) AS merged"""


def submitting_days(party_ids: Iterable[str], meters: list[str]) -> pl.DataFrame:
    """Each meter's spans of days on which one of these Parties is its registrant or agent."""
    params = {"meters": meters, "party_ids": list(party_ids)}
    return pl.concat(frames.select(expand(_spans(_SUBMITTERS)), _SPANS, params))


def forbidden(actor: Actor, readings: pl.DataFrame) -> pl.DataFrame:
    """The rows that the actor may not submit, being neither registrant nor agent on their day."""
    if actor.is_bscco or readings.is_empty():
        return readings.clear()
    meters = readings["meter_id"].unique().cast(pl.String).to_list()
    spans = submitting_days(actor.acting_as(ROLES), meters)

    day = pl.col("period_start").dt.convert_time_zone(LONDON.key).dt.date()
    dated = readings.with_columns(_meter=pl.col("meter_id").cast(pl.String), _day=day)
    allowed = (
        dated.select("_meter", "_day")
        .unique()
        .join(spans, left_on="_meter", right_on="meter_id")
        .filter(pl.col("_day").is_between("first_day", pl.col("last_day").fill_null(date.max)))
    )
    refused = dated.join(allowed, on=["_meter", "_day"], how="anti", maintain_order="left")
    return refused.drop("_meter", "_day")


def visible_days(actor: Actor, meter_id: str) -> list[tuple[date, date | None]]:
    """The Settlement Days of a meter's readings that the actor may see, as ranges in order.

    They are those on which it was the registrant, the agent, or the holder of its pair.
    """
    if actor.is_bscco:
        return [(date.min, None)]
    found = fetch(
        f"{_spans(f'{_SUBMITTERS} UNION ALL {_OTHER_READERS}')} ORDER BY first_day",
        {"meters": [meter_id], "party_ids": list(actor.party_ids)},
    )
    return [(row["first_day"], row["last_day"]) for row in found]
