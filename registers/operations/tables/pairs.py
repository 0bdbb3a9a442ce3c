"""MSID Pairs: the SVA Metering System Balancing Services Register."""

from collections.abc import Iterator
from typing import Any

from registers.domain.calendar import add_working_days
from registers.domain.faults import Fault
from registers.models.tables.balancing_services import MsidPair, PairConfirmation
from registers.operations.base import Work, register
from registers.operations.model_register import ModelRegister, contradiction
from registers.operations.rules import Rule, known_party, own_bm_unit, qualified, registered
from registers.operations.tables.competing_claims import ClaimRegister, backdated, discreetly
from registers.operations.tables.standing_data import holidays, working_days

SIDES = ("import", "export")

_UNIT = "JOIN bm_units unit USING (party_id, bm_unit_id)"
_LEAD_PARTIES = "old.bm_unit_id IS NOT NULL AND new.bm_unit_id IS NOT NULL"
_IS_NETSO = "SELECT FROM parties party WHERE party.party_id = new.party_id AND 'netso' = ANY(roles)"


def _meter_rules(side: str) -> Iterator[Rule]:
    """Each MSID is metered, flows its way, and is in the unit's GSP Group (P344 BR3.1, BR3.2)."""
    column = f"{side}_msid"
    meter = f"JOIN metering_systems meter ON meter.msid = new.{column} AND days(meter) && days(new)"
    yield registered(column)
    yield Rule(
        "wrong_direction",
        column,
        f"{{{column}}} is not an {side} Metering System. Check whether the two MSIDs are swapped.",
        f"{meter} WHERE meter.direction <> '{side}'",
    )
    yield Rule(
        "unmetered",
        column,
        f"{{{column}}} is an unmetered supply. Only half hourly metered MSIDs can be in a pair.",
        f"{meter} WHERE meter.segment = 'unmetered'",
    )
    yield Rule(
        "wrong_gsp_group",
        column,
        f"{{{column}}} is in GSP Group {{meter_group}}, but {{bm_unit_id}} is in {{unit_group}}."
        " Choose a BM Unit in GSP Group {meter_group}.",
        f"""{_UNIT} {meter} WHERE days(unit) @> new.effective_from
        AND meter.gsp_group <> unit.gsp_group""",
        values="meter.gsp_group AS meter_group, unit.gsp_group AS unit_group",
    )
    yield backdated(
        column,
        f"""SELECT days(old) FROM msid_pairs old
        WHERE old.{column} = new.{column} AND old.party_id = new.party_id
        UNION ALL SELECT days(meter) FROM metering_systems meter
        WHERE meter.msid = new.{column} AND meter.supplier_id = new.party_id""",
    )


def _two_claims() -> Iterator[Rule]:
    """A meter is in one pair, and serves one BM Unit, at a time (P344 BR4; BSCP602)."""
    rival = "JOIN msid_pairs old ON days(old) && days(new) AND"
    for side, other_side in (SIDES, SIDES[::-1]):
        yield from discreetly(
            "in_another_pair",
            f"{side}_msid",
            f"{{{side}_msid}} is in a pair with a different {other_side} MSID on some of these"
            " days. Give the same two MSIDs, or have that pair ended first.",
            f"""{rival} old.{side}_msid = new.{side}_msid
            WHERE old.{other_side}_msid IS DISTINCT FROM new.{other_side}_msid""",
        )
    same_pair = f"{rival} old.import_msid = new.import_msid AND {_LEAD_PARTIES}"
    yield from discreetly(
        "boundary_and_asset_use",
        "use",
        "{import_msid} cannot be used both at the boundary and for assets behind it."
        " Start after the other use ends, or have it ended first.",
        f"{same_pair} WHERE (old.use = 'boundary') <> (new.use = 'boundary')",
    )
    yield from discreetly(
        "second_differencing",
        "use",
        "{import_msid} is in another differencing scheme on some of these days."
        " Start after it ends.",
        f"""{same_pair} WHERE old.use = 'differencing' AND new.use = 'differencing'
        AND old.party_id <> new.party_id""",
    )
    yield from discreetly(
        "asset_not_subtracted",
        "use",
        "{import_msid} would serve both asset metering and differencing, so the scheme must"
        " subtract each metered asset. Register the pair as inactive, allocate the assets,"
        " then make it active.",
        f"""{same_pair} WHERE new.status <> 'inactive' AND old.status <> 'inactive'
        AND (new.use, old.use) IN (('asset_metering', 'differencing'),
                                   ('differencing', 'asset_metering'))
        AND (SELECT coalesce(bool_or(NOT EXISTS (
                SELECT FROM asset_allocations subtracted WHERE subtracted.use = 'differencing'
                AND subtracted.import_amsid = asset.import_amsid AND days(subtracted) && days(new)
            )), new.use = 'asset_metering')
            FROM assets asset JOIN asset_allocations metered USING (import_amsid)
            WHERE new.import_msid = ANY(asset.boundary_msids) AND metered.use = 'asset_metering'
            AND metered.party_id IN (old.party_id, new.party_id)
            AND days(metered) && days(new) * days(old))""",
    )


@register
class MsidPairs(ClaimRegister):
    """A Lead Party's pairs, a Supplier's in its own units, and the NETSO's (P344 BR3, BR4.2).

    Consent is dated by the row: a later row for the same pair takes over from its first day.
    """

    model = MsidPair
    roles = ("vlp", "supplier", "netso")
    rank = 20
    claimed = "import_msid"
    document = ("party_id", "import_msid")
    moves = f"""(new.use = 'boundary' AND {_LEAD_PARTIES}
        AND old.export_msid IS NOT DISTINCT FROM new.export_msid)"""
    rules = (
        known_party("party_id", *roles),
        own_bm_unit("effective_from"),
        qualified("vlp", when="new.bm_unit_id IS NOT NULL"),
        Rule(
            "no_bm_unit",
            "bm_unit_id",
            "Only the NETSO's pairs have no BM Unit. Name the BM Unit that this pair serves.",
            f"WHERE new.bm_unit_id IS NULL AND NOT EXISTS ({_IS_NETSO})",
        ),
        Rule(
            "not_own_meter",
            "import_msid",
            "{bm_unit_id} is a Primary BM Unit, and {party_id} does not supply {import_msid} on"
            " {effective_from}. Check the MSID, or use a Secondary BM Unit.",
            f"""{_UNIT} WHERE days(unit) @> new.effective_from AND unit.type <> 'secondary'
            AND NOT EXISTS (SELECT FROM metering_systems meter WHERE meter.msid = new.import_msid
                AND meter.supplier_id = new.party_id AND days(meter) @> new.effective_from)""",
        ),
        *(rule for side in SIDES for rule in _meter_rules(side)),
        Rule(
            "short_notice",
            "effective_from",
            "A new pair needs notice. Start it on {earliest} or later.",
            """WHERE new.effective_from < %(earliest)s AND NOT EXISTS (SELECT FROM msid_pairs old
                WHERE old.party_id = new.party_id AND old.import_msid = new.import_msid)""",
            values="%(earliest)s::date AS earliest",
            before=True,
        ),
        contradiction(
            "import_msid",
            "{import_msid} is also claimed in {other}, on some of the same days."
            " End the earlier row before the later one starts.",
            f"""old.import_msid = new.import_msid AND old.use = new.use
            AND (old.party_id = new.party_id OR (new.use = 'boundary' AND {_LEAD_PARTIES}))""",
        ),
        *_two_claims(),
    )

    def params(self, work: Work) -> dict[str, Any]:
        notice = self._limit("pair_notice_working_days", work)
        earliest = add_working_days(work.today, notice, holidays()) if notice else None
        return {**super().params(work), "earliest": earliest}

    def check(self, work: Work) -> None:
        super().check(work)
        if reach := self._limit("pair_amendment_working_days", work):
            oldest = add_working_days(work.today, -reach, holidays())
            changes = (change for change in work.changes if change.table == self.table.name)
            if any(change.first_day and change.first_day < oldest for change in changes):
                message = (
                    f"Corrections reach back only to {oldest}. Add a row from that day or later,"
                    " or ask BSCCo."
                )
                source = work.submission.sources[-1]
                work.faults.append(Fault(message, source, None, "effective_from", "too_late"))

    @staticmethod
    def _limit(parameter: str, work: Work) -> int:
        return 0 if work.actor.is_bscco else working_days(parameter, work.today)


@register
class PairConfirmations(ModelRegister):
    """A meter's agent confirms or rejects being told of its pair (P344 BR5.1)."""

    model = PairConfirmation
    roles = ("data_service",)
    rules = (
        Rule(
            "not_appointed",
            "msid",
            "{agent_id} is not appointed to {msid} from {effective_from} on."
            " Copy the MSID and the date from the notice.",
            """WHERE NOT EXISTS (
                SELECT FROM agent_appointments appointment WHERE appointment.meter_id = new.msid
                AND appointment.agent_id = new.agent_id
                AND days(appointment) && daterange(new.effective_from, NULL))""",
        ),
        Rule(
            "no_reason",
            "reason",
            "Say why you reject it, so that the Lead Party can put it right.",
            "WHERE new.answer = 'rejected' AND new.reason IS NULL",
        ),
    )
