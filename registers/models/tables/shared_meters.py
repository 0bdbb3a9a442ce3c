"""Shared SVA Meter Arrangements and their Allocation Schedules (BSCP550)."""

from __future__ import annotations

from typing import Any

from django.db import models
from django.db.models import Case, Exists, F, Func, OuterRef, Q, Subquery, Value, When
from django.db.models.functions import Greatest

from registers.actors import Actor
from registers.domain.tables import shared_meters as tables
from registers.models.constraints import one_at_a_time
from registers.models.records import Record, RecordQuerySet, holds
from registers.models.submissions import Submission
from registers.models.tables.metering import MeteringSystem

_DAY = "(%(expressions)s AT TIME ZONE 'Europe/London')::date"


def _supplied_by(actor: Actor) -> RecordQuerySet:
    return MeteringSystem.objects.filter(supplier_id__in=actor.party_ids)


@holds(tables.SHARED_METERS)
class SharedMeter(Record):
    class Meta:
        indexes = [models.Index(fields=["sub_meter_id"], name="shares_of_sub_meter")]
        constraints = [
            one_at_a_time("one_row_for_a_share", "primary_msid", "msid"),
            one_at_a_time("one_source_of_a_share", "msid", among=~Q(msid=F("primary_msid"))),
        ]

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        """The Primary Supplier sees the whole arrangement, and each other Supplier its own row."""
        either = Q(msid=OuterRef("primary_msid")) | Q(msid=OuterRef("msid"))
        return Q(Exists(_supplied_by(actor).overlapping_outer().filter(either)))


@holds(tables.ALLOCATION_SCHEDULES)
class AllocationSchedule(Record):
    @classmethod
    def shown_instead(cls) -> dict[str, Any]:
        """Where a login was stamped, who it acted for: the Primary Supplier then, or BSCCo."""
        sent = Submission.objects.filter(pk=OuterRef("submission_id"))
        sent_on = Func(OuterRef("submitted_at"), template=_DAY, output_field=models.DateField())
        day = Greatest(OuterRef("effective_from"), sent_on)
        meters = MeteringSystem.objects.filter(
            Q(effective_to=None) | Q(effective_to__gte=day),
            msid=OuterRef("primary_msid"),
        )
        supplier = Subquery(meters.order_by("effective_from").values("supplier_id")[:1])
        by_analyst = Exists(sent.filter(user__isnull=False))
        sender = Case(
            When(Exists(sent.filter(by_bscco=False)), then=supplier),
            When(by_analyst | Q(submitted_by="operator"), then=Value("BSCCo")),
            output_field=models.TextField(),
        )
        return {"shown_submitted_by": sender}

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        """Each Supplier sees the whole of a schedule that binds it.

        That is one naming an MSID that it holds, unless another replaced it before then.
        """
        replaced_before = cls.objects.filter(
            primary_msid=OuterRef(OuterRef("primary_msid")),
            effective_from__gt=OuterRef(OuterRef("effective_from")),
            effective_from__lt=OuterRef("effective_from"),
        )
        named = cls.objects.filter(
            primary_msid=OuterRef(OuterRef("primary_msid")),
            schedule_id=OuterRef(OuterRef("schedule_id")),
        )
        held = _supplied_by(actor).filter(
            Q(effective_to=None) | Q(effective_to__gte=OuterRef("effective_from")),
            ~Exists(replaced_before),
            msid__in=named.values("msid"),
        )
        return Q(Exists(held))
