"""PostgreSQL's lists of the files in the store. A file counts only once its row is committed."""

from datetime import date
from typing import Self

from django.db import models

from calculations.store.buckets import Buckets
from calculations.store.files import StoredFile
from calculations.store.readings import DayFile


class ListedFile(models.Model):
    path = models.TextField()
    checksum = models.TextField()
    rows = models.BigIntegerField()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.path

    @property
    def file(self) -> StoredFile:
        return StoredFile(self.path, self.checksum, self.rows)


class ReadingFileQuerySet(models.QuerySet["ReadingFile"]):
    def by_day(self, first: date, last: date) -> dict[date, list[DayFile]]:
        """The standing files of each UTC day that has any, oldest first."""
        found: dict[date, list[DayFile]] = {}
        for row in self.filter(utc_date__range=(first, last), retired=False).order_by("id"):
            found.setdefault(row.utc_date, []).append(row.entry)
        return found


class ReadingFile(ListedFile):
    """Some of a UTC day's readings. Where two files hold a meter, the later id stands."""

    utc_date = models.DateField(db_index=True)
    first_bucket = models.SmallIntegerField()
    last_bucket = models.SmallIntegerField()
    #: It has been merged into a later file, and is kept for the runs that pinned it.
    retired = models.BooleanField(default=False)

    objects = ReadingFileQuerySet.as_manager()

    @classmethod
    def listing(cls, day: date, entry: DayFile) -> Self:
        first, last = entry.buckets
        return cls(utc_date=day, first_bucket=first, last_bucket=last, **entry.file.as_json())

    @property
    def entry(self) -> DayFile:
        return DayFile(self.file, Buckets(self.first_bucket, self.last_bucket))


class Snapshot(models.Model):
    """A register as Parquet, as it stood after a Change."""

    table = models.TextField()
    #: A Settlement Day, or empty for the whole table.
    part = models.TextField(blank=True)
    change_id = models.BigIntegerField()
    #: A stored file, or for Metering Systems a list of parts.
    files = models.JSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["change_id", "table", "part"], name="one_snapshot")
        ]

    def __str__(self) -> str:
        return f"{self.table} {self.part} after change {self.change_id}"
