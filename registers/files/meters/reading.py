"""Clean readings from a meter file whose layout has been worked out."""

from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl

from registers.domain.batches import ROW, Batch
from registers.domain.identifiers import is_msid
from registers.domain.tables.metering import READINGS
from registers.files.cells import plain
from registers.files.cells.cell_rules import READ_AS_UTC, Style, rule_for
from registers.files.cells.distinct import Parsed, Rule, parse_column
from registers.files.cells.text import BadCell, fold
from registers.files.faults import describe_some, problems_at, refusal
from registers.files.layouts.styles import date_order, decimal_marks
from registers.files.meters import choices, plausibility
from registers.files.meters.layout import find_layout
from registers.files.meters.long_form import LongForm
from registers.files.meters.series import Layout
from registers.files.meters.spare_columns import refuse_doubts
from registers.files.meters.times import conventions
from registers.files.meters.times.survey import Survey, stamps_of, survey
from registers.files.meters.times.timing import Timing
from registers.files.meters.vocabulary import (
    EXPORT,
    IMPORT,
    MISSING,
    OTHER,
    can_read,
    unit_in_remarks,
)
from registers.files.options import ReadOptions
from registers.files.streaming.body import Body
from registers.files.streaming.row_stream import Cleaned, batch_of, missing

_READINGS_SAMPLED = 10_000


def read_meter_data(body: Body, options: ReadOptions, layout: Layout | None = None) -> Batch:
    """The layout is worked out, unless it is given."""
    columns = []
    if layout is None:
        layout = find_layout(body, options)
        refuse_doubts(body, layout, options)
        columns = choices.describe(body, layout)
    readings = _Readings(body, layout, options)
    batch = batch_of(body, READINGS, readings.clean)
    return replace(batch, directions=readings.directions, columns=columns)


class _Readings:
    def __init__(self, body: Body, layout: Layout, options: ReadOptions) -> None:
        self.body, self.layout, self.options = body, layout, options
        body.note_unused(layout.columns)
        dated = [n for n in (layout.when.day, layout.when.end) if n is not None]
        order = date_order(body, dated, options, daily=True)
        marks = decimal_marks(body, [each.value for each in layout.series], options)
        self.long_form = LongForm(body, layout, Style(order, marks, notes=body.notes), options)
        timing = conventions.first_stamps(self.long_form, Timing(order, layout.when.numbered))
        is_zoned = _is_zoned(body, layout, timing)
        has_flows = layout.channels or any(each.flow for each in layout.series)
        # A clean file leaves nothing to find out, and is read just once.
        is_plain = is_zoned and _is_own_header(body, layout) and not has_flows and not options.meter
        found = None if is_plain else survey(self.long_form, timing)
        if found and not body.sheet.is_made:
            first = self._first_readings(timing)
            plausibility.refuse_running_total(body, layout, first, is_named=bool(options.column))
            if self.long_form.is_unit_assumed and not unit_in_remarks(body.titles + body.footers):
                plausibility.warn_of_watt_hours(body, first)
        timing = replace(
            timing, stamps=conventions.settle_stamps(body, layout, timing, options, found)
        )
        if is_zoned:
            timing = replace(timing, local=options.clock == "local")
        else:
            timing = conventions.settle_clock(body, layout, timing, options, found)
        self.second_hour = conventions.second_hour(body, timing, found)
        as_plain = (
            plain.half_hours if timing.stamps == "start" and not timing.midnight_closes else None
        )
        self.timing = timing
        parse = self._start_among_zoned if is_zoned and not options.clock else timing.period_start
        self.starts = Rule(READINGS["period_start"].dtype, parse, plain=as_plain)
        self.unwanted = self._unwanted_flows(found) if found else None
        self.meter = self._named_meter(found) if found and options.meter else None
        self.directions = self._directions(found) if found else None

    def clean(self, chunk: pl.DataFrame) -> Cleaned:
        frame, problems = self.long_form.of(chunk)
        frame = self._wanted(frame)
        starts = parse_column(frame["when"], self.starts)
        label = self.long_form.label(self.layout.when.day)
        frame = frame.with_columns(period_start=starts.values)
        has_reading = pl.col("kwh").is_not_null() & pl.col("quality").ne_missing(MISSING)
        if starts.values.has_nulls():
            problems.append(self._bad_stamps(frame.with_columns(filled=has_reading), starts, label))
            problems.append(missing(starts, frame[ROW], label))
            frame = frame.drop_nulls("period_start")
        if self.second_hour is not None:
            frame = frame.join(
                self.second_hour, on=[ROW, "part"], how="left", maintain_order="left"
            )
            frame = frame.with_columns(
                pl.col("period_start") + pl.col("late").fill_null(timedelta())
            )
        frame = frame.drop("part", "when", "flow")
        readings = frame.filter(has_reading)
        self.body.notes.count(
            "Half hours with no reading, left missing", len(frame) - len(readings)
        )
        if self.meter:
            readings = readings.with_columns(meter_id=pl.lit(self.meter))
        readings = self._with_quality(readings, problems)
        plausibility.warn_of_error_codes(self.body, readings)
        plausibility.warn_of_wrong_totals(self.body, self.layout, chunk)
        return readings.select(*READINGS.schema, ROW), problems

    def _first_readings(self, timing: Timing) -> pl.DataFrame:
        rows = max(_READINGS_SAMPLED // len(self.layout.series), 1)
        frame = self.long_form.of(next(self.body.chunks()).head(rows))[0]
        frame = frame.filter(pl.col("flow").ne_missing(OTHER))
        return frame.with_columns(stamps_of(frame["when"], timing)["wall"])

    def _start_among_zoned(self, when: str) -> datetime | None:
        """The first stamps had offsets, so nothing has been said of a clock."""
        if (stamp := self.timing.stamp(when)) and stamp.offset is None:
            self.body.notes.add(READ_AS_UTC)
        return self.timing.period_start(when)

    def _bad_stamps(self, frame: pl.DataFrame, starts: Parsed, label: str) -> pl.DataFrame:
        """A time that is no half hour may stand empty, or be padded with 0 in a row per day."""
        at_fault = frame[starts.bad["index"]]
        is_padding = (at_fault["kwh"] == 0) & self.layout.is_row_per_day
        kind = pl.col("kind")
        is_absent = kind.is_in(["period", "missing hour"])
        is_empty = (is_absent | (kind == "half hour")) & ~at_fault["filled"]
        zone = pl.lit(self.long_form.label(self.layout.when.zone))
        column = pl.when(kind == "time zone").then(zone).otherwise("column")
        problems = starts.problems(frame[ROW], label).with_columns(column=column)
        return problems.filter(~(is_empty | (is_absent & is_padding)))

    def _wanted(self, frame: pl.DataFrame) -> pl.DataFrame:
        if not frame["flow"].count():
            return frame
        active = frame.filter(pl.col("flow").ne_missing(OTHER))
        self.body.notes.count("Values left out as reactive power or gas", len(frame) - len(active))
        if self.unwanted is None:
            return active
        return active.join(
            self.unwanted, on=["meter_id", "flow"], how="anti", maintain_order="left"
        )

    def _with_quality(self, frame: pl.DataFrame, problems: list[pl.DataFrame]) -> pl.DataFrame:
        if not frame["quality"].has_nulls():
            return frame
        place = self.layout.series[0].quality
        if not self.options.quality:
            if place is not None and fold(self.body.headers[place]) == "quality":
                rows = frame.filter(pl.col("quality").is_null())[ROW]
                unread = pl.concat([problem[ROW] for problem in problems])
                rows = rows.filter(~rows.is_in(unread.implode()))
                message = "This is empty. Fill it in, or give one for all such rows with --quality."
                problems.append(problems_at(rows, self.body.label(place), "empty cell", message))
            else:
                note = "Readings that state no quality were taken as actual (A)."
                self.body.notes.add(f"{note} Overrule with --quality.")
        return frame.with_columns(pl.col("quality").fill_null(self.options.quality or "A"))

    def _unwanted_flows(self, found: Survey) -> pl.DataFrame | None:
        """The meters and directions to leave out. An MSID measures one direction only."""
        flows = found.meters.filter(pl.col("flow").is_in([IMPORT, EXPORT]))
        if not len(found.meters) and self.layout.channels and self._is_all_other():
            message = "The file holds only gas or reactive power. Download active energy in kWh."
            raise refusal(self.body.source, "unit", message)
        is_export = pl.col("flow") == EXPORT
        if self.options.direction:
            is_unwanted = pl.col("flow") != self.options.direction
        else:
            has_both = pl.len().over("meter_id") == 2
            exports = (is_export & (pl.col("above_zero") > 0)).any().over("meter_id")
            imports = (~is_export & (pl.col("readings") > 0)).any().over("meter_id")
            if len(mixed := flows.filter(has_both & exports & imports & is_export)):
                message = (
                    f"The file has both import and export for {describe_some(mixed['meter_id'])}, "
                    "and an MSID has one direction. Read one at a time with --direction import or "
                    "--direction export, giving the Export MSID with --meter."
                )
                raise refusal(self.body.source, "direction", message)
            is_unwanted = has_both & (is_export == imports)
        flows = flows.with_columns(unwanted=is_unwanted)
        for (flow, unwanted), meters in flows.group_by("flow", "unwanted", maintain_order=True):
            ids = describe_some(meters["meter_id"], 3)
            if unwanted:
                why = "as you chose" if self.options.direction else "as it is all empty or zero"
                self.body.notes.add(f"The {flow} of {ids} was left out, {why}.")
            elif flow == EXPORT:
                self.body.notes.add(f"The readings of {ids} are export, for an Export MSID.")
        return flows.filter("unwanted").select("meter_id", "flow")

    def _is_all_other(self) -> bool:
        flows = (self.long_form.of(chunk)[0]["flow"] for chunk in self.body.chunks())
        return all(flow.eq_missing(OTHER).all() for flow in flows)

    def _kept_meters(self, found: Survey) -> pl.DataFrame:
        if self.unwanted is None:
            return found.meters
        return found.meters.join(self.unwanted, on=["meter_id", "flow"], how="anti")

    def _directions(self, found: Survey) -> pl.DataFrame | None:
        """What the file says of each meter, for the register to check."""
        meter = pl.lit(self.meter) if self.meter else pl.col("meter_id")
        stated = self._kept_meters(found).filter(pl.col("readings") > 0).drop_nulls("flow")
        return stated.select(meter_id=meter, direction="flow", row=ROW) if len(stated) else None

    def _named_meter(self, found: Survey) -> str | None:
        """--meter renames a file's one meter. It replaces an MSID only to take its export."""
        try:
            meter = rule_for(READINGS["meter_id"], Style()).parse(self.options.meter or "")
        except BadCell as bad:
            raise refusal(self.body.source, bad.kind, f"--meter: {bad.message}") from bad
        own = self._kept_meters(found)["meter_id"].unique().sort().to_list()
        if own in ([], [meter]):
            return None
        if len(own) > 1 or (is_msid(own[0]) and self.options.direction != EXPORT):
            message = f"The file names its own meters ({describe_some(own)}). Leave out --meter."
            raise refusal(self.body.source, "layout", message)
        self.body.notes.add(f"The readings of {own[0]} were put under {meter}, as you chose.")
        return str(meter)


def _is_own_header(body: Body, layout: Layout) -> bool:
    return layout.when.day is not None and fold(body.headers[layout.when.day]) == "periodstart"


def _is_zoned(body: Body, layout: Layout, timing: Timing) -> bool:
    """Whether the first stamps carry their own offsets."""
    if layout.when.has_offsets:
        return True
    if layout.when.day is None or layout.series[0].time is not None:
        return False
    stamps = [timing.stamp(c) for c in body.values(layout.when.day) if can_read(timing.stamp, c)]
    return all(stamp and stamp.offset is not None for stamp in stamps)
