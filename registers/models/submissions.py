"""Who changed the registers, when and why; what each change touched; and what was refused."""

from __future__ import annotations

from pathlib import PurePath
from typing import Self

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from registers.actors import Actor
from registers.domain.faults import Fault


class AttemptQuerySet(models.QuerySet):
    def visible_to(self, actor: Actor) -> Self:
        """What a Party's own users sent. It may name no Party that the actor does not act for."""
        if actor.is_bscco:
            return self
        if actor.user is None:
            return self.none()
        ours = models.Q(party_ids__len__gt=0, party_ids__contained_by=list(actor.party_ids))
        return self.filter(ours | models.Q(user=actor.user), by_bscco=False)


class Attempt(models.Model):
    """Something sent to the registers, whatever became of it."""

    submitted_at = models.DateTimeField(default=timezone.now, db_index=True)
    #: Null for the operator, and for what the product does by itself.
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    by_bscco = models.BooleanField(default=False)
    #: The Parties it was made for.
    party_ids = ArrayField(models.TextField(), default=list)
    reason = models.TextField(blank=True)
    sources = ArrayField(models.TextField(), default=list)
    tables = ArrayField(models.TextField(), default=list)

    objects = AttemptQuerySet.as_manager()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{type(self).__name__} {self.pk}"


class Submission(Attempt):
    """One accepted change. Its rows became known at `submitted_at`."""

    #: Where one row took over from another: their `table`, their two `ids`, and whether it was
    #: `from_a_date` or a correction. History follows a record by this.
    succession = models.JSONField(null=True)
    #: For each table, those of the `sources` that held it. Null where that was not recorded.
    sources_by_table = models.JSONField(null=True)

    def sources_of(self, table: str) -> list[str]:
        """The files that a row of a table can have come from."""
        if self.sources_by_table is None:
            named = [source for source in self.sources if PurePath(source).stem == table]
            return named or self.sources
        # A row may be written because of another table's, as when a lost meter ends a declaration.
        return self.sources_by_table.get(table, self.sources)


class Refusal(Attempt):
    """The log of what was refused, and why (BSCP550 4.3.1)."""

    #: The first faults, each as the fields of a `Fault`.
    details = models.JSONField(default=list)
    fault_count = models.PositiveIntegerField()

    @property
    def faults(self) -> list[Fault]:
        return [Fault(**fields) for fields in self.details]


class Change(models.Model):
    """A note of the days and meters that a submission touched in one table.

    Ids rise in the order of commit, so a reader need remember only the last that it has seen.
    """

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="changes")
    table = models.TextField()
    #: Null is open.
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    #: Null if there are many, or the table is not about meters.
    meters = ArrayField(models.TextField(), null=True)
    validated = models.BooleanField(default=False)

    class Meta:
        indexes = [
            models.Index(fields=["table", "id"], name="changes_of_table"),
            models.Index(fields=["id"], condition=models.Q(validated=False), name="to_validate"),
        ]

    def __str__(self) -> str:
        return f"{self.table} from {self.first_day or 'the start'} to {self.last_day or 'the end'}"
