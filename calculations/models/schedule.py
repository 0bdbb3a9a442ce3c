"""What the calendar and the refreshing of indicative results have done so far."""

from django.db import models
from django.utils import timezone

from calculations.models.runs import Run


class Progress(models.Model):
    """The one row that says where automatic work stands."""

    #: When the calendar first ran. Runs that fell due before then are history, and not its to make.
    calendar_since = models.DateField(null=True)
    #: The last Change whose effect on settled days has been worked out.
    refreshed_to = models.BigIntegerField(default=0)
    #: The day of the last digest of runs.
    digested_on = models.DateField(null=True)

    def __str__(self) -> str:
        return f"Calendar since {self.calendar_since}, refreshed to change {self.refreshed_to}"

    @classmethod
    def locked(cls) -> "Progress":
        cls.objects.get_or_create(pk=1)
        return cls.objects.select_for_update().get()


class TimetabledRun(models.Model):
    """A run of the calendar's. There is one row for each, so each is chased and started once."""

    settlement_date = models.DateField()
    run_type = models.TextField(choices=Run.Type)
    chased_at = models.DateTimeField(null=True)
    run = models.OneToOneField(Run, models.PROTECT, null=True, related_name="+")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["settlement_date", "run_type"], name="one_timetabled_run"
            )
        ]

    def __str__(self) -> str:
        return f"{self.run_type} run for {self.settlement_date}"


class StaleDay(models.Model):
    """A settled day that a change has affected, waiting for its indicative result."""

    settlement_date = models.DateField(primary_key=True)
    change_id = models.BigIntegerField()
    noted_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.settlement_date} after change {self.change_id}"
