"""The reports that span many days: Annual Consumption and the Supplier Quarterly Volume Report."""

from __future__ import annotations

from typing import Self

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from calculations.store.buckets import Buckets
from calculations.store.files import StoredFile
from registers.actors import Actor


class PeriodicReportQuerySet(models.QuerySet):
    def standing(self, table: str) -> Self:
        """The latest report for each date, newest first."""
        return self.filter(table=table).order_by("-date", "-id").distinct("date")

    def visible_to(self, actor: Actor) -> Self:
        """Any Party may know of a report. Which of its rows it sees is `results.may_see`."""
        return self if actor.is_bscco or actor.party_ids else self.none()


class PeriodicReport(models.Model):
    """One making of one report. It never changes: a later one for the same date supersedes it."""

    table = models.TextField()
    #: The day that Annual Consumption was calculated on, or the first day of the quarter.
    date = models.DateField()
    made_at = models.DateTimeField(default=timezone.now)
    #: The stored file that lists its inputs, and the runs whose results it sums.
    pins = models.JSONField()
    run_ids = ArrayField(models.BigIntegerField(), default=list)
    #: Each stored file of its rows, with the range of buckets that it holds.
    files = models.JSONField()

    objects = PeriodicReportQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["table", "date"], name="periodic_reports_by_date")]
        triggers = [pgtrigger.Protect(name="reports_never_change", operation=pgtrigger.Update)]

    def __str__(self) -> str:
        return f"{self.table} for {self.date}"

    @property
    def parts(self) -> list[tuple[Buckets, StoredFile]]:
        return [(Buckets(*part["buckets"]), StoredFile(**part["file"])) for part in self.files]
