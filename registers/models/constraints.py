"""What may never overlap, whatever races there are."""

from typing import Any

from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import RangeOperators
from django.db.models import Deferrable, Q

from registers.models.records import days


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
