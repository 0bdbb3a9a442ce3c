"""Parties and their BM Units."""

from collections.abc import Iterable, Sequence

from registers.domain.batches import Batch
from registers.models.parties import Party, PartyRole
from registers.models.tables.balancing_services import AssetAllocation, MsidPair
from registers.models.tables.metering import MeteringSystem
from registers.models.tables.standing_data import BmUnit
from registers.operations.base import Work, register
from registers.operations.model_register import ModelRegister
from registers.operations.receipts import Tally
from registers.operations.remarks import stranded_meters
from registers.operations.rules import Rule, known_party, qualified, serving_as
from registers.operations.staging import Staging
from registers.operations.tables import energy_accounts


class DecidesAccounts(ModelRegister):
    """A register whose rows can take a Party's Energy Accounts away."""

    def stage(self, batches: Sequence[Batch], work: Work) -> Iterable[str]:
        return [*super().stage(batches, work), *energy_accounts.NOTIFICATIONS]

    def check(self, work: Work) -> None:
        super().check(work)
        energy_accounts.check_removal(self.staging(work))


@register
class Parties(DecidesAccounts):
    """Only a Party with no other role holds a Virtual Balancing Account (P344 BR1)."""

    model = Party
    rank = 1
    rules = (
        Rule(
            "wrong_account",
            "account",
            "Only a Virtual Lead Party with no other role has a Virtual Balancing Account."
            " Give {party_id} energy accounts, or leave this empty.",
            "WHERE new.account = 'virtual_balancing' AND NOT new.roles <@ '{vlp}'",
        ),
        Rule(
            "bad_distributor_id",
            "distributor_ids",
            "{code} cannot be {party_id}'s. Give a distributor the first two digits of its MSIDs,"
            " which no other Party has.",
            """, unnest(new.distributor_ids) AS code
            WHERE code !~ '^[0-9]{2}$' OR 'distributor' <> ALL(new.roles) OR EXISTS (
                SELECT FROM parties other
                WHERE code = ANY(other.distributor_ids) AND other.party_id <> new.party_id)""",
            values="code",
        ),
    )

    def write(self, batches: Sequence[Batch], work: Work) -> Tally:
        rows = self.staging(work)
        if partial := rows.sources_of(batch for batch in batches if batch.supplements):
            rows.execute(
                """UPDATE new_parties new SET distributor_ids = old.distributor_ids,
                    roles = old.roles || ARRAY(
                        SELECT role FROM unnest(new.roles) AS role WHERE role <> ALL(old.roles)),
                    account = CASE WHEN old.account = 'energy' OR new.roles <@ old.roles
                        THEN old.account END
                FROM parties old WHERE old.party_id = new.party_id AND source = ANY(%(partial)s)""",
                partial=partial,
            )
        return super().write(batches, work)

    def keeps(self, record: Party) -> str:
        return "A Party keeps its id for good. End its roles in party_roles instead."


@register
class PartyRoles(DecidesAccounts):
    """The days on which a Party is in a role, and Qualified for it (P344 BR1.1)."""

    model = PartyRole
    rank = 2
    succession = ("role", "party_id")
    rules = (
        Rule(
            "unknown_role",
            "role",
            "{party_id} does not have the role {role}. Add it to its roles in parties.",
            """WHERE NOT EXISTS (SELECT FROM parties party
                WHERE party.party_id = new.party_id AND new.role = ANY(party.roles))""",
        ),
        Rule(
            "wrong_account",
            "account",
            "Only the role vlp has a choice of account. Leave this empty for {role}.",
            "WHERE new.role <> 'vlp' AND new.account = 'virtual_balancing'",
        ),
    )


def _led_by(role: str, types: str, words: str) -> tuple[Rule, Rule]:
    return (
        Rule(
            "wrong_role",
            "type",
            f"Only a {words} has {{type}} BM Units, and {{party_id}} is not one."
            " Check the type and the Party.",
            f"""JOIN parties party USING (party_id)
            WHERE new.type IN ({types}) AND NOT party.roles && {serving_as(role)}""",
        ),
        qualified(role, when=f"new.type IN ({types})"),
    )


@register
class BmUnits(ModelRegister):
    """A Virtual Lead Party registers Secondary BM Units, each in one GSP Group (P344 BR2.1)."""

    model = BmUnit
    roles = ("vlp", "supplier")
    rank = 3
    succession = ("bm_unit_id",)
    rules = (
        known_party(),
        *_led_by("vlp", "'secondary'", "Virtual Lead Party"),
        *_led_by("supplier", "'base', 'additional'", "Supplier"),
        Rule(
            "no_authority",
            "type",
            "BSCCo registers {type} BM Units. Send it the details.",
            "WHERE NOT %(is_bscco)s AND new.type NOT IN ('base', 'additional', 'secondary')",
        ),
        Rule(
            "cannot_trade",
            "trading_flag",
            "Only a Virtual Trading Party's Secondary BM Unit can trade. Leave this empty, or ask"
            " BSCCo to give {party_id} that role.",
            """JOIN parties party USING (party_id)
            WHERE new.trading_flag AND (new.type <> 'secondary' OR 'vtp' <> ALL(party.roles))""",
        ),
        qualified("vtp", when="new.trading_flag"),
        Rule(
            "no_gsp_group",
            "gsp_group",
            "A {type} BM Unit belongs to one GSP Group. Give it, such as _C.",
            "WHERE new.type IN ('base', 'additional', 'secondary') AND new.gsp_group IS NULL",
        ),
        # A Party has a Base BM Unit for each of its participant ids, which are in the units' ids.
        Rule(
            "second_base_unit",
            "type",
            "{party_id} also has the Base BM Unit {base} in {gsp_group} on these days."
            " Make one of them additional, or end it first. BSCCo registers a further one only"
            " for another Market Participant id.",
            """JOIN bm_units other USING (party_id, gsp_group, type)
            WHERE type = 'base' AND other.bm_unit_id <> new.bm_unit_id AND days(other) && days(new)
            AND (
                other.bm_unit_id !~ '^2__.....000$' OR new.bm_unit_id !~ '^2__.....000$'
                OR NOT %(is_bscco)s AND new.bm_unit_id NOT IN (
                    SELECT bm_unit_id FROM bm_units_history WHERE type = 'base'))""",
            values="other.bm_unit_id AS base",
        ),
        Rule(
            "unit_in_use",
            "gsp_group",
            "{bm_unit_id} holds meters that it could not hold as this. Move them first.",
            """WHERE EXISTS (
                SELECT FROM metering_systems meter WHERE meter.supplier_id = new.party_id
                AND meter.bm_unit_id = new.bm_unit_id AND days(meter) && days(new)
                AND (meter.gsp_group <> new.gsp_group OR new.type NOT IN ('base', 'additional'))
            ) AND new.bm_unit_id IN (SELECT bm_unit_id FROM bm_units_history)""",
        ),
    )

    def prepare(self, rows: Staging) -> None:
        super().prepare(rows)
        stranded_meters.remember(rows)

    def check(self, work: Work) -> None:
        super().check(work)
        stranded_meters.note(self.staging(work))

    def keeps(self, record: BmUnit) -> str | None:
        meters = MeteringSystem.objects.filter(supplier_id=record.party_id)
        users = (meters, MsidPair.objects.all(), AssetAllocation.objects.all())
        if any(rows.filter(bm_unit_id=record.bm_unit_id).exists() for rows in users):
            return "Meters or pairs name this BM Unit. End it instead, or add a row for other days."
        return None
