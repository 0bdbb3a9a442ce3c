"""Exceptions, each kept as a case that people work on until its cause goes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse
from django.utils import timezone

from registers.domain.calendar import describe_periods

if TYPE_CHECKING:
    from registers.actors import Actor

ACRONYMS = {"amsid", "bm", "emr", "gsp", "llf", "msid", "netso"}
APPROVAL = "claim_approval"
DISPUTE = "pair_dispute"
INVESTIGATION = "investigation"
RANKING = ("-mwh", "opened_at", "id")


class CaseQuerySet(models.QuerySet["Case"]):
    def visible_to(self, actor: Actor) -> Self:
        """Analysts see every case, and a Party those addressed to it."""
        if actor.is_bscco:
            return self
        return self.filter(party_id__in=actor.party_ids)

    def open(self) -> Self:
        return self.filter(status=Case.Status.OPEN)

    def ranked(self) -> Self:
        """Most energy at stake first, and among equals the oldest."""
        return self.order_by(*RANKING)


class Case(models.Model):
    """One cause, for one subject and Party, on one Settlement Day if it has one."""

    class Status(models.TextChoices):
        OPEN = "open"
        RESOLVED = "resolved"  # by an analyst, although the cause may remain
        CLOSED = "closed"  # by itself, because the cause has gone

    class WaitingOn(models.TextChoices):
        ANALYST = "analyst", "BSCCo"
        PARTY = "party", "the Party"
        PANEL = "panel", "the Panel"

    scope = models.TextField(help_text="The check that raised the case and will close it.")
    kind = models.TextField()
    subject = models.TextField(db_index=True)
    party_id = models.TextField("Party", blank=True, help_text="Empty for analysts alone.")
    settlement_date = models.DateField("Settlement Day", null=True, blank=True)
    periods = ArrayField(models.PositiveSmallIntegerField(), default=list, blank=True)
    mwh = models.DecimalField("MWh at stake", max_digits=18, decimal_places=6, default=0)
    message = models.TextField()

    status = models.TextField(choices=Status, default=Status.OPEN)
    waiting_on = models.TextField(choices=WaitingOn, default=WaitingOn.ANALYST)
    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    opened_at = models.DateTimeField(default=timezone.now)

    objects = CaseQuerySet.as_manager()

    class Meta:
        verbose_name = "exception"
        constraints = (
            models.UniqueConstraint(
                fields=["scope", "kind", "subject", "party_id", "settlement_date"],
                nulls_distinct=False,
                name="one_case_per_cause",
            ),
        )
        indexes = (
            models.Index(fields=["status", *RANKING], name="cases_by_rank"),
            models.Index(fields=["party_id", "status"], name="cases_by_party"),
        )

    def __str__(self) -> str:
        return f"{self.title}: {self.subject}"

    def get_absolute_url(self) -> str:
        return reverse("case", args=[self.pk])

    @property
    def title(self) -> str:
        """The kind in words: `missing_llf` is "Missing LLF"."""
        words = " ".join(w.upper() if w in ACRONYMS else w for w in self.kind.split("_"))
        return words[:1].upper() + words[1:]

    @property
    def period_ranges(self) -> str:
        return describe_periods(self.periods)

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN


class CaseEventQuerySet(models.QuerySet["CaseEvent"]):
    def visible_to(self, actor: Actor) -> Self:
        """A Party sees what was shared on its own cases, and never an internal note."""
        if actor.is_bscco:
            return self
        return self.filter(case__party_id__in=actor.party_ids).exclude(
            action__in=[CaseEvent.Action.NOTED, CaseEvent.Action.ASSIGNED]
        )


class CaseEvent(models.Model):
    """One line of a case's story. It has no author when a check wrote it."""

    class Action(models.TextChoices):
        OPENED = "opened"
        COMMENTED = "commented", "Comment"
        NOTED = "noted", "Internal note"
        ASSIGNED = "assigned"
        REFERRED = "referred"
        RESOLVED = "resolved"
        CLOSED = "closed"
        REOPENED = "reopened"

    case = models.ForeignKey(Case, models.CASCADE, related_name="events")
    action = models.TextField(choices=Action)
    text = models.TextField(blank=True)
    author = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    at = models.DateTimeField(default=timezone.now)

    objects = CaseEventQuerySet.as_manager()

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.get_action_display()} at {self.at:%Y-%m-%d %H:%M}"
