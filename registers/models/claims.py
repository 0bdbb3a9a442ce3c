"""Claims that wait for an analyst, and pairs lost to another Party's claim (P344 BR4.3)."""

from __future__ import annotations

from typing import Self

from django.conf import settings
from django.db import models

from registers.actors import Actor
from registers.models.submissions import Attempt, Submission


class Claim(Attempt):
    """A whole submission, kept out of the registers until an analyst approves it."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        APPROVED = "approved"
        REJECTED = "rejected"

    status = models.CharField(choices=Status, default=Status.WAITING)
    #: For each table, its rows as they were sent.
    rows = models.JSONField()
    #: For each table, the ids of the stored rows that they replace.
    replacing = models.JSONField(default=dict)
    #: Why it waits. For analysts alone, since it may tell of another Party's pair.
    grounds = models.TextField()
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    decided_at = models.DateTimeField(null=True)
    note = models.TextField(blank=True)

    @property
    def scope(self) -> str:
        """That of its case."""
        return f"claim:{self.pk}"


class LossQuerySet(models.QuerySet):
    def visible_to(self, actor: Actor) -> Self:
        return self if actor.is_bscco else self.filter(party_id__in=actor.party_ids)


class Loss(models.Model):
    """The days of an MSID Pair or an asset that a Party lost. It does not name the new holder."""

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="+")
    party_id = models.CharField(db_index=True)
    bm_unit_id = models.CharField()
    #: The Import MSID or AMSID.
    import_id = models.CharField()
    effective_from = models.DateField()
    effective_to = models.DateField(null=True)
    disputed_at = models.DateTimeField(null=True)
    grounds = models.TextField(blank=True)

    objects = LossQuerySet.as_manager()

    class Meta:
        verbose_name_plural = "losses"

    def __str__(self) -> str:
        last = self.effective_to
        days = f"from {self.effective_from}" + (f" to {last}" if last else "")
        return f"{self.import_id} is no longer in {self.bm_unit_id} {days}"

    def get_absolute_url(self) -> str:
        return f"/losses/{self.pk}/"
