"""Exceptions, each kept as a case that people work on until its cause goes."""

from __future__ import annotations

from datetime import date
from typing import Self

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse
from django.utils import timezone

from registers.actors import Actor
from registers.domain.calendar import describe_periods
from registers.domain.findings import is_estimated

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

    def waiting_on_bscco(self) -> Self:
        return self.filter(status=Case.Status.OPEN, waiting_on=Case.WaitingOn.ANALYST)

    def numbered(self, number: int) -> Self:
        """The case with this number, or the one that it was merged into."""
        merged = Occurrence.objects.filter(former_case_id=number).values_list("case_id", flat=True)
        return self.filter(pk=merged.first() or number)

    def found_by(self, scope: str) -> Self:
        """Those that stand as they do on what one check, such as a day's run, found."""
        return self._having(scope=scope, status=models.OuterRef("status"))

    def on(self, day: date, status: str | None = None) -> Self:
        """Those that have had a Settlement Day, or in which it has a status."""
        return self._having(settlement_date=day, **({"status": status} if status else {}))

    def _having(self, **values: object) -> Self:
        found = Occurrence.objects.filter(case=models.OuterRef("pk"), **values)
        return self.filter(models.Exists(found))


class Case(models.Model):
    """One cause, for one subject and Party, on however many Settlement Days.

    It is open while any occurrence is, and otherwise resolved while any is. Its days, periods and
    energy sum up the occurrences that share its status, and its message is the last one's.
    """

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
    settlement_date = models.DateField("First Settlement Day", null=True, blank=True)
    periods = ArrayField(models.PositiveSmallIntegerField(), default=list, blank=True)
    mwh = models.DecimalField("MWh at stake", max_digits=18, decimal_places=6, default=0)
    message = models.TextField()

    status = models.TextField(choices=Status, default=Status.OPEN)
    waiting_on = models.TextField(choices=WaitingOn, default=WaitingOn.ANALYST)
    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    opened_at = models.DateTimeField(default=timezone.now)
    last_date = models.DateField("Last Settlement Day", null=True, blank=True)
    day_count = models.PositiveIntegerField("Settlement Days", default=0, db_default=0)

    objects = CaseQuerySet.as_manager()

    class Meta:
        verbose_name = "exception"
        constraints = (
            models.UniqueConstraint(
                fields=["scope", "kind", "subject", "party_id"], name="one_case_per_cause"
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
    def quotes_a_user(self) -> bool:
        """Whether its message holds what somebody typed, which is never reworded."""
        return self.kind in (APPROVAL, DISPUTE, INVESTIGATION, "pair_rejected")

    @property
    def period_ranges(self) -> str:
        return describe_periods(self.periods)

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN

    @property
    def stake_known(self) -> bool:
        """A check that cannot measure the energy, such as a missing reading's, reports none."""
        return is_estimated(self.kind, self.mwh)


class Occurrence(models.Model):
    """What a check found of a case's cause, on one Settlement Day if it has one."""

    case = models.ForeignKey(Case, models.CASCADE, related_name="occurrences", db_index=False)
    scope = models.TextField(db_index=True)
    settlement_date = models.DateField(null=True)
    periods = ArrayField(models.PositiveSmallIntegerField(), default=list)
    mwh = models.DecimalField(max_digits=18, decimal_places=6, default=0)
    message = models.TextField()
    status = models.TextField(choices=Case.Status, default=Case.Status.OPEN)
    #: Its number from when each day was a case of its own, so that old addresses still lead here.
    former_case_id = models.BigIntegerField(null=True, unique=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=["case", "scope", "settlement_date"],
                nulls_distinct=False,
                name="one_occurrence_per_day",
            ),
        )

    def __str__(self) -> str:
        return f"Case {self.case_id} on {self.settlement_date or 'no one day'}"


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
    #: The day that it was about, if it was written when that day was a case of its own.
    settlement_date = models.DateField(null=True, blank=True)

    objects = CaseEventQuerySet.as_manager()

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.get_action_display()} at {self.at:%Y-%m-%d %H:%M}"
