"""What an analyst may approve when part of a run's aggregation fails (Annex S-3 10.1).

A fallback stands in for a failed aggregation, and never for a missing reading.
"""

from dataclasses import dataclass
from datetime import date, timedelta

from django.contrib.auth.models import User

from calculations.lifecycle import runs
from calculations.lifecycle.readiness import Readiness
from calculations.models.runs import Run
from calculations.publication import results
from calculations.store.buckets import BUCKETS
from registers.domain import calendar
from registers.operations.tables.standing_data import holidays

SIMILAR_WITHIN = timedelta(days=60)


@dataclass(frozen=True)
class Fallback:
    name: str
    description: str
    #: The run whose aggregation stands in.
    source: Run | None = None


def options(failed: Run) -> list[Fallback]:
    """The fallbacks open to a run, in the Code's order of preference (Annex S-3 10.1.2, 10.1.4)."""
    if failed.status != Run.Status.FAILED or failed.failed_part is None or failed.is_indicative:
        return []
    found = []
    if previous := runs.latest(failed.settlement_date):
        found.append(Fallback("previous_run", f"the values of the {previous}", previous))
    if similar := _similar(failed.settlement_date):
        found.append(
            Fallback("similar_day", f"the values of a similar day, from the {similar}", similar)
        )
    return [*found, Fallback("without", "no values at all")]


def approve(failed: Run, fallback: Fallback, analyst: User | None, reason: str) -> Run:
    """Run the day again with a stand-in for the failed part, and say so on the new run's face."""
    buckets = results.inputs_of(failed).pins.registrations[failed.failed_part or 0].buckets
    share = (buckets.last - buckets.first + 1) / BUCKETS
    warning = (
        f"Aggregation failed for {'all' if share == 1 else f'about {share:.1%} of'} meters. "
        f"BSCCo approved using {fallback.description} for them (Annex S-3 10.1.2)."
    )
    stand_in = {"buckets": buckets, "pins": fallback.source and fallback.source.pins}
    return runs.request_run(
        failed.settlement_date,
        failed.run_type,
        analyst,
        reason=reason,
        cautions=Readiness(failed.settlement_date, failed.run_type).noted,
        stand_ins=[stand_in, *failed.stand_ins],
        warnings=[*failed.warnings, warning],
    )


def _similar(day: date) -> Run | None:
    """The nearest settled day of the same type and length. Of two as near, the earlier."""
    near = Run.objects.published().filter(
        settlement_date__range=(day - SIMILAR_WITHIN, day + SIMILAR_WITHIN)
    )
    days = set(near.exclude(run_type=Run.Type.INDICATIVE).values_list("settlement_date", flat=True))
    in_force = holidays()
    alike = [
        other
        for other in days - {day}
        if calendar.day_type(other, in_force) is calendar.day_type(day, in_force)
        and calendar.period_count(other) == calendar.period_count(day)
    ]
    return runs.latest(min(alike, key=lambda other: (abs(other - day), other))) if alike else None
