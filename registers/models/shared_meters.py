"""Shared SVA Meter Arrangements and their Allocation Schedules (BSCP550)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from django.db import models
from django.db.models import Exists, F, OuterRef, Q

from registers.domain.tables import shared_meters as tables
from registers.models.constraints import one_at_a_time
from registers.models.metering import MeteringSystem
from registers.models.records import Record, RecordQuerySet, holds

if TYPE_CHECKING:
    from registers.actors import Actor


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
