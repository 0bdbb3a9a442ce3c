"""What a Party has still to send, and a file of it with all but the figures filled in."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import ClassVar

import polars as pl
from django.db.models import F, QuerySet
from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils import timezone

from calculations.ingest.storage import store
from calculations.models.stored_files import ReadingFile
from calculations.pages.over_time.panels import Cell, Sheet, Stat, step_words
from calculations.pages.over_time.window import Window
from calculations.publication import long_work
from calculations.publication.over_time.ranges import DayRange
from calculations.publication.over_time.standing import Standing, Status
from calculations.reports.statements.activations import activation_report
from calculations.rules.grids import PERIOD, PERIOD_COLUMNS, every_period
from calculations.store import readings
from calculations.store.buckets import meter_keys
from registers import frames
from registers.access import SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.domain import calendar
from registers.models.cases import Case, Occurrence
from registers.models.records import MODELS, RecordQuerySet
from registers.operations import readings_access
from registers.operations.tables.standing_data import holidays
from registers.pages.casework.cures import PRESUMED
from registers.pages.common import downloads, words
from registers.pages.common.catalogue import Entry, catalogue
from registers.pages.common.rate_limits import limited
from registers.pages.common.words import show
from settlement_portal.pages.boards.board import ROWS_SHOWN, Link, Panel

DAY = "settlement_date"
#: How many days are looked through: as a rule, and at most.
USUAL_DAYS, MOST_DAYS = 7, 31
#: With more meters, fewer days' readings are looked through, down to one.
MOST_METER_DAYS = 200_000


def days_asked(request: PortalRequest, window: Window) -> DayRange:
    """The range that was asked for, or else the week to yesterday. No day that is not yet over."""
    yesterday = timezone.localdate() - calendar.DAY
    if window.fault or not request.GET.get("from") or window.range.first > yesterday:
        return DayRange.ending(yesterday, USUAL_DAYS)
    last = min(window.range.last, yesterday)
    return DayRange.ending(last, min(len(DayRange(window.range.first, last)), MOST_DAYS))


def _every(name: str) -> RecordQuerySet:
    return MODELS[name].objects.all()


def _own(name: str, actor: Actor) -> RecordQuerySet:
    return MODELS[name].objects.visible_to(actor)


def _overlapping(rows: QuerySet, days: DayRange) -> QuerySet:
    return rows.filter(effective_from__lte=days.last).exclude(effective_to__lt=days.first)


def _in_force(day: pl.Expr | date) -> pl.Expr:
    return (pl.col("effective_from") <= day) & (pl.col("effective_to") >= day).fill_null(True)


class Owed(ABC):
    table: ClassVar[str]

    def __init__(self, actor: Actor, days: DayRange | None = None) -> None:
        self.actor, self.entry = actor, catalogue()[self.table]
        self.days = days or DayRange.ending(timezone.localdate(), USUAL_DAYS + 1)

    @abstractmethod
    def wanted(self) -> Iterator[pl.DataFrame]:
        """The rows that are lacking, with the columns that say which they are."""

    def to_fill_in(self) -> Iterator[pl.DataFrame]:
        known = PRESUMED.get(self.table, {})
        names = [column.name for column in self.entry.typed_columns]
        yield pl.DataFrame(schema=dict.fromkeys(names, pl.String))
        for rows in self.wanted():
            yield rows.select(
                name if name in rows else pl.lit(known.get(name), pl.String).alias(name)
                for name in names
            )

    def buttons(self) -> list[Link]:
        if not self.entry.register.may_submit(self.actor):
            return []
        file = f"{reverse('owed', args=[self.entry])}?from={self.days.first}&to={self.days.last}"
        return [
            Link("Download the rows to fill in", file),
            Link("Upload them", reverse("upload", args=[self.entry])),
        ]


class DeliveredVolumes(Owed):
    """For each period in which a unit was instructed or traded, and nothing has come (P344 BR6.1).

    Runs find those of settled days. The last week's other days are worked out from instructions.
    """

    table = "delivered_volumes"
    SCHEMA: ClassVar = {"party_id": pl.String, "bm_unit_id": pl.String, DAY: pl.Date}

    def __init__(self, actor: Actor, days: DayRange | None = None) -> None:
        super().__init__(actor)
        #: Days on which a worker has yet to say what was instructed.
        self.unknown: list[date] = []

    def _called(self) -> pl.DataFrame:
        cases = Case.objects.visible_to(self.actor).filter(kind="missing_delivered_volume")
        found = Occurrence.objects.filter(case__in=cases, status=Case.Status.OPEN)
        called = [*found.values_list("case__party_id", "case__subject", DAY, "periods")]
        standing = Standing.of(self.days, self.actor)
        for day in sorted(self._instructed_days()):
            if standing.status(day) == Status.UNSETTLED:
                self.unknown.append(day)
                with suppress(long_work.NotReady):
                    report = activation_report(day, self.actor)
                    called += [(c.party_id, c.bm_unit_id, day, list(c.missing)) for c in report]
                    self.unknown.remove(day)
        rows = pl.DataFrame(called, {**self.SCHEMA, PERIOD: pl.List(pl.Int32)}, orient="row")
        return rows.explode(PERIOD).drop_nulls().unique()

    def _instructed_days(self) -> set[date]:
        units = _own("bm_units", self.actor).filter(type="secondary").values("bm_unit_id")
        within = {"settlement_date__range": (self.days.first, self.days.last)}
        told = (
            _every(name).filter(bm_unit_id__in=units, **within).values_list(DAY, flat=True)
            for name in ("acceptances", "rr_activations", "wholesale_notifications")
        )
        return {day for days in told for day in days.distinct()}

    @cached_property
    def rows(self) -> pl.DataFrame:
        """A row for each pair and asset that takes submitted volumes, in each such period."""
        called = self._called()
        if called.is_empty():
            return called.with_columns(import_id=pl.lit(None, pl.String))
        own = {"bm_unit_id__in": called["bm_unit_id"].unique().to_list(), "status": "active"}
        pairs = _own("msid_pairs", self.actor).filter(**own).exclude(use="asset_metering")
        assets = _own("asset_allocations", self.actor).filter(**own, use="asset_metering")
        dated = ("party_id", "bm_unit_id", "effective_from", "effective_to")
        held = pl.concat(
            frames.read(found.model.table.name, found).select(*dated, import_id=column)
            for found, column in ((pairs, "import_msid"), (assets, "import_amsid"))
        )
        rows = called.join(held, on=["party_id", "bm_unit_id"]).filter(_in_force(pl.col(DAY)))
        days = called[DAY].unique().to_list()
        sent = frames.read(
            self.table, _own(self.table, self.actor).filter(settlement_date__in=days)
        )
        # A pair that delivered nothing needs no row, so any one of a unit's will do.
        cell = ["party_id", "import_id", DAY, PERIOD]
        answered = rows.join(sent.select(cell).cast({PERIOD: pl.Int32}), on=cell, how="semi")
        unanswered = rows.join(answered, on=[*self.SCHEMA, PERIOD], how="anti")
        return unanswered.sort(DAY, "bm_unit_id", "import_id", PERIOD)

    def wanted(self) -> Iterator[pl.DataFrame]:
        rows = self.rows
        if self.unknown:
            raise long_work.NotReady
        yield rows

    @cached_property
    def periods(self) -> pl.DataFrame:
        found = self.rows.group_by(DAY, "bm_unit_id").agg(pl.col(PERIOD).unique().sort())
        return found.sort(DAY, "bm_unit_id")

    def stat(self) -> Stat:
        count, days = int(self.periods[PERIOD].list.len().sum()), self.periods[DAY].n_unique()
        note = f"over {days:,} day{'s' * (days != 1)}, in or out of this range" if count else ""
        return Stat("Periods still to send", count, url="#owed", note=note)

    def panel(self) -> Panel:
        in_force, today = holidays(), timezone.localdate()
        rows = [
            [
                Cell(show(day), note=unit),
                Cell(words.periods(periods, day if len(periods) < 3 else None)),
                Cell("Overdue", tag="red")
                if due < today
                else Cell(f"Due {due.day} {due:%b}", tag="amber"),
            ]
            for day, unit, periods in self.periods.head(ROWS_SHOWN // 2).iter_rows()
            for due in [calendar.add_working_days(day, 1, in_force)]
        ]
        oldest = f"These are the oldest {len(rows)} of {len(self.periods):,} rows."
        notes = [f"{oldest} The file lists them all, by pair and period."]
        notes *= len(self.periods) > len(rows)
        notes += [f"{show(day)} is still being worked out." for day in self.unknown]
        if rows:
            notes.append("Fill in each pair's MWh, and delete any row that delivered nothing.")
        return Panel(
            "Delivered volumes still to send",
            sheet=Sheet("Delivered volumes to send", ["Day and unit", "Periods", "When"], rows, 3),
            text="" if rows else "None is known to be owed.",
            buttons=self.buttons() if rows else (),
            note=" ".join(notes),
            anchor="owed",
        )


class Readings(Owed):
    """The half hours with no reading, on the meters that a data service is appointed to."""

    table = "readings"

    def __init__(self, actor: Actor, days: DayRange | None = None) -> None:
        super().__init__(actor, days)
        appointed = _own("agent_appointments", actor).filter(agent_id__in=actor.party_ids)
        ids = _overlapping(appointed, self.days).values_list("meter_id", flat=True)
        self.spans = readings_access.submitting_days(actor.party_ids, list(ids.distinct()))
        self.most_days = min(MOST_DAYS, max(1, MOST_METER_DAYS // max(1, len(self.spans))))
        self.days = DayRange.ending(self.days.last, min(len(self.days), self.most_days))
        idle = _every("metering_systems").filter(msid__in=ids, energised=False)
        shares = _every("shared_meters").filter(msid__in=ids).exclude(primary_msid=F("msid"))
        #: De-energised meters and the Secondary MSIDs of shared ones are due no readings.
        self.not_due = pl.concat(
            frames.read(rows.model.table.name, rows).select(
                "msid", "effective_from", "effective_to"
            )
            for rows in (idle, shares)
        )

    def _read(self, day: date) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        """The meters that are due readings, and for each UTC day the Wh that came, by period."""
        spans = self.spans.rename({"first_day": "effective_from", "last_day": "effective_to"})
        due = spans.filter(_in_force(day)).join(
            self.not_due.filter(_in_force(day)), left_on="meter_id", right_on="msid", how="anti"
        )
        due = due.select("meter_id", meter_keys(due["meter_id"]))
        halves = calendar.utc_half_hours(day)
        files = ReadingFile.objects.by_day(min(halves), max(halves))
        read = []
        for utc_day, periods in halves.items():
            names = {readings.HALF_HOURS[n]: str(period) for n, period in periods.items()}
            columns = ["meter", "quality", *names]
            rows = readings.read(store(), files.get(utc_day, ()), columns, meters=due["meter"])
            read.append(rows.drop("quality").rename(names))
        return due, read

    @cached_property
    def counts(self) -> pl.DataFrame:
        """For each meter and day, how many readings were `due`, and how many are `missing`."""
        came, days = pl.sum_horizontal(pl.col(PERIOD_COLUMNS).is_not_null()), []
        for day in self.days.days:
            due, read = self._read(day)
            sums = (
                pl.concat(each.select("meter", came=came) for each in read).group_by("meter").sum()
            )
            periods = pl.lit(calendar.period_count(day), pl.Int64)
            days.append(
                due.join(sums, on="meter", how="left").select(
                    "meter_id", day=day, due=periods, missing=periods - pl.col("came").fill_null(0)
                )
            )
        return pl.concat(days)

    def wanted(self) -> Iterator[pl.DataFrame]:
        for day in self.days.days:
            due, read = self._read(day)
            short = self.counts.filter(pl.col("missing") > 0, day=day)
            due = due.join(short, on="meter_id", how="semi").sort("meter_id")
            starts = [calendar.period_start(day, number) for number in calendar.periods(day)]
            periods = every_period(day).with_columns(period_start=pl.Series(starts))
            came = pl.concat(
                each.join(due, on="meter", how="semi").unpivot(index="meter", variable_name=PERIOD)
                for each in read
            )
            came = came.drop_nulls().cast({PERIOD: pl.Int32})
            cells = due.join(periods, how="cross", maintain_order="left_right")
            yield cells.join(came, on=["meter", PERIOD], how="anti", maintain_order="left")


class LineLossFactors(Owed):
    """The periods with no factor, for the ids that a distributor gave in or before the days."""

    table = "line_loss_factors"

    @cached_property
    def _given(self) -> pl.DataFrame:
        given = _every(self.table).filter(
            distributor__in=self.actor.distributor_ids,
            settlement_date__range=(self.days.before.first, self.days.last),
        )
        rows = frames.read(self.table, given).select("distributor", "llf_id", DAY, PERIOD)
        return rows.cast({PERIOD: pl.Int32})

    @property
    def has_any(self) -> bool:
        return not self._given.is_empty()

    @cached_property
    def rows(self) -> pl.DataFrame:
        periods = pl.concat(every_period(d).with_columns(settlement_date=d) for d in self.days.days)
        due = self._given.select("distributor", "llf_id").unique().join(periods, how="cross")
        return due.join(self._given, on=due.columns, how="anti").sort(self._given.columns)

    def wanted(self) -> Iterator[pl.DataFrame]:
        yield self.rows

    def panel(self) -> Panel:
        days = self.rows.group_by(DAY).agg(
            pl.col("llf_id").unique().sort(), pl.col(PERIOD).unique().sort()
        )
        rows = [
            [
                Cell(step_words(DayRange(day, day), self.days)),
                Cell(", ".join(ids) if len(ids) <= ROWS_SHOWN // 2 else f"{len(ids):,} ids"),
                Cell(words.periods(periods)),
            ]
            for day, ids, periods in days.sort(DAY, descending=True).iter_rows()
        ]
        title = f"Line Loss Factors missing, {self.days}"
        text = "None is missing." if self.has_any else "You have sent none for these days."
        return Panel(
            title,
            sheet=Sheet(title, ["Day", "LLF ids", "Periods"], rows, words=3),
            text="" if rows else text,
            buttons=self.buttons() if rows else (),
            note="This covers the ids that have a factor in these days or the period before.",
            anchor="owed",
        )


OWED = {each.table: each for each in (DeliveredVolumes, Readings, LineLossFactors)}


@access(SIGNED_IN)
@limited("downloads", "GET")
def owed_rows(request: PortalRequest, entry: Entry) -> HttpResponseBase:
    if entry.table.name not in OWED:
        raise Http404
    if (window := Window.asked_by(request)).fault:
        return redirect(f"{reverse('home')}?{request.GET.urlencode()}")
    owed = OWED[entry.table.name](request.actor, days_asked(request, window))
    return downloads.csv(entry.table.name, owed.to_fill_in())


urlpatterns = [path("registers/<register:entry>/owed.csv", owed_rows, name="owed")]
