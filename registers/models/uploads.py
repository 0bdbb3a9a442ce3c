"""A file sent through the portal, from its arrival until it is saved or refused."""

from __future__ import annotations

import uuid
from typing import Self

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse
from django.utils import timezone

from registers.actors import Actor
from registers.domain.faults import Fault
from registers.domain.tables import TABLES


class UploadQuerySet(models.QuerySet["Upload"]):
    def visible_to(self, actor: Actor) -> Self:
        """Its sender alone, while they act for every Party that they did when they sent it."""
        if actor.user is None:
            return self.none()
        own = self.filter(user=actor.user)
        if actor.is_bscco:
            return own
        return own.filter(by_bscco=False, party_ids__contained_by=list(actor.party_ids))

    def unfinished(self) -> Self:
        """Those refused or never confirmed, unless a later one for the same table was taken."""
        taken_since = Upload.objects.filter(
            user=models.OuterRef("user"),
            table=models.OuterRef("table"),
            sent_at__gt=models.OuterRef("sent_at"),
            status=Upload.Status.DONE,
        )
        stuck = (Upload.Status.REFUSED, Upload.Status.READY, Upload.Status.FAILED)
        return self.filter(~models.Exists(taken_since), status__in=stuck, has_file=True)


class Upload(models.Model):
    class Status(models.TextChoices):
        CHECKING = "checking", "Being checked"
        READY = "ready", "Not yet confirmed"
        SAVING = "saving", "Being saved"
        DONE = "done"
        REFUSED = "refused"
        FAILED = "failed"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    by_bscco = models.BooleanField()
    party_ids = ArrayField(models.TextField())
    sent_at = models.DateTimeField(default=timezone.now)

    table = models.TextField()
    name = models.TextField()
    size = models.BigIntegerField()
    #: The Party that rows naming none are for, where the user acts for several.
    party_id = models.TextField(blank=True)
    reason = models.TextField(blank=True)
    #: The `ReadOptions` that the user set, and whether to offer them for the next upload.
    options = models.JSONField(default=dict)
    remember = models.BooleanField(default=False)

    status = models.TextField(choices=Status, default=Status.CHECKING)
    outcome = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    has_file = models.BooleanField(default=True)
    #: Whether the meters that its declarations leave out are to be ended.
    end_left_out = models.BooleanField(db_default=False, default=False)
    #: When its sender confirmed it. Gate Closure goes by this, however long it then queued.
    confirmed_at = models.DateTimeField(null=True)

    objects = UploadQuerySet.as_manager()

    class Meta:
        ordering = ("-sent_at",)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("upload_detail", args=[self.pk])

    @property
    def title(self) -> str:
        return TABLES[self.table].title

    @property
    def is_working(self) -> bool:
        return self.status in (self.Status.CHECKING, self.Status.SAVING)

    @property
    def faults(self) -> list[Fault]:
        return [Fault(**fields) for fields in self.outcome.get("faults", ())]


class ColumnChoice(models.Model):
    """What a Party has said that a header means in its files of one table."""

    #: The Party's id, or several for a user who acts for them all. Empty for BSCCo.
    party = models.TextField(blank=True)
    table = models.TextField()
    #: The header in the form in which names are compared, and as it was written.
    key = models.TextField()
    header = models.TextField()
    #: One of the table's columns, or "ignore".
    column = models.TextField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["party", "table", "key"], name="one_choice_for_a_header"
            )
        ]

    def __str__(self) -> str:
        return f"{self.header}={self.column}"
