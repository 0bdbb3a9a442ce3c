"""A first pass over a meter file, to learn what its stamps mean and which way its energy flows."""

from dataclasses import dataclass
from datetime import datetime

import polars as pl

from registers.domain.batches import ROW
from registers.domain.calendar import HALF_HOURS_IN_UTC_DAY, LONDON, period_count
from registers.files.cells.distinct import Rule, parse_column
from registers.files.meters.long_form import LongForm
from registers.files.meters.times.timing import Timing
from registers.files.meters.vocabulary import OTHER

_WALL = pl.Datetime("us")


@dataclass(frozen=True)
class Survey:
    #: For each meter and flow: its first `row`, its `first` and `last` stamps as written and on
    #: the London clock, how many `readings` it has, and how many are `above_zero`.
    meters: pl.DataFrame
    #: The readings with no zone on days when the clocks change: `row`, `part`, `meter_id`, `flow`,
    #: `day`, its `periods`, the half hours since midnight as `slot`, and `kwh`.
    clock_changes: pl.DataFrame
    #: Every different stamp, as written.
    walls: pl.Series


def survey(long_form: LongForm, timing: Timing) -> Survey | None:
    """None if the file has no rows."""
    meters, changes, walls = [], [], []
    for chunk in long_form.body.chunks():
        frame = long_form.of(chunk)[0].filter(pl.col("flow").ne_missing(OTHER))
        frame = frame.with_columns(stamps_of(frame["when"], timing)).drop_nulls(
            ["meter_id", "wall"]
        )
        meters.append(_by_meter(frame))
        changes.append(_on_clock_changes(frame))
        walls.append(frame["wall"].unique())
        if len(meters) > 8:
            meters = [_combined(meters)]
    if not meters:
        return None
    return Survey(_combined(meters), pl.concat(changes), pl.concat(walls).unique().sort())


def stamps_of(whens: pl.Series, timing: Timing) -> pl.DataFrame:
    def parse(when: str) -> dict[str, object] | None:
        if (stamp := timing.stamp(when)) is None:
            return None
        london: datetime = stamp.instant(local=False).astimezone(LONDON).replace(tzinfo=None)
        return {
            "wall": stamp.wall,
            "london": london,
            "day": stamp.day if stamp.offset is None else None,
        }

    fields = pl.Struct({"wall": _WALL, "london": _WALL, "day": pl.Date})
    return parse_column(whens, Rule(fields, parse)).values.struct.unnest()


def _by_meter(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.group_by("meter_id", "flow").agg(
        pl.col(ROW).min(),
        first=pl.col("wall").min(),
        last=pl.col("wall").max(),
        first_london=pl.col("london").min(),
        last_london=pl.col("london").max(),
        readings=pl.col("kwh").count(),
        above_zero=(pl.col("kwh") > 0).sum(),
    )


def _combined(parts: list[pl.DataFrame]) -> pl.DataFrame:
    return (
        pl.concat(parts)
        .group_by("meter_id", "flow")
        .agg(
            pl.col(ROW, "first", "first_london").min(),
            pl.col("last", "last_london").max(),
            pl.col("readings", "above_zero").sum(),
        )
        .sort(ROW)
    )


def _on_clock_changes(frame: pl.DataFrame) -> pl.DataFrame:
    counts = {day: period_count(day) for day in frame["day"].unique().drop_nulls()}
    changes = pl.DataFrame(
        [(day, count) for day, count in counts.items() if count != HALF_HOURS_IN_UTC_DAY],
        schema={"day": pl.Date, "periods": pl.Int8},
        orient="row",
    )
    slot = (pl.col("wall") - pl.col("day").cast(_WALL)).dt.total_minutes() // 30
    return frame.join(changes, on="day", maintain_order="left").select(
        ROW, "part", "meter_id", "flow", "day", "periods", "kwh", slot=slot.cast(pl.Int32)
    )
