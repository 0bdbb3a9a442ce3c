"""Allocation Schedules. Each is sent whole, and an invalid one leaves the last in force."""

from typing import Any

from registers.actors import Actor
from registers.domain.batches import ROW
from registers.models.tables.shared_meters import AllocationSchedule
from registers.operations.base import register
from registers.operations.model_register import ModelRegister
from registers.operations.rules import Effect, Rule
from registers.operations.staging import Staging

_SCHEDULE = "primary_msid, schedule_id"
_SAME_SCHEDULE = "old.primary_msid = new.primary_msid AND old.schedule_id = new.schedule_id"
_FIXED = "('fixed_block', 'multiple_fixed_block')"
_BY_SUB_METER = "('proportional', 'loss_factor')"
#: Of a period's rows: they are percentages, none is empty, and they total 100.
_ALL_GIVEN = "(bool_and(method = 'percentage' AND value IS NOT NULL) AND sum(value) = 100)"
_SHARE = """FROM shared_meters share WHERE share.primary_msid = new.primary_msid
    AND days(share) && daterange(new.effective_from, NULL)"""
#: Gate Closure for the first period of the row's first day.
FIRST_GATE_CLOSURE = "effective_from::timestamp AT TIME ZONE 'Europe/London' - interval '1 hour'"


def _of_each(
    group: str, kind: str, column: str, message: str, having: str, effect: Effect = Effect.REFUSE
) -> Rule:
    """A rule for each group of the rows sent, which is reported on the group's first row."""
    first_rows = f"""SELECT min(ARRAY[source, "{ROW}"]) AS place FROM new
        GROUP BY {group} HAVING {having}"""
    sql = f'JOIN ({first_rows}) AS broken ON broken.place = ARRAY[new.source, new."{ROW}"]'
    return Rule(kind, column, message, sql, effect=effect, before=True)


def _of_schedule(*rule: Any) -> Rule:
    return _of_each(_SCHEDULE, *rule)


def _of_period(*rule: Any) -> Rule:
    return _of_each(f"{_SCHEDULE}, settlement_period", *rule)


_QUANTITIES = (
    *(
        Rule(
            "negative", name, "No quantity may be negative. Give zero or more.", f"WHERE {name} < 0"
        )
        for name in ("value", "max_kwh", "fallback_percent")
    ),
    Rule(
        "not_whole",
        "value",
        "Percentages and blocks are whole numbers. Round it.",
        f"WHERE new.method NOT IN {_BY_SUB_METER} AND new.value <> trunc(new.value)",
    ),
    _of_period(
        "over_100_percent",
        "value",
        "The percentages of {schedule_id} come to more than 100. Lower them.",
        "sum(value) FILTER (WHERE method = 'percentage') > 100",
    ),
    _of_period(
        "over_100_percent",
        "fallback_percent",
        "The fallback percentages of {schedule_id} come to more than 100. Lower them.",
        "sum(fallback_percent) > 100",
    ),
    Rule(
        "bad_rounding",
        "rounding_kwh",
        "Shares are rounded to 1 kWh, or by agreement to 0.1. Give one of those.",
        "WHERE new.rounding_kwh NOT IN (1, 0.1)",
    ),
    Rule(
        "no_capacity",
        "max_kwh",
        "Fixed blocks need the plant's maximum output or consumption. Give it in kWh a period.",
        f"WHERE new.method IN {_FIXED} AND new.max_kwh IS NULL",
    ),
    _of_period(
        "over_capacity",
        "value",
        "The blocks of {schedule_id} come to more than max_kwh, so the day before's will apply.",
        f"sum(value) FILTER (WHERE method IN {_FIXED}) > max(max_kwh)",
        Effect.WARN,
    ),
)

_SHAPE = (
    _of_schedule(
        "mixed_schedule",
        "effective_from",
        "The rows of {schedule_id} differ in when they start or were submitted."
        " Give each version an id of its own.",
        "count(DISTINCT effective_from) > 1 OR count(DISTINCT submitted_at) > 1",
    ),
    _of_schedule(
        "periods_missing",
        "settlement_period",
        "{schedule_id} does not cover every period. List periods 1 to 48, or add rows with no"
        " settlement_period for the rest.",
        """bool_and(settlement_period IS NOT NULL)
        AND count(DISTINCT settlement_period) FILTER (WHERE settlement_period <= 48) < 48""",
    ),
    _of_period(
        "mixed_methods",
        "method",
        "{schedule_id} has more than one method for a period. Choose one.",
        "count(DISTINCT method) > 1",
    ),
    _of_period(
        "remainder",
        "value",
        "In each period just one MSID of {schedule_id} takes the remainder."
        " Leave its value empty and give the others theirs, or give percentages that total 100.",
        f"bool_and(method <> 'proportional') AND count(*) - count(value) <> 1 AND NOT {_ALL_GIVEN}",
    ),
    Rule(
        "all_percentages_given",
        "value",
        "The percentages of {schedule_id} total 100. The others' shares are rounded, and {msid},"
        " the highest Secondary MSID, takes the remainder.",
        f"""JOIN (
            SELECT DISTINCT ON ({_SCHEDULE}, taker) {_SCHEDULE}, settlement_period AS period, taker
            FROM (
                SELECT {_SCHEDULE}, settlement_period,
                    max(msid) FILTER (WHERE msid <> primary_msid) AS taker
                FROM new GROUP BY 1, 2, 3 HAVING {_ALL_GIVEN}
            ) AS periods ORDER BY {_SCHEDULE}, taker, period NULLS FIRST
        ) AS given USING ({_SCHEDULE})
        WHERE new.msid = given.taker AND new.settlement_period IS NOT DISTINCT FROM given.period""",
        effect=Effect.WARN,
        before=True,
    ),
    Rule(
        "remainder",
        "value",
        "With the proportional method the sub-meters decide. Leave every value empty.",
        "WHERE new.method = 'proportional' AND new.value IS NOT NULL",
    ),
)

_ARRANGEMENT = (
    Rule(
        "not_sharing",
        "msid",
        "{msid} does not share {primary_msid} from {effective_from} on."
        " Check both, or add it to shared_meters.",
        f"WHERE NOT EXISTS (SELECT {_SHARE} AND share.msid = new.msid)",
    ),
    Rule(
        "no_opposite_msid",
        "msid",
        "{msid} takes the remainder of fixed blocks, but has nowhere to put a shortfall."
        " Give it an opposite_msid in shared_meters.",
        f"""WHERE new.method IN {_FIXED} AND new.value IS NULL
        AND (SELECT bool_and(opposite_msid IS NULL) {_SHARE} AND share.msid = new.msid)""",
    ),
    Rule(
        "no_sub_meter",
        "msid",
        "The {method} method needs a sub-meter for {msid}. Give it one in shared_meters.",
        f"""WHERE new.method IN {_BY_SUB_METER}
        AND (new.method = 'proportional' OR new.value IS NOT NULL)
        AND (SELECT bool_and(sub_meter_id IS NULL) {_SHARE} AND share.msid = new.msid)""",
    ),
    Rule(
        "no_fallback",
        "fallback_percent",
        "Say what share {msid} takes when a sub-meter's reading is missing.",
        """WHERE new.fallback_percent IS NULL AND CASE new.method
            WHEN 'proportional' THEN new.msid <> new.primary_msid
            WHEN 'loss_factor' THEN new.value IS NOT NULL END""",
    ),
    Rule(
        "not_primary_supplier",
        "submitted_by",
        "{submitted_by} is not the Primary Supplier of {primary_msid}, who alone sends schedules."
        " Check the Party.",
        """JOIN parties party ON party.party_id = new.submitted_by
        WHERE %(is_operator)s AND NOT EXISTS (
            SELECT FROM metering_systems meter WHERE meter.msid = new.primary_msid
            AND meter.supplier_id = party.party_id
            AND days(meter) && daterange(new.effective_from, NULL))""",
    ),
)


@register
class AllocationSchedules(ModelRegister):
    """Only the Primary Supplier sends a schedule, and never alters one (BSCP550 4.3.1)."""

    model = AllocationSchedule
    roles = ("supplier",)
    rank = 41
    logs_previews = True
    document = ("primary_msid", "schedule_id")
    # Whoever supplies the meter when the schedule can first apply.
    authority = """(SELECT meter.supplier_id FROM metering_systems meter
        WHERE meter.msid = new.primary_msid
        AND days(meter) && daterange(greatest(new.effective_from, %(today)s), NULL)
        ORDER BY meter.effective_from LIMIT 1) = ANY(%(party_ids)s)"""
    authority_column = "primary_msid"
    authority_message = (
        "Only the Primary Supplier of {primary_msid} sends its schedules. Ask it to send this one."
    )
    rules = (
        *_QUANTITIES,
        *_SHAPE,
        *_ARRANGEMENT,
        Rule(
            "late_schedule",
            "effective_from",
            "Gate Closure has passed for the start of {schedule_id}."
            " It applies from the first period that it is in time for.",
            f"""WHERE new.submitted_at = %(now)s AND new.submitted_at > {FIRST_GATE_CLOSURE}
            AND new.msid = new.primary_msid AND coalesce(new.settlement_period, 1) = 1""",
            effect=Effect.WARN,
        ),
    )

    def may_change(self, record: Any, actor: Actor) -> bool:
        return False

    def prepare(self, rows: Staging) -> None:
        """Stamp the rows. Only the operator may say who sent a schedule and when."""
        actor = rows.work.actor
        if not actor.is_operator:
            rows.execute(f"UPDATE {rows.name} SET submitted_by = NULL, submitted_at = NULL")
        rows.execute(
            f"""UPDATE {rows.name} new SET (submitted_by, submitted_at) = (
                SELECT coalesce(new.submitted_by, min(old.submitted_by), %(name)s),
                    coalesce(new.submitted_at, min(old.submitted_at), %(now)s)
                FROM {rows.stored} old WHERE {_SAME_SCHEDULE}
            ) WHERE new.submitted_by IS NULL OR new.submitted_at IS NULL""",
            name=actor.name,
        )
        if not actor.is_operator:
            self.apply(_unaltered(rows), rows)

    def make_room(self, rows: Staging) -> None:
        sent = f"({_SCHEDULE}) IN (SELECT {_SCHEDULE} FROM {rows.name})"
        rows.remove(f"{sent} AND NOT {self.restated(rows)}")


def _unaltered(rows: Staging) -> Rule:
    """A schedule that is sent again is the same, row for row."""
    sent = f"FROM new other WHERE ({_SCHEDULE}) = (new.primary_msid, new.schedule_id)"
    return Rule(
        "schedule_exists",
        "schedule_id",
        "{schedule_id} has been submitted already, and cannot be altered."
        " Give the new version a new id.",
        f"""WHERE EXISTS (SELECT FROM {rows.stored} old WHERE {_SAME_SCHEDULE}) AND (
            NOT EXISTS (SELECT FROM {rows.stored} old WHERE {rows.same_row()})
            OR (SELECT count(*) FROM {rows.stored} old WHERE {_SAME_SCHEDULE})
                <> (SELECT count(*) {sent}))""",
    )
