"""Volume Allocation Runs and their results."""

from __future__ import annotations

from typing import Self

import pgtrigger
from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from calculations.models.stored_files import ListedFile
from calculations.rules.checks import Check
from registers.actors import Actor
from registers.domain.tables.metering import RUN_TYPES


def _stage() -> models.Case:
    """How far through the timetable a run's type is. An indicative run is at no stage."""
    stages = (models.When(run_type=name, then=n) for n, name in enumerate(RUN_TYPES))
    return models.Case(*stages, default=-1)


class RunQuerySet(models.QuerySet):
    def published(self) -> Self:
        return self.filter(status=Run.Status.PUBLISHED)

    def unfinished(self) -> Self:
        return self.filter(status__in=Run.UNFINISHED)

    def official(self) -> Self:
        return self.exclude(run_type=Run.Type.INDICATIVE)

    def latest_first(self) -> Self:
        """The latest day first. Within a day the furthest type, and then the last asked for."""
        return self.order_by("-settlement_date", _stage().desc(), "-pk")

    def latest_of_each_day(self) -> Self:
        """The run whose results stand, for each day that has one."""
        return self.published().official().latest_first().distinct("settlement_date")

    def published_before(self, run: Run) -> Self:
        at_once = models.Q(finished_at=run.finished_at, pk__lt=run.pk)
        return self.published().filter(models.Q(finished_at__lt=run.finished_at) | at_once)

    def not_outranked(self) -> Self:
        """Leaves out official runs of a day that has a published run of a further type."""
        further = (
            Run.objects.published()
            .alias(stage=_stage())
            .filter(
                settlement_date=models.OuterRef("settlement_date"),
                stage__gt=models.OuterRef("own_stage"),
            )
        )
        return self.annotate(own_stage=_stage()).filter(
            models.Q(run_type=Run.Type.INDICATIVE) | ~models.Exists(further)
        )

    def visible_to(self, actor: Actor) -> Self:
        """Parties know of a run once it is published. What they see of it is `results.visible`."""
        if actor.is_bscco:
            return self
        return self.published() if actor.party_ids else self.none()


class Run(models.Model):
    """One settlement of one day. Once published it never changes (Annex S-3 8.1.1, 8.2.1)."""

    class Type(models.TextChoices):
        II = "II", "Interim Information"
        SF = "SF", "Initial Settlement"
        R1 = "R1", "First Reconciliation"
        R2 = "R2", "Second Reconciliation"
        R3 = "R3", "Third Reconciliation"
        RF = "RF", "Final Reconciliation"
        DF = "DF", "Post-Final"
        #: Not a run of the Code's: what the next run would say if it were made now.
        INDICATIVE = "IN", "Indicative"

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        PUBLISHED = "published"
        FAILED = "failed"
        CANCELLED = "cancelled"

    UNFINISHED = (Status.QUEUED, Status.RUNNING)
    LIVE = (*UNFINISHED, Status.PUBLISHED)
    #: How the warning of a run that used the starter set begins. Stored runs are known by it.
    ILLUSTRATIVE = "Illustrative: this run rests on the starter set, which is not the Panel's data."

    settlement_date = models.DateField()
    run_type = models.TextField(choices=Type)
    status = models.TextField(choices=Status, default=Status.QUEUED)
    #: Null for the operator and the calendar.
    requested_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    reason = models.TextField(blank=True)
    #: What was unusual about it when somebody asked for it.
    cautions = ArrayField(models.TextField(), default=list, db_default=[])
    requested_at = models.DateTimeField(default=timezone.now)
    #: When its inputs were pinned.
    started_at = models.DateTimeField(null=True)
    progressed_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    #: Whether it became its day's latest run on being published. Null for an indicative run, and
    #: for one published while the latest was simply the last asked for.
    became_latest = models.BooleanField(null=True)

    #: The stored file that lists its inputs, and the last Change that they include.
    pins = models.JSONField(null=True)
    change_id = models.BigIntegerField(null=True)
    code_version = models.TextField(blank=True)

    parts = models.PositiveSmallIntegerField(default=0)
    parts_done = ArrayField(models.SmallIntegerField(), default=list)
    #: The part whose aggregation failed, if that is why the run did.
    failed_part = models.SmallIntegerField(null=True)
    #: What an analyst approved in place of failed parts, each as the fields of a `StandIn`.
    stand_ins = models.JSONField(default=list)
    #: Each as the fields of a `Check`.
    check_details = models.JSONField(default=list)
    #: What the run had to do without, to be shown on its face.
    warnings = ArrayField(models.TextField(), default=list)
    error = models.TextField(blank=True)

    objects = RunQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["settlement_date", "run_type"], name="runs_of_day"),
            models.Index(
                fields=["id"],
                condition=models.Q(status__in=["queued", "running"]),
                name="unfinished_runs",
            ),
        ]
        triggers = [
            pgtrigger.Protect(
                name="published_runs_never_change",
                operation=pgtrigger.Update | pgtrigger.Delete,
                condition=pgtrigger.Q(old__status="published") & ~pgtrigger.Q(old__run_type="IN"),
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_run_type_display()} run for {self.settlement_date}"

    @property
    def is_finished(self) -> bool:
        return self.status not in self.UNFINISHED

    @property
    def is_indicative(self) -> bool:
        return self.run_type == self.Type.INDICATIVE

    @property
    def illustrative_warning(self) -> str:
        """Empty unless it used the starter set."""
        return next((each for each in self.warnings if each.startswith(self.ILLUSTRATIVE)), "")

    @property
    def other_warnings(self) -> list[str]:
        return [each for each in self.warnings if each != self.illustrative_warning]

    def outranks(self, other: Run) -> bool:
        """Whether its results take precedence over those of another official run of the day."""
        mine, theirs = ((RUN_TYPES.index(run.run_type), run.pk) for run in (self, other))
        return mine > theirs

    @property
    def checks(self) -> list[Check]:
        return [Check(**fields) for fields in self.check_details]

    @property
    def progress(self) -> tuple[int, int]:
        """Steps done and steps in all: pinning the inputs, each part, and the reduce stage."""
        done = bool(self.pins) + len(self.parts_done) + (self.status == self.Status.PUBLISHED)
        return done, max(self.parts, 1) + 2


class Result(ListedFile):
    """One result table of one run."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="results", db_index=False)
    table = models.TextField()
    #: Empty where the run's own code made it. Other code's work serves only while that code runs.
    code_version = models.TextField(blank=True, db_default="")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "table"], name="one_result")]
        triggers = [pgtrigger.Protect(name="results_never_change", operation=pgtrigger.Update)]
