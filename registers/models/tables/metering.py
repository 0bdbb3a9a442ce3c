"""Metering Systems, their agents, and the figures that adjust their readings."""

from __future__ import annotations

from django.db import models
from django.db.models import Exists, OuterRef, Q

from registers.actors import Actor
from registers.domain.tables import metering as tables
from registers.models import series
from registers.models.constraints import one_registration_at_a_time
from registers.models.records import NOTHING, Record, holds
from registers.models.tables.balancing_services import MsidPair


def _on_the_network_of(actor: Actor) -> Q:
    return Q(NOTHING, *(Q(msid__startswith=id) for id in actor.distributor_ids), _connector=Q.OR)


@holds(tables.METERING_SYSTEMS, owner="supplier_id")
class MeteringSystem(Record):
    """One registration of an MSID. There are tens of millions, so it has few indexes."""

    class Meta:
        indexes = [models.Index(fields=["supplier_id", "msid"], name="meters_of_supplier")]
        triggers = one_registration_at_a_time()

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        """Its Supplier and distributor, and its agent and Lead Party on the days they had it."""
        seen = _on_the_network_of(actor)
        if "supplier" in actor.roles:
            seen |= super().visibility(actor)
        if "data_service" in actor.roles:
            appointments = AgentAppointment.objects.overlapping_outer().filter(
                agent_id__in=actor.party_ids,
                meter_id=OuterRef("msid"),
                party_id=OuterRef("supplier_id"),
            )
            appointed = AgentAppointment.objects.filter(agent_id__in=actor.party_ids)
            seen |= Q(Exists(appointments), msid__in=appointed.values("meter_id"))
        if actor.roles & {"vlp", "netso"}:
            pairs = MsidPair.objects.visible_to(actor)
            either = Q(import_msid=OuterRef("msid")) | Q(export_msid=OuterRef("msid"))
            # The list of MSIDs adds nothing but a way into the register by its index.
            msids = pairs.values("import_msid").union(pairs.values("export_msid"))
            seen |= Q(Exists(pairs.overlapping_outer().filter(either)), msid__in=msids)
        return seen


@holds(tables.AGENT_APPOINTMENTS, owner="party_id")
class AgentAppointment(Record):
    class Meta:
        indexes = [
            models.Index(fields=["agent_id", "meter_id"], name="appointments_of_agent"),
            models.Index(fields=["party_id", "meter_id"], name="appointments_by_party"),
        ]

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return super().visibility(actor) | Q(agent_id__in=actor.party_ids)


@holds(tables.LINE_LOSS_FACTORS, public=True)
class LineLossFactor(Record):
    """One period's factor, in a view of the series that are stored (`models/series.py`)."""

    class Meta:
        managed = False
        #: What the indexes behind the view can serve, besides its key.
        indexes = [models.Index(fields=["settlement_date"], name="loss_factors_of_day")]
        triggers = [series.row_by_row()]

    @classmethod
    def versions_sql(cls) -> str:
        return "SELECT * FROM line_loss_factor_versions"

    @classmethod
    def size_sql(cls) -> str:
        return series.SIZE_AS_ROWS


series.find_by_id(LineLossFactor)
series.find_by_id(LineLossFactor.pgh_event_model)


@holds(tables.GSP_GROUP_TAKES, public=True)
class GspGroupTake(Record):
    class Meta:
        verbose_name = "GSP Group Take"


@holds(tables.DEMAND_DISCONNECTIONS)
class DemandDisconnection(Record):
    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        """The meter's distributor, and its Supplier on the day."""
        supplied = MeteringSystem.objects.filter(
            Q(effective_to=None) | Q(effective_to__gte=OuterRef("settlement_date")),
            effective_from__lte=OuterRef("settlement_date"),
            msid=OuterRef("msid"),
            supplier_id__in=actor.party_ids,
        )
        return _on_the_network_of(actor) | Q(Exists(supplied))


@holds(tables.NON_BM_STOR_VOLUMES)
class NonBmStorVolume(Record):
    class Meta:
        verbose_name = "Non-BM STOR Volume"

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        return Q() if "netso" in actor.roles else NOTHING
