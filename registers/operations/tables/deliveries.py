"""What Lead Parties say that their pairs delivered, and what their baselines need."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from registers.models.tables.balancing_services import (
    DefaultExpectedVolume,
    DeliveredVolume,
    EventDay,
    SubmittedExpectedVolume,
)
from registers.operations.base import Work, register
from registers.operations.model_register import ModelRegister
from registers.operations.previews import usual_range
from registers.operations.rules import Rule, own_bm_unit


def holds_no_pair(days: str) -> str:
    """SQL: on none of these days does the Party of `new` hold the pair or asset that it names."""
    return f"""NOT EXISTS (
        SELECT FROM msid_pairs pair WHERE pair.party_id = new.party_id
        AND pair.import_msid = new.import_id AND days(pair) {days}
    ) AND NOT EXISTS (
        SELECT FROM asset_allocations asset WHERE asset.party_id = new.party_id
        AND asset.import_amsid = new.import_id AND days(asset) {days})"""


@register
class DeliveredVolumes(ModelRegister):
    """A volume is for a pair that the Party holds on the day (P344 BR6.1, BR6.3)."""

    model = DeliveredVolume
    roles = ("vlp", "supplier", "netso")
    rules = (
        Rule(
            "pair_not_held",
            "import_id",
            "{party_id} holds no pair with the Import MSID or AMSID {import_id} on"
            " {settlement_date}. Check the id and the date, or register the pair first.",
            f"WHERE {holds_no_pair('@> new.settlement_date')}",
        ),
        Rule(
            "wrong_boundary",
            "boundary_msid",
            "{import_id} is not an asset behind {boundary_msid}."
            " Name one of its boundary MSIDs, or leave this empty.",
            """WHERE new.boundary_msid <> new.import_id AND NOT EXISTS (
                SELECT FROM assets asset WHERE asset.import_amsid = new.import_id
                AND days(asset) @> new.settlement_date
                AND new.boundary_msid = ANY(asset.boundary_msids))""",
        ),
    )

    def check(self, work: Work) -> None:
        super().check(work)
        if work.dry_run and not work.faults:
            work.warnings += self._far_outside_usual_range(work)

    def _far_outside_usual_range(self, work: Work) -> Iterator[str]:
        """A pair can deliver about what its two meters read at most."""
        rows = self.staging(work)
        found = rows.fetch(
            f"""SELECT import_id, max(abs(mwh)) * 1000 AS kwh, min(settlement_date) AS day, (
                SELECT min(export_msid) FROM msid_pairs pair
                WHERE pair.import_msid = new.import_id AND pair.party_id = new.party_id
            ) AS export_msid, (
                SELECT min(export_amsid) FROM assets WHERE import_amsid = new.import_id
            ) AS export_amsid
            FROM {rows.name} new GROUP BY party_id, import_id LIMIT {usual_range.MOST_METERS + 1}"""
        )
        sides = {
            r["import_id"]: [r["import_id"], r["export_msid"] or r["export_amsid"]] for r in found
        }
        meters = [meter for both in sides.values() for meter in both if meter]
        day = min((row["day"] for row in found), default=work.today)
        peaks = usual_range.usual_peaks(meters, day, work.actor)
        usual = {
            id: max(known)
            for id, both in sides.items()
            if (known := [peaks[m] for m in both if m in peaks])
        }
        sent = {row["import_id"]: row["kwh"] for row in found}
        return usual_range.warnings(sent, usual, "delivered volume", low_too=False)


@register
class EventDays(ModelRegister):
    """An Event Day may come before the Party took the pair on, since baselines look back."""

    model = EventDay
    roles = ("vlp", "supplier")
    rules = (
        Rule(
            "pair_not_held",
            "import_id",
            "{party_id} holds no pair with the Import MSID or AMSID {import_id} from"
            " {settlement_date} on. Check the id, or register the pair first.",
            f"WHERE {holds_no_pair('&& daterange(new.settlement_date, NULL)')}",
        ),
    )


@register
class SubmittedExpectedVolumes(ModelRegister):
    model = SubmittedExpectedVolume
    roles = ("vlp", "supplier")
    rules = (own_bm_unit(),)


@register
class DefaultExpectedVolumes(ModelRegister):
    model = DefaultExpectedVolume
    roles = ("vlp", "supplier")
    rules = (own_bm_unit("effective_from"),)

    def alongside(self, record: Any, day: date) -> list[Any]:
        """Rows with a later date replace all the unit's periods."""
        return list(
            self.model.objects.on(day).filter(bm_unit_id=record.bm_unit_id).exclude(pk=record.pk)
        )
