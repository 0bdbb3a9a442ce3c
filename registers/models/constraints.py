"""What may never overlap, whatever races there are."""

from typing import Any

import pgtrigger
from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import RangeOperators
from django.db.models import Deferrable, Q

from registers.models.records import days

#: A lock per MSID would not fit in PostgreSQL's lock table, so MSIDs share this many.
METER_LOCKS = 64
#: A transaction that will be rolled back sets this, and then takes no advisory locks.
PREVIEW_SETTING = "settlement_portal.preview"
NOT_A_PREVIEW = f"current_setting('{PREVIEW_SETTING}', true) IS DISTINCT FROM 'on'"


def meter_lock(msid: str) -> str:
    """SQL: the N of the advisory lock "meters:N", which is held while an MSID's records change."""
    return f"hashtext({msid}) & {METER_LOCKS - 1}"


def one_at_a_time(name: str, *columns: Any, among: Q | None = None) -> ExclusionConstraint:
    """No two rows with the same values in these columns may share a Settlement Day.

    It waits for the commit, so that a rule can first refuse the clash in better words.
    """
    same = [(column, RangeOperators.EQUAL) for column in columns]
    return ExclusionConstraint(
        name=name,
        expressions=[*same, (days(), RangeOperators.OVERLAPS)],
        condition=among,
        deferrable=Deferrable.DEFERRED,
    )


def one_registration_at_a_time() -> list[pgtrigger.Trigger]:
    """`one_at_a_time` for the register of MSIDs, where its index would be most of a load's time.

    After each statement the database takes the meters' locks, and then looks for an overlap by the
    table's key. The later of two rivals waits for the earlier to commit, and so sees its rows.
    """
    check = f"""
        IF current_setting('transaction_isolation') <> 'read committed' THEN
            RAISE 'Write Metering Systems under READ COMMITTED, so that a rival can be seen.';
        END IF;
        PERFORM pg_advisory_xact_lock(hashtextextended('meters:' || number, 0))
        FROM (SELECT DISTINCT {meter_lock("msid")} AS number FROM written) AS locks
        WHERE {NOT_A_PREVIEW}
        ORDER BY number::text COLLATE "C";
        /* EXECUTE plans for the table's present size, and OFFSET keeps the plan to the index. */
        EXECUTE $query$
            SELECT msid FROM written WHERE EXISTS (
                SELECT FROM metering_systems other
                WHERE other.msid = written.msid AND other.id <> written.id
                AND other.effective_from <= coalesce(written.effective_to, 'infinity')
                AND written.effective_from <= coalesce(other.effective_to, 'infinity') OFFSET 0
            ) LIMIT 1
        $query$ INTO twice;
        IF twice IS NOT NULL THEN
            RAISE exclusion_violation USING MESSAGE = twice || ' has two registrations on one day.';
        END IF;
        RETURN NULL;"""
    return [
        pgtrigger.Trigger(
            name=f"one_registration_after_{str(operation).lower()}",
            level=pgtrigger.Statement,
            when=pgtrigger.After,
            operation=operation,
            referencing=pgtrigger.Referencing(new="written"),
            declare=[("twice", "text")],
            func=check,
        )
        for operation in (pgtrigger.Insert, pgtrigger.Update)
    ]
