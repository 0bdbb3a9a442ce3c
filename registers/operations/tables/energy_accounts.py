"""Who holds Energy Accounts on a day, and when they may be given up (P344 BR1.4 to BR1.6)."""

from registers.domain.batches import ROW
from registers.domain.faults import Fault
from registers.operations.staging import Staging

#: The registers that bind a Party to its Energy Accounts. Their locks keep out a rival's rows.
NOTIFICATIONS = ("energy_contracts", "reallocations")

_NOTIFIED_DAYS = """
    SELECT seller_id AS party_id, settlement_date FROM energy_contracts
    UNION ALL SELECT buyer_id, settlement_date FROM energy_contracts
    UNION ALL SELECT party_id, settlement_date FROM reallocations
    UNION ALL SELECT unit.party_id, settlement_date FROM reallocations JOIN bm_units unit
        ON unit.bm_unit_id = reallocations.bm_unit_id AND days(unit) @> settlement_date"""
_SPELL = "party_id, role, account, effective_from, effective_to"


def has_energy_accounts(row: str, parties: str = "parties", spells: str = "party_roles") -> str:
    """SQL: the `party_id` of a row holds Energy Accounts on its `settlement_date`.

    It does in any role but that of Virtual Lead Party, and in that one by choice (P344 BR1.5).
    """
    return f"""EXISTS (
        SELECT FROM {parties} party CROSS JOIN unnest(party.roles) AS held(role)
        LEFT JOIN {spells} spell ON spell.party_id = party.party_id AND spell.role = held.role
        WHERE party.party_id = {row}.party_id
        AND (spell.party_id IS NULL OR days(spell) @> {row}.settlement_date)
        AND (held.role <> 'vlp' OR coalesce(spell.account, party.account) = 'energy'))"""


def _as_before(table: str, columns: str) -> str:
    """SQL: a register as it stood before this submission."""
    return f"""(SELECT {columns} FROM {table} WHERE submission_id <> %(submission)s
        UNION ALL SELECT {columns} FROM {table}_history
        WHERE superseded_by = %(submission)s AND submission_id <> %(submission)s)"""


def check_removal(rows: Staging) -> None:
    """Refuse to take Energy Accounts from a day to come that has notifications (P344 BR1.6).

    It compares the registers before and after, so it sees a role that was ended, shortened,
    displaced or withdrawn as well as a change of account. Past days are the receipt's to tell of.
    """
    work, submission = rows.work, rows.work.submission.pk
    if work.incomplete & {"parties", "party_roles"}:
        return
    changed = rows.fetch(
        f"""SELECT party_id FROM parties WHERE party_id IN (
            SELECT party_id FROM {rows.name}
            UNION SELECT party_id FROM {rows.stored}_history WHERE superseded_by = %(submission)s)
        AND ('vlp' = ANY(roles) OR party_id IN (SELECT party_id FROM party_roles))""",
        submission=submission,
    )
    if not changed:
        return
    before = _as_before("parties", "party_id, roles, account"), _as_before("party_roles", _SPELL)
    stranded = rows.fetch(
        f"""SELECT party_id, settlement_date >= %(today)s AS is_to_come,
            min(settlement_date) AS first, max(settlement_date) AS last
        FROM (
            SELECT DISTINCT * FROM ({_NOTIFIED_DAYS}) AS notified
            WHERE party_id = ANY(%(changed)s) OFFSET 0
        ) AS bound
        WHERE NOT {has_energy_accounts("bound")} AND {has_energy_accounts("bound", *before)}
        GROUP BY 1, 2 ORDER BY 1, 2""",
        submission=submission,
        changed=[row["party_id"] for row in changed],
    )
    for found in stranded:
        party_id, first, last = found["party_id"], found["first"], found["last"]
        when = f"on {last}" if first == last else f"from {first} to {last}"
        loss = (
            f"{party_id} would have no Energy Accounts for its contracts or reallocations {when}."
        )
        if found["is_to_come"]:
            cure = f"Withdraw those first, or date the change after {last} in party_roles."
            work.faults.append(_at_row_of(party_id, rows, f"{loss} {cure}"))
        else:
            cure = "If it had them then, give those days and the account energy in party_roles."
            work.notes.append(f"{loss} {cure}")


def _at_row_of(party_id: str, rows: Staging, message: str) -> Fault:
    """A fault at the Party's first row. A withdrawal has none."""
    own = rows.fetch(
        f'SELECT * FROM {rows.name} WHERE party_id = %(id)s ORDER BY source, "{ROW}" LIMIT 1',
        id=party_id,
    )
    if not own:
        return Fault(message, kind="accounts_in_use")
    row, dates = own[0], "effective_to" if own[0].get("effective_to") else "effective_from"
    column = "account" if row["account"] else "roles" if "roles" in row else dates
    source = rows.work.submission.sources[row["source"]]
    return Fault(message, source, row[ROW], column, "accounts_in_use")
