"""Messages to Parties and analysts. The table is also the outbox for email."""

from __future__ import annotations

from typing import Self

from django.conf import settings
from django.db import models
from django.utils import timezone

from registers.actors import Actor

ANALYSTS = ""  # stands in place of a Party's id


class Topic(models.TextChoices):
    """What a notification is about. Each person chooses which of these reach them by email."""

    RUNS = "runs", "The daily digest of published runs"
    FIGURES = "figures", "Backdated changes that move your figures"
    MISSING_DATA = "missing_data", "Data that is missing for a coming run"
    EXCEPTIONS = "exceptions", "Exceptions"
    REGISTRATIONS = "registrations", "Lost pairs, claims, disputes and declarations"
    STANDING_DATA = "standing_data", "Changes to standing data"
    RUN_FAULTS = "run_faults", "Runs that fail or are late"
    OTHER = "other", "Anything else"


class NotificationQuerySet(models.QuerySet["Notification"]):
    def visible_to(self, actor: Actor) -> Self:
        """What was sent to the actor. Analysts do not read the Parties' post."""
        addresses = [*actor.party_ids, ANALYSTS] if actor.is_analyst else actor.party_ids
        return self.filter(party_id__in=addresses)

    def unread_by(self, actor: Actor) -> Self:
        return self.visible_to(actor).exclude(read_by=actor.user)


class Notification(models.Model):
    party_id = models.TextField(blank=True, help_text="Empty for the analysts.")
    subject = models.TextField()
    body = models.TextField()
    link = models.TextField(blank=True, help_text="A path in the portal.")
    topic = models.TextField(choices=Topic, default=Topic.OTHER, db_default=Topic.OTHER)
    created_at = models.DateTimeField(default=timezone.now)
    email_due = models.BooleanField(default=False)
    read_by = models.ManyToManyField(settings.AUTH_USER_MODEL, related_name="+", blank=True)

    objects = NotificationQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)
        indexes = (
            models.Index(fields=["party_id", "-id"], name="notifications_by_party"),
            models.Index(fields=["id"], condition=models.Q(email_due=True), name="email_outbox"),
        )

    def __str__(self) -> str:
        return self.subject


class MutedTopic(models.Model):
    """A topic that one person does not want by email. It still reaches them in the portal."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False
    )
    topic = models.TextField(choices=Topic)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["user", "topic"], name="muted_once"),)

    def __str__(self) -> str:
        return self.topic
