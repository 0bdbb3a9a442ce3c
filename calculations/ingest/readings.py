"""The register of readings. They go from a batch to the store, and never through the ORM."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import UTC, date, datetime, time
from decimal import Decimal

import polars as pl
from django.db import transaction

from calculations.ingest.peaks import Peaks
from calculations.ingest.storage import store
from calculations.models.stored_files import ReadingFile
from calculations.rules.exact import as_kwh
from calculations.store import readings
from calculations.store.buckets import meter_ids, meter_keys
from calculations.store.intake import Conflict, Intake, Overwritten, Taken
from registers.domain import calendar
from registers.domain.batches import ROW, Batch
from registers.domain.faults import Fault, Refused
from registers.domain.tables import TABLES
from registers.files.streaming.read_ahead import ahead
from registers.models.tables.balancing_services import Asset
from registers.models.tables.metering import MeteringSystem
from registers.operations import readings_access
from registers.operations.base import METERS_IN_A_NOTE, Register, Work, register
from registers.operations.previews.impact import RowChange, Values
from registers.operations.receipts import Tally
from registers.operations.sql import lock

MOST_FAULTS = 1000
#: How many of the readings that it would overwrite a preview shows.
OVERWRITTEN_SHOWN = 20
#: A day's latest small files are merged once there are more than this many.
MOST_SMALL_FILES = 8
SMALL_FILE_ROWS = readings.ROWS_PER_FILE // 4


@register
class Readings(Register):
    """UTC Period Level Consumption, from a meter's agent or registrant (Annex S-3 3.4.2, 4.3.2)."""

    table = TABLES["readings"]
    roles = readings_access.ROLES
    rank = 1000

    def write(self, batches: Sequence[Batch], work: Work) -> Tally:
        tally, clashes, peaks = Tally(), None, Peaks()
        with closing(Intake()) as intake:
            for batch in batches:
                self._read(batch, intake, work, peaks)
            try:
                if intake.days and not work.faults:
                    tally = _save(intake, work)
            except Conflict as conflict:
                clashes = conflict.cells
        if work.faults or intake.found_repeats:
            # Only the reader knows which rows are repeats, and it was told not to look.
            work.faults += [fault for batch in batches for fault in batch.faults()]
        if clashes is not None and not work.faults:
            raise Refused(_conflicts(batches, clashes))
        if work.dry_run and not work.faults:
            work.warnings += peaks.warnings(work.actor)
        return tally

    def _read(self, batch: Batch, intake: Intake, work: Work, peaks: Peaks) -> None:
        try:
            for chunk in batch.chunks_with_repeats():
                if not work.actor.is_bscco:
                    work.faults += _not_theirs(
                        batch, readings_access.forbidden(work.actor, chunk), work
                    )
                if not work.faults:
                    intake.add(chunk)
                    if work.dry_run:
                        peaks.add(chunk)
        except Refused as refusal:
            work.faults += refusal.faults
        if batch.directions is not None:
            work.faults += _wrong_way(batch.source, batch.directions)


def _lock(days: list[date]) -> None:
    """A correction restates a meter's whole day, so one writer at a time may have a month."""
    lock(sorted({f"readings {day:%Y-%m}" for day in days}))


def _save(intake: Intake, work: Work) -> Tally:
    tally, days, files = Tally(), intake.days, store()
    _lock(days)
    held = ReadingFile.objects.by_day(days[0], days[-1])
    submission_id = work.submission.pk
    sample = work.overwritten_sample

    def room() -> int:
        return OVERWRITTEN_SHOWN - len(sample) if work.dry_run else 0

    for taken in ahead(
        part
        for day in days
        for part in intake.take(files, day, held.get(day, []), submission_id, room())
    ):
        # Whoever may submit a day's readings may see them, so these are the sender's to see.
        sample += map(_as_change, taken.sample[: room()])
        tally.added += taken.added
        tally.changed += taken.changed
        tally.unchanged += taken.unchanged
        _keep(taken, work)
    work.overwritten += tally.changed
    return tally


def _as_change(reading: Overwritten) -> RowChange:
    def row(wh: int, quality: str) -> Values:
        key = {"meter_id": reading.meter_id, "period_start": reading.period_start}
        return key | {"kwh": Decimal(wh) / 1000, "quality": quality}

    return RowChange("readings", row(*reading.old), row(*reading.new))


def _keep(taken: Taken, work: Work) -> None:
    if taken.rows.is_empty():
        return
    if work.dry_run:
        work.note("readings", *taken.settlement_days)
        return
    ReadingFile.listing(taken.day, readings.write(store(), taken.day, taken.rows)).save()
    meters = taken.rows.select("meter", "name").unique()
    ids = (
        meter_ids(meters["meter"], meters["name"]).to_list()
        if len(meters) <= METERS_IN_A_NOTE
        else None
    )
    work.note("readings", *taken.settlement_days, ids)


def _not_theirs(batch: Batch, rows: pl.DataFrame, work: Work) -> Iterator[Fault]:
    first_rows = rows.group_by("meter_id").agg(pl.col(ROW).min()).sort(ROW)
    for meter_id, row in first_rows.head(max(0, MOST_FAULTS - len(work.faults))).iter_rows():
        message = (
            f"You are not the registrant or the appointed data service of {meter_id} for every day "
            "given. Check the id and dates, or take its rows out."
        )
        yield Fault(message, batch.source, row, "meter_id", "no_authority")


def _wrong_way(source: str, stated: pl.DataFrame) -> Iterator[Fault]:
    """A file that says export may not be loaded under an Import MSID, nor the other way round."""
    ids = stated["meter_id"].to_list()
    held = set(MeteringSystem.objects.filter(msid__in=ids).values_list("msid", "direction"))
    for way in ("import", "export"):
        amsids = Asset.objects.filter(**{f"{way}_amsid__in": ids})
        held |= {(amsid, way) for amsid in amsids.values_list(f"{way}_amsid", flat=True)}
    for meter_id, direction, row in stated.iter_rows():
        other = "export" if direction == "import" else "import"
        if (meter_id, other) in held and (meter_id, direction) not in held:
            message = (
                f"The file gives {direction} for {meter_id}, which is registered for {other}. "
                f"Put these readings under the site's {direction.title()} MSID."
            )
            yield Fault(message, source, row, "meter_id", "direction")


def _conflicts(batches: Sequence[Batch], cells: pl.DataFrame) -> Iterator[Fault]:
    """Read the batches again to find the rows that disagree, since rows' numbers are not kept."""
    on = ["meter", "period_start"]
    rows = pl.concat(
        chunk.with_columns(meter_keys(chunk["meter_id"]), source=pl.lit(batch.source)).join(
            cells, on=on, how="semi", maintain_order="left"
        )
        for batch in batches
        for chunk in batch.chunks()
    )
    for _, same_cell in rows.group_by(on, maintain_order=True):
        first, *others = same_cell.unique(
            ["kwh", "quality"], keep="first", maintain_order=True
        ).to_dicts()
        for other in others:
            place = f"row {first[ROW]}" + (
                "" if first["source"] == other["source"] else f" of {first['source']}"
            )
            message = (
                f"{other['meter_id']} at {other['period_start']:%Y-%m-%d %H:%M} UTC is "
                f"{other['kwh']} kWh ({other['quality']}) here, but {first['kwh']} kWh "
                f"({first['quality']}) in {place}. Keep one of them."
            )
            yield Fault(message, other["source"], other[ROW], "kwh", "conflicting_rows")


def of_meter(meter_id: str, first_day: date, last_day: date) -> pl.DataFrame:
    """A meter's readings on some Settlement Days, in order, each with its submission_id."""
    start, end = calendar.day_start(first_day), calendar.day_start(last_day + calendar.DAY)
    table, key = TABLES["readings"], meter_keys([meter_id])
    found = [pl.DataFrame(schema={**table.schema, "submission_id": pl.Int64})]
    for day, files in ReadingFile.objects.by_day(start.date(), end.date()).items():
        cells = readings.read(store(), files, meters=key).unpivot(
            readings.HALF_HOURS, index=["quality", "submission_id"], value_name="wh"
        )
        half_hour = pl.col("variable").str.strip_prefix("wh_").cast(pl.Int64)
        rows = cells.drop_nulls("wh").with_columns(
            meter_id=pl.lit(meter_id),
            period_start=datetime.combine(day, time(), UTC) + half_hour * pl.duration(minutes=30),
            kwh=as_kwh(pl.col("wh")),
        )
        found.append(table.conform(rows).with_columns(rows["submission_id"]))
    return (
        pl.concat(found)
        .filter(pl.col("period_start").is_between(start, end, "left"))
        .sort("period_start")
    )


@transaction.atomic
def compact(day: date) -> None:
    """Merge a UTC day's latest small files, so that many corrections do not slow its runs."""
    _lock([day])
    small: list[ReadingFile] = []
    for listed in ReadingFile.objects.filter(utc_date=day, retired=False).order_by("-id"):
        if listed.rows >= SMALL_FILE_ROWS:
            break
        small.insert(0, listed)
    if len(small) > MOST_SMALL_FILES:
        for entry in readings.compact(store(), day, [listed.entry for listed in small]):
            ReadingFile.listing(day, entry).save()
        ReadingFile.objects.filter(pk__in=[listed.pk for listed in small]).update(retired=True)
