"""What an Allocation Schedule would do to recent readings, by the very rules that a run uses."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import polars as pl
from django.utils import timezone

from calculations.rules.sharing.allocation_schedules import read_schedules
from calculations.rules.sharing.shared_meters import SharedMeters
from registers import frames
from registers.actors import Actor
from registers.domain import calendar
from registers.domain.quantities import WH_PER_KWH
from registers.domain.tables import TABLES
from registers.models.tables.shared_meters import AllocationSchedule, SharedMeter
from registers.pages.common.charts import Band, Chart, Series
from registers.pages.common.words import show
from registers.pages.editing.previews import PREVIEWS, Preview
from settlement_portal.pages.meter_days import MeterDays, Period, latest_day

MOST_CHARTS = 6
DAYS_LOOKED_BACK = 7
#: Stands in for a meter that has no recent readings.
EXAMPLE_KWH = 100
READINGS = pl.Schema({"meter_id": pl.String, "settlement_period": pl.Int32, "wh": pl.Int64})


def first_open_period(now: datetime) -> tuple[date, int]:
    """The first period whose Gate Closure has not passed. Its very instant is still in time."""
    just_before = now - timedelta(microseconds=1)
    return calendar.period_of(just_before + calendar.GATE_CLOSURE_LEAD + calendar.HALF_HOUR)


def preview_schedules(rows: pl.DataFrame, actor: Actor) -> Iterator[Preview]:
    now = timezone.now()
    sent = TABLES["allocation_schedules"].conform(rows.with_columns(submitted_at=pl.lit(now)))
    for schedule in sent.partition_by("primary_msid", "schedule_id")[:MOST_CHARTS]:
        if preview := _preview(schedule, actor, now):
            yield preview


def _preview(schedule: pl.DataFrame, actor: Actor, now: datetime) -> Preview | None:
    """The first day that the schedule can affect, with earlier schedules in the closed periods."""
    schedule_id, primary, start = schedule.select(
        "schedule_id", "primary_msid", "effective_from"
    ).row(0)
    day = max(start, first_open_period(now)[0])
    sharing = SharedMeter.objects.visible_to(actor).filter(primary_msid=primary).on(day)
    arrangements = SharedMeters.read_arrangements(frames.read("shared_meters", sharing))
    if not arrangements:
        return None
    stored = AllocationSchedule.objects.visible_to(actor).filter(primary_msid=primary)
    earlier = frames.read("allocation_schedules", stored).drop("submission_id")
    is_new = schedule_id not in earlier["schedule_id"]
    schedules = read_schedules(pl.concat([earlier, schedule]) if is_new else earlier)

    periods = calendar.periods(day)
    if recent := _recent_day(MeterDays(primary, actor)):
        read_on = recent[0].day
        whole = _as_readings(primary, recent, periods)
        sub_meters = [
            row
            for sub_meter in arrangements[primary].sub_meters.values()
            for row in _as_readings(
                sub_meter, MeterDays(sub_meter, actor).periods(read_on, read_on), periods
            )
        ]
        basis = f"if its readings were those of {show(read_on)}"
    else:
        whole, sub_meters = [(primary, p, EXAMPLE_KWH * WH_PER_KWH) for p in periods], []
        basis = f"if it read {EXAMPLE_KWH} kWh in each period, since it has no recent readings"
    shares, _ = SharedMeters(day, arrangements, schedules).shares(
        *(pl.DataFrame(rows, READINGS, orient="row") for rows in (whole, sub_meters))
    )

    closed = [period for period in periods if calendar.gate_closure(day, period) < now]
    chart = Chart(
        f"{schedule_id} on {show(day)}",
        periods,
        list(_series(shares, periods)),
        "kWh",
        "stacked",
        band=Band("Past Gate Closure", [period - 1 for period in closed]),
    )
    warning = (
        f"Gate Closure has passed for periods {calendar.list_periods(closed)} of {show(day)}."
        " They keep the split that applied before."
    )
    return Preview(chart, f"How {primary} would be split {basis}.", warning if closed else "")


def _recent_day(meter: MeterDays) -> list[Period]:
    """The periods of the meter's last day with readings."""
    last = meter.nearest(latest_day())
    for back in range(DAYS_LOOKED_BACK):
        day = last - timedelta(back)
        if any(period.kwh is not None for period in meter.periods(day, day)):
            return meter.periods(day, day)
    return []


def _as_readings(meter_id: str, read: list[Period], periods: range) -> list[tuple[str, int, int]]:
    return [
        (meter_id, period.number, int(period.kwh * WH_PER_KWH))
        for period in read
        if period.kwh is not None and period.number in periods
    ]


def _series(shares: pl.DataFrame, periods: range) -> Iterator[Series]:
    """Each MSID's share. A shortfall flows the other way, so it is drawn below the axis."""
    for share in shares.sort("opposite", "meter_id").partition_by("opposite", "meter_id"):
        msid, opposite = share.select("meter_id", "opposite").row(0)
        sign = -1 if opposite else 1
        kwh = {p: sign * wh / WH_PER_KWH for p, wh in share["settlement_period", "wh"].iter_rows()}
        if not opposite or any(kwh.values()):
            yield Series(f"{msid} (shortfall)" if opposite else msid, [kwh.get(p) for p in periods])


PREVIEWS["allocation_schedules"] = preview_schedules
