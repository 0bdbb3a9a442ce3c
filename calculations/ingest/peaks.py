"""Meters' highest readings: those in a submission, and those in the store to set them against."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from calculations.ingest.storage import store
from calculations.models.stored_files import ReadingFile
from calculations.rules.exact import as_kwh
from calculations.store import readings
from calculations.store.buckets import meter_keys
from registers.actors import Actor
from registers.domain import calendar
from registers.operations.previews import usual_range


class Peaks:
    """Each meter's highest kWh, its count of readings and its first, as a file goes by."""

    def __init__(self) -> None:
        self._parts: list[pl.DataFrame] = []
        self._meters: set[str] = set()

    def add(self, chunk: pl.DataFrame) -> None:
        if len(self._meters) <= usual_range.MOST_METERS:
            part = chunk.group_by(pl.col("meter_id").cast(pl.String)).agg(
                pl.max("kwh"), pl.min("period_start"), pl.len()
            )
            self._parts.append(part)
            self._meters.update(part["meter_id"])

    def warnings(self, actor: Actor) -> Iterator[str]:
        if not 0 < len(self._meters) <= usual_range.MOST_METERS:
            return
        sent = (
            pl.concat(self._parts)
            .group_by("meter_id")
            .agg(pl.max("kwh"), pl.min("period_start"), pl.sum("len"))
        )
        first = calendar.settlement_day(sent.select(pl.min("period_start")).item())
        usual = usual_range.usual_peaks(sorted(self._meters), first, actor)
        # A few small readings may be a quiet night, where a whole day of them is not.
        for (whole_day,), rows in sent.group_by(
            pl.col("len") >= calendar.HALF_HOURS_IN_UTC_DAY - 2, maintain_order=True
        ):
            peaks = dict(rows.select("meter_id", "kwh").iter_rows())
            yield from usual_range.warnings(peaks, usual, "reading", low_too=whole_day)


def stored_peaks(meters: list[str], first: date, last: date) -> pl.DataFrame:
    """The `kwh` of each meter's highest reading on each UTC `day` between two."""
    ids = pl.DataFrame({"meter_id": meters}).with_columns(meter_keys(meters))
    highest = as_kwh(pl.max_horizontal(readings.HALF_HOURS).cast(pl.Int64))
    days = [
        readings.read(store(), files, meters=ids["meter"])
        .join(ids, on="meter")
        .select("meter_id", day=day, kwh=highest)
        for day, files in ReadingFile.objects.by_day(first, last).items()
    ]
    return pl.concat(days).drop_nulls() if days else ids.clear()


usual_range.SOURCES.append(stored_peaks)
