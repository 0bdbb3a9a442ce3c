"""Results summed by day and by month. They can always be made again from the runs' own files."""

from django.db import models

from calculations.models.runs import Result


class DailySummary(models.Model):
    """One result table of an official run, with a row for each subject and owner."""

    result = models.OneToOneField(Result, models.CASCADE, primary_key=True, related_name="summary")
    #: Arrow IPC. They are here, and not in the store, so that one query brings a whole range.
    rows = models.BinaryField()

    def __str__(self) -> str:
        return f"Summary of result {self.pk}"


class SpanSummary(models.Model):
    """The same for a calendar month or a quarter of one, from each day's latest run."""

    table = models.TextField()
    first_day = models.DateField()
    last_day = models.DateField()
    #: A digest of those runs. Once another is the latest of its day, this no longer serves.
    made_from = models.TextField()
    rows = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["table", "first_day", "last_day"], name="one_per_span")
        ]
        indexes = [models.Index(fields=["made_from"], name="spans_by_runs")]

    def __str__(self) -> str:
        return f"Summary of {self.table} from {self.first_day} to {self.last_day}"
