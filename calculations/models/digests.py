"""What Parties have yet to be told about runs."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from calculations.models.runs import Run


class UntoldRun(models.Model):
    """A published run that is waiting for the digest or, if indicative, to be compared."""

    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="+")
    #: The Parties that have rows in it.
    party_ids = ArrayField(models.TextField(), default=list)

    def __str__(self) -> str:
        return str(self.run)


class Movement(models.Model):
    """How far a Party's figures for a day have moved since its latest run, in words."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="+", db_index=False)
    party_id = models.TextField()
    #: As it now stands, and as the Party was last told. Empty means as published.
    found = models.TextField(blank=True)
    told = models.TextField(blank=True)
    noted_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "party_id"], name="one_movement")]

    def __str__(self) -> str:
        return f"{self.party_id} since the {self.run}"
