"""A preview's warning of values far outside a meter's usual range, as from a slip of unit.

The readings are the calculations', which give the registers a way to look at them.
"""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal

import polars as pl

from registers.actors import Actor
from registers.domain import calendar
from registers.operations.readings_access import visible_days

#: Each gives the `kwh` of some meters' highest reading on each `day` between two.
SOURCES: list[Callable[[list[str], date, date], pl.DataFrame]] = []
DAYS_LOOKED_BACK = 14
#: Looking costs a pass over those days' files, so a larger submission is not compared.
MOST_METERS = 200
MOST_WARNINGS = 10
#: How many times the usual peak is too high, and what part of it is too low for a whole day.
TOO_HIGH, TOO_LOW = 10, Decimal("0.01")


def usual_peaks(meters: list[str], before: date, actor: Actor) -> dict[str, Decimal]:
    """Each meter's highest kWh in a half hour, on the earlier days that the actor may see."""
    if not SOURCES or not 0 < len(meters) <= MOST_METERS:
        return {}
    days = SOURCES[0](meters, before - DAYS_LOOKED_BACK * calendar.DAY, before - calendar.DAY)
    peaks = {}
    for (meter_id,), own in days.group_by("meter_id"):
        spans = visible_days(actor, meter_id)
        # A UTC day may hold the first hour of the next Settlement Day.
        seen = [
            kwh
            for day, kwh in own.select("day", "kwh").iter_rows()
            if any(first <= day and day < (last or date.max) for first, last in spans)
        ]
        if any(seen):
            peaks[meter_id] = max(seen)
    return peaks


def warnings(
    sent: Mapping[str, Decimal], usual: Mapping[str, Decimal], what: str, *, low_too: bool
) -> Iterator[str]:
    """`sent` is each meter's largest value in kWh."""
    odd = [
        meter_id
        for meter_id in sorted(sent.keys() & usual.keys())
        if sent[meter_id] > TOO_HIGH * usual[meter_id]
        or (low_too and 0 < sent[meter_id] < TOO_LOW * usual[meter_id])
    ]
    for meter_id in odd[:MOST_WARNINGS]:
        yield (
            f"{meter_id}: the largest {what} here is {_kwh(sent[meter_id])}, and its highest "
            f"reading in the {DAYS_LOOKED_BACK} days before was {_kwh(usual[meter_id])}. "
            "Check the unit and the meter."
        )
    if (more := len(odd) - MOST_WARNINGS) > 0:
        yield f"{more:,} more meters are as far outside their usual range."


def _kwh(value: Decimal) -> str:
    return f"{value.normalize():,f} kWh"
