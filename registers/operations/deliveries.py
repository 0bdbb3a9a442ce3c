"""What Lead Parties say that their pairs delivered, and what their baselines need."""

from registers.models.balancing_services import (
    DefaultExpectedVolume,
    DeliveredVolume,
    EventDay,
    SubmittedExpectedVolume,
)
from registers.operations.base import register
from registers.operations.model_register import ModelRegister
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
