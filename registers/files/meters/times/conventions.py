"""Settles whether stamps mark starts or ends, and on which clock, and says what was assumed.

The user's word comes first, then the file's headers, then what its readings show.
"""

from dataclasses import replace
from datetime import time
from itertools import pairwise

import polars as pl

from registers.domain.batches import ROW
from registers.domain.calendar import DAY, HALF_HOUR
from registers.files.cells.distinct import as_text
from registers.files.cells.text import BadCell, fold
from registers.files.faults import refusal
from registers.files.meters.long_form import LongForm
from registers.files.meters.series import Layout
from registers.files.meters.times.survey import Survey
from registers.files.meters.times.timing import Timing
from registers.files.meters.times.zones import refuse_foreign_zone
from registers.files.meters.vocabulary import clock_in_remarks, stamps_in_remarks
from registers.files.options import ReadOptions
from registers.files.streaming.body import Body

_METER_DAY = ["meter_id", "flow", "day"]
#: The half hours after midnight that the clocks skip or repeat: 01:00 and 01:30, or 01:30 and
#: 02:00 in a file that writes each end as its start plus half an hour.
_HOUR, _HOUR_OF_ENDS = [2, 3], [3, 4]
_SPRING, _AUTUMN = pl.col("periods") == 46, pl.col("periods") == 50


def first_stamps(long_form: LongForm, timing: Timing) -> Timing:
    """What the first rows show: a day may run from 00:30 to a 00:00 that keeps the same date."""
    chunk = next(long_form.body.chunks(), None)
    if chunk is None or timing.numbered or long_form.layout.is_row_per_day:
        return timing
    frame = long_form.of(chunk.head(300))[0].filter(pl.col("part") == 0)
    walls = []
    for when in as_text(frame.filter(pl.col("meter_id") == pl.col("meter_id").first())["when"]):
        try:
            walls += [stamp.wall] if when and (stamp := timing.stamp(when)) else []
        except BadCell:
            continue
    wraps = [b for a, b in pairwise(walls) if b.time() == time() and a - b == DAY - HALF_HOUR]
    closes = bool(wraps) and walls.index(wraps[0]) > 0
    return replace(timing, midnight_closes=closes, stamps="end" if closes else timing.stamps)


def settle_stamps(
    body: Body, layout: Layout, timing: Timing, options: ReadOptions, survey: Survey | None
) -> str:
    stated = "end" if timing.midnight_closes else layout.when.stamps
    stated = stated or stamps_in_remarks([*body.titles, *body.footers])
    if timing.numbered or layout.when.end is not None:
        return "start"
    if options.stamps:
        if stated not in (None, options.stamps):
            body.notes.add(
                f"Times were read as the {options.stamps}s of half hours, as you chose, "
                f"although the file says {stated}s."
            )
        return options.stamps
    if survey and not layout.is_row_per_day:
        _refuse_longer_intervals(body, layout, survey)
    stamps = stated or _stamps_shown(body, survey)
    if stamps == "end" or not stated:
        body.notes.add(
            f"Times were read as the {stamps} of each half hour. Overrule with --stamps."
        )
    return stamps


def _refuse_longer_intervals(body: Body, layout: Layout, survey: Survey) -> None:
    day = layout.series[0].day
    if isinstance(day, int) and fold(body.headers[day]) == "periodstart":
        return
    steps = survey.walls.diff().drop_nulls()
    is_undated = isinstance(day, int) and layout.when.time is None and len(survey.walls) == 1
    has_no_times = is_undated and not any(":" in cell for cell in body.values(int(day or 0)))
    is_daily = (len(steps) >= 1 or has_no_times) and (survey.walls.dt.time() == time()).all()
    is_hourly = len(steps) >= 5 and (steps.dt.total_minutes() % 60 == 0).all()
    if is_daily or is_hourly:
        message = (
            f"The readings seem to be {'daily' if is_daily else 'hourly'}. Download half-hourly "
            "ones or, if these are half hours with gaps between, say so with --stamps."
        )
        raise refusal(body.source, "half hour", message)


def _stamps_shown(body: Body, survey: Survey | None) -> str:
    """Whole days run from 00:00 to 23:30 if stamped at their starts, else from 00:30 to 00:00."""
    if survey is None:
        return "start"

    def meters_running(first: time, last: time) -> int:
        def on(clock: str) -> pl.Expr:
            closes = pl.col(f"last{clock}").dt.time() == last
            return (pl.col(f"first{clock}").dt.time() == first) & closes

        return len(survey.meters.filter(on("") | on("_london")))

    starts, ends = meters_running(time(), time(23, 30)), meters_running(time(0, 30), time())
    if ends > 3 * starts:
        return "end"
    # One reading alone shows nothing of how its day runs.
    several = survey.meters.filter(pl.col("first") < pl.col("last"))
    opens, closes = several["first"].dt.time(), several["last"].dt.time()
    late, at_midnight = (opens == time(0, 30)).sum(), (opens == time()).sum()
    ending = ((closes == time()) & (opens != time()) & (several["readings"] >= 24)).sum()
    if starts > 3 * ends or not (starts or 3 * max(late, ending) > at_midnight):
        return "start"
    if starts:
        cause = "Some meters' days open at 00:00 and others' at 00:30"
    else:
        cause = (
            f"Readings {'open at 00:30' if late else 'close at 00:00'} and do not make whole days"
        )
    message = f"{cause}, so a time could mark either end of its half hour."
    raise refusal(
        body.source, "stamps", f"{message} Say which with --stamps start or --stamps end."
    )


def settle_clock(
    body: Body, layout: Layout, timing: Timing, options: ReadOptions, survey: Survey | None
) -> Timing:
    if not options.clock:
        refuse_foreign_zone(body)
    changes = survey.clock_changes if survey else None
    shown = hour = None
    if changes is not None and not timing.numbered:
        hours = [_HOUR, _HOUR_OF_ENDS] if timing.stamps == "end" else [_HOUR]
        hour = next((hour for hour in hours if _shows_local_hour(changes, hour)), None)
        shown = "local" if hour else None
    elif changes is not None and layout.is_row_per_day:
        shown = _clock_of_numbered_days(changes)
    stated = layout.when.clock or clock_in_remarks(body.titles) or clock_in_remarks(body.footers)
    if layout.is_row_per_day and timing.numbered:
        # Only a Settlement Day ever needs more than 48.
        has_fifty = any(each.time == "50" for each in layout.series)
        clock = options.clock or shown or stated or ("local" if has_fifty else "utc")
    else:
        clock = options.clock or stated or shown or "utc"
    if not options.clock:
        body.notes.add(_clock_note(clock, timing, is_shown=clock == shown))
    return replace(timing, local=clock == "local", ends_follow_starts=hour == _HOUR_OF_ENDS)


def _clock_note(clock: str, timing: Timing, *, is_shown: bool) -> str:
    what = "Numbered half hours" if timing.numbered else "Times with no zone"
    why = ", as the day that the clocks change shows" if is_shown else ""
    how, other = ("on the London clock", "utc") if clock == "local" else ("as UTC", "local")
    return f"{what} were read {how}{why}. Overrule with --clock {other}."


def _shows_local_hour(changes: pl.DataFrame, hour: list[int]) -> bool:
    """Whether the autumn hour comes twice, or every meter lacks just the spring one."""
    if (
        _repeated(changes, hour)
        .group_by(_METER_DAY)
        .agg(pl.col("slot").n_unique())["slot"]
        .eq(2)
        .any()
    ):
        return True
    slot = pl.col("slot")
    days = (
        changes.filter(_SPRING & pl.col("kwh").is_not_null())
        .group_by(_METER_DAY)
        .agg(
            within=slot.is_in(hour).any(),
            around=(slot == hour[0] - 1).any() & (slot == hour[1] + 1).any(),
        )
    )
    return bool(days["around"].any() and not days["within"].any())


def _repeated(changes: pl.DataFrame, hour: list[int]) -> pl.DataFrame:
    """The readings of the autumn hour that come more often than the rest of their day does."""
    counted = changes.filter(_AUTUMN).with_columns(times=pl.len().over(*_METER_DAY, "slot"))
    in_hour = pl.col("slot").is_in(hour)
    usual = pl.col("times").filter(~in_hour).min().over(_METER_DAY).fill_null(1)
    return counted.filter(in_hour & (pl.col("times") > usual))


def _clock_of_numbered_days(changes: pl.DataFrame) -> str | None:
    """A Settlement Day has 46 or 50 half hours when the clocks change. Zeros may pad it out."""
    slot, kwh = pl.col("slot"), pl.col("kwh")
    days = changes.group_by(*_METER_DAY, "periods").agg(last=slot.filter(kwh > 0).max() + 1)
    if (days["last"] > 48).any():
        return "local"
    if days.select((pl.col("last").is_in([47, 48]) & _SPRING).any()).item():
        return "utc"
    if days.select(((pl.col("last") == 46) & _SPRING).any()).item():
        return "local"
    filled = changes.filter(_AUTUMN & kwh.is_not_null())["slot"]
    return "utc" if (filled == 47).any() and not (filled > 47).any() else None


def second_hour(body: Body, timing: Timing, survey: Survey | None) -> pl.DataFrame | None:
    """The `row` and `part` of each local reading that falls after the clocks have gone back."""
    if survey is None or timing.numbered or not timing.local:
        return None
    hour = _HOUR_OF_ENDS if timing.ends_follow_starts else _HOUR
    changes = survey.clock_changes
    slot = pl.col("slot")
    newest_first = changes.group_by(_METER_DAY).agg(backwards=slot.first() > slot.last())
    repeated = _repeated(changes, hour)
    if len(repeated) < len(changes.filter(_AUTUMN & slot.is_in(hour))):
        body.notes.add(
            "The hour that came twice as the clocks went back is in the file only once for some "
            "meters. It was read as the first of the two."
        )
    is_later = pl.int_range(pl.len()).over(*_METER_DAY, "slot") % 2 == 1
    joined = repeated.join(newest_first, on=_METER_DAY, nulls_equal=True, maintain_order="left")
    return joined.filter(is_later != pl.col("backwards")).select(
        ROW, "part", late=pl.duration(hours=1)
    )
