"""How a register's rule is written, and the rules that several registers share.

A rule is SQL that finds the rows which break it. `new` is the rows being added or changed, each
table goes by its own name, and `days(row)` is a row's range of Settlement Days. The parameters are
`today`, `is_operator`, `is_bscco` and `party_ids`, the Parties that the actor may act for here.
"""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto

from registers.domain.tables.standing_data import SECONDARY_ROLES


class Effect(Enum):
    REFUSE = auto()
    #: Accept the rows, and say so on the receipt.
    WARN = auto()
    #: Keep the submission for an analyst's approval. BSCCo's own need none.
    WAIT = auto()
    #: The same, where the reason would tell a Supplier of another Party's pair (P344 BR5.8).
    WAIT_IN_SECRET = auto()


@dataclass(frozen=True)
class Rule:
    kind: str
    column: str
    #: What is wrong, and the cure. It may name the row's columns and the `values` in braces.
    message: str
    #: What follows `SELECT new.* FROM new`.
    sql: str
    _: KW_ONLY
    #: More to select, for the message.
    values: str = ""
    effect: Effect = Effect.REFUSE
    #: Look at the registers as they were before this table's rows were written.
    before: bool = False


ROLE_NAMES = {
    "supplier": "Supplier",
    "vlp": "Virtual Lead Party",
    "vtp": "Virtual Trading Party",
    "netso": "system operator",
    "data_service": "data service",
}


def serving_as(*roles: str) -> str:
    """SQL: the array of the roles in which a Party may do the work of one of these."""
    return f"'{{{','.join(dict.fromkeys(roles + SECONDARY_ROLES * ('vlp' in roles)))}}}'"


def known_party(column: str = "party_id", *roles: str) -> Rule:
    """The column names a Party, with one of these roles if any are given."""
    has_role = f"AND party.roles && {serving_as(*roles)}" if roles else ""
    what = " or ".join(ROLE_NAMES.get(role, role) for role in roles) or "Party"
    return Rule(
        "unknown_party",
        column,
        f"{{{column}}} is not registered as a {what}. Check the id, or add it to parties.",
        f"""WHERE new.{column} IS NOT NULL AND NOT EXISTS (
            SELECT FROM parties party WHERE party.party_id = new.{column} {has_role})""",
    )


def qualified(role: str, column: str = "party_id", *, when: str = "true") -> Rule:
    """A Party whose role has dates is in it, and Qualified, on a row's first day (P344 BR1)."""
    spells = "FROM party_roles spell WHERE spell.party_id = party.party_id AND spell.role = held"
    return Rule(
        "not_qualified",
        "effective_from",
        f"{{{column}}} is not a Qualified {ROLE_NAMES[role]} on {{effective_from}}."
        " Start on a day when it is, or ask BSCCo to amend party_roles.",
        f"""WHERE {when} AND new.{column} IN (SELECT party_id FROM party_roles) AND (
            SELECT bool_and(EXISTS (SELECT {spells}) AND NOT EXISTS (
                SELECT {spells} AND days(spell) @> new.effective_from
                AND spell.qualified_from <= new.effective_from))
            FROM parties party, unnest(party.roles) AS held
            WHERE party.party_id = new.{column} AND held = ANY({serving_as(role)}))""",
    )


def own_bm_unit(day: str = "settlement_date", party: str = "party_id") -> Rule:
    """The row's BM Unit is its Party's on the day."""
    return Rule(
        "not_own_bm_unit",
        "bm_unit_id",
        f"{{bm_unit_id}} is not a BM Unit of {{{party}}} on {{{day}}}."
        " Check the id and the date, or register the BM Unit first.",
        f"""WHERE new.bm_unit_id IS NOT NULL AND NOT EXISTS (
            SELECT FROM bm_units unit WHERE unit.bm_unit_id = new.bm_unit_id
            AND unit.party_id = new.{party} AND days(unit) @> new.{day})""",
    )


def usual_base_unit(supplier: str, gsp_group: str, days: str) -> str:
    """SQL: the Base BM Unit of a meter that names none, as `assign_bm_units` chooses it."""
    return f"""(SELECT base.bm_unit_id FROM bm_units base WHERE base.type = 'base'
        AND base.party_id = {supplier} AND base.gsp_group = {gsp_group} AND days(base) && {days}
        ORDER BY substr(base.bm_unit_id, 5, 4) <> left(base.party_id, 4), base.bm_unit_id
        LIMIT 1)"""


def registered(column: str, days: str = "days(new)", *, when: str = "true") -> Rule:
    """The column's MSID is registered on some of the row's days."""
    return Rule(
        "unknown_msid",
        column,
        f"{{{column}}} is not a registered Metering System on this row's days."
        " Check the MSID and the dates, or have it added to metering_systems.",
        f"""WHERE new.{column} IS NOT NULL AND {when} AND NOT EXISTS (
            SELECT FROM metering_systems meter
            WHERE meter.msid = new.{column} AND days(meter) && {days})""",
    )
