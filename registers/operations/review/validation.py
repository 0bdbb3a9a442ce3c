"""Checks on what is stored, for what a rule at the door cannot see.

A row that was sound when it was saved can be undone by a later change to another register, such
as a change of Supplier. Each check is a query that raises a case for as long as it finds a row.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from registers.domain.findings import Finding
from registers.models.cases import Case
from registers.models.notifications import ANALYSTS, Notification
from registers.models.tables.declarations import public_facilities
from registers.operations.notifications import notify_analysts
from registers.operations.review.cases import reconcile
from registers.operations.sql import fetch, reads
from registers.operations.tables.allocation_schedules import FIRST_GATE_CLOSURE

SCOPE = "registers"


@dataclass(frozen=True)
class Check:
    kind: str
    #: It may name the query's columns in braces.
    message: str
    #: Selects a `subject`, and as `owner` the Party that may see the case and put it right.
    sql: str

    def findings(self) -> Iterator[Finding]:
        for row in fetch(f"SELECT * FROM ({self.sql}) AS found ORDER BY found"):
            yield Finding(self.kind, row["subject"], self.message.format_map(row), row["owner"])


def _first_day_without(row: str, support: str) -> str:
    """SQL: the row's first day that is outside the `days` which a query selects, if any is."""
    covered = f"(SELECT coalesce(range_agg(days), '{{}}') FROM ({support}) AS support)"
    return f"lower(multirange(days({row})) - {covered})"


def _lacking(kind: str, message: str, subject: str, party: str, rows: str, support: str) -> Check:
    """Finds each `old` of the `rows` that lacks its `support` from some `day`."""
    sql = f"""SELECT * FROM (SELECT old.*, {subject} AS subject, {party} AS owner,
        {_first_day_without("old", support)} AS day FROM {rows}) AS found WHERE day IS NOT NULL"""
    return Check(kind, message, sql)


def _declared_meters(table: str, column: str, which: str) -> Check:
    """A declared meter is still its Supplier's, and energised (Annex S-3 11.6.1, 12.6.1)."""
    return _lacking(
        "invalid_declaration",
        f"From {{day}}, {{{column}}} is not an energised meter of {{supplier_id}}."
        " End its row, or submit a new version.",
        "declaration_id",
        "supplier_id",
        f"{table} old WHERE {which}",
        f"""SELECT days(meter) AS days FROM metering_systems meter WHERE meter.msid = old.{column}
        AND meter.energised AND meter.supplier_id = old.supplier_id""",
    )


def _in_a_unit(table: str, column: str) -> Check:
    return _lacking(
        "no_bm_unit",
        "From {day}, {bm_unit_id} is not a BM Unit of {party_id}. End this row or move it.",
        column,
        "party_id",
        f"{table} old WHERE bm_unit_id IS NOT NULL",
        """SELECT days(unit) AS days FROM bm_units unit
        WHERE unit.bm_unit_id = old.bm_unit_id AND unit.party_id = old.party_id""",
    )


def _paired_meter(side: str) -> Check:
    """A pair's meters stay in its unit's GSP Group (P344 BR3.2), and a Supplier's stay its own."""
    return _lacking(
        "invalid_pair",
        f"From {{day}}, {{{side}_msid}} is not a registered {side} meter that can serve this"
        " BM Unit. End the pair, or amend it.",
        "import_msid",
        "party_id",
        f"msid_pairs old WHERE {side}_msid IS NOT NULL",
        f"""SELECT days(meter) AS days FROM metering_systems meter
        WHERE meter.msid = old.{side}_msid AND meter.direction = '{side}' AND NOT EXISTS (
            SELECT FROM bm_units unit WHERE unit.bm_unit_id = old.bm_unit_id
            AND days(unit) && days(meter) * days(old) AND (unit.gsp_group <> meter.gsp_group
                OR (unit.type <> 'secondary' AND meter.direction = 'import'
                    AND meter.supplier_id <> old.party_id)))""",
    )


def _agents(kind: str, message: str, party: str, answer: str) -> Check:
    """A meter's agent is told of its pair, and confirms or rejects it (P344 BR5.1)."""
    sql = f"""
        SELECT paired.msid AS subject, {party} AS owner, pair.effective_from,
            appointment.agent_id, reply.reason
        FROM msid_pairs pair CROSS JOIN unnest(ARRAY[import_msid, export_msid]) AS paired(msid)
        JOIN agent_appointments appointment
            ON appointment.meter_id = paired.msid AND days(appointment) && days(pair)
        LEFT JOIN pair_confirmations reply
            ON (reply.agent_id, reply.msid, reply.effective_from)
            = (appointment.agent_id, paired.msid, pair.effective_from)
        WHERE reply.answer {answer}
        AND EXISTS (SELECT FROM bm_units unit
            WHERE unit.bm_unit_id = pair.bm_unit_id AND unit.type = 'secondary')
        -- A Supplier that is its own agent is not told (P344 BR5.8).
        AND appointment.agent_id <> appointment.party_id"""
    return Check(kind, message, sql)


_PRIMARY_SUPPLIER = """(SELECT meter.supplier_id FROM metering_systems meter
    WHERE meter.msid = old.primary_msid AND days(meter) && daterange(old.effective_from, NULL)
    ORDER BY meter.effective_from LIMIT 1)"""

CHECKS = (
    _declared_meters("non_final_demand_declarations", "msid", "true"),
    _declared_meters(
        "emr_declarations",
        "meter_id",
        """role = 'boundary' AND (type = 'msid' OR NOT EXISTS (SELECT FROM metering_systems meter
            WHERE meter.msid = old.meter_id AND meter.direction = 'export'))""",
    ),
    _lacking(
        "invalid_declaration",
        "From {day}, {meter_id} is not a registered asset. Submit a new version without it.",
        "declaration_id",
        "supplier_id",
        "emr_declarations old WHERE role <> 'boundary'",
        """SELECT days(asset) AS days FROM assets asset
        WHERE old.meter_id IN (asset.import_amsid, asset.export_amsid)""",
    ),
    _in_a_unit("msid_pairs", "import_msid"),
    _in_a_unit("asset_allocations", "import_amsid"),
    _paired_meter("import"),
    _paired_meter("export"),
    _lacking(
        "invalid_allocation",
        "From {day}, the asset is not registered behind a pair that {party_id} holds for {use}."
        " End the allocation, or register the pair.",
        "import_amsid",
        "party_id",
        "asset_allocations old",
        """SELECT days(asset) * days(pair) AS days FROM assets asset JOIN msid_pairs pair
            ON pair.import_msid = ANY(asset.boundary_msids)
        WHERE asset.import_amsid = old.import_amsid AND pair.party_id = old.party_id
        AND pair.use IN (old.use, 'differencing')""",
    ),
    _agents(
        "pair_to_confirm",
        "{subject} is in a Secondary BM Unit from {effective_from}. Confirm or reject this in"
        " Pair Confirmations, and do not tell its Supplier.",
        "appointment.agent_id",
        "IS NULL",
    ),
    _agents(
        "pair_rejected",
        "The data service rejected the allocation from {effective_from}: {reason}",
        "pair.party_id",
        "= 'rejected'",
    ),
    Check(
        "late_schedule",
        "{schedule_id} came after Gate Closure for the start of {effective_from}. The schedule"
        " before it stands for the periods that had closed.",
        f"""SELECT DISTINCT primary_msid AS subject, {_PRIMARY_SUPPLIER} AS owner,
            schedule_id, effective_from
        FROM allocation_schedules old WHERE submitted_at > {FIRST_GATE_CLOSURE}""",
    ),
    Check(
        "no_schedule",
        "The meter is shared from {effective_from} and has no Allocation Schedule, so the Primary"
        " Supplier takes everything. Submit one.",
        f"""SELECT primary_msid AS subject, {_PRIMARY_SUPPLIER} AS owner, effective_from
        FROM shared_meters old WHERE msid = primary_msid AND NOT EXISTS (
            SELECT FROM allocation_schedules sent WHERE sent.primary_msid = old.primary_msid)""",
    ),
)


def is_checked(table_name: str) -> bool:
    """Whether a change to this table can alter what the checks find."""
    return any(reads(check.sql, table_name) for check in CHECKS)


def validate() -> None:
    """Run every check, and bring the cases into step. None reads a large register whole."""
    reconcile(SCOPE, [finding for check in CHECKS for finding in check.findings()])


def report_month(today: date) -> None:
    """Tell BSCCo, once a month, how the declarations stand (Annex S-3 11.6.1, 12.6.1)."""
    subject = f"Validity check of declarations, {today:%B %Y}"
    facilities = public_facilities(today)
    if facilities and not Notification.objects.filter(party_id=ANALYSTS, subject=subject):
        cases = Case.objects.open().filter(scope=SCOPE, kind="invalid_declaration")
        invalid = sorted(set(cases.values_list("subject", flat=True)))
        body = (
            f"Facilities declared: {len(facilities):,}. In doubt: {', '.join(invalid) or 'none'}."
        )
        notify_analysts(subject, body, "/exceptions/")
