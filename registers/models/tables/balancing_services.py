"""The SVA Metering System Balancing Services Register, and what is delivered (P344 BR3 to BR6).

A Supplier sees none of it but its own rows, so cannot learn which of its meters serve a Virtual
Lead Party (P344 BR5.8).
"""

from __future__ import annotations

from django.db import models
from django.db.models import Exists, OuterRef, Q

from registers.actors import Actor
from registers.domain.tables import balancing_services as tables
from registers.models.constraints import one_at_a_time
from registers.models.records import Record, holds

# The NETSO's pairs have no BM Unit, and stand apart from the Lead Parties'.
_EXCLUSIVE = Q(use__in=["boundary", "differencing"], bm_unit_id__isnull=False)


@holds(tables.MSID_PAIRS, owner="party_id")
class MsidPair(Record):
    class Meta:
        verbose_name = "MSID Pair"
        indexes = [
            models.Index(fields=["import_msid"], name="pairs_of_import"),
            models.Index(fields=["export_msid"], name="pairs_of_export"),
        ]
        constraints = [
            one_at_a_time("one_holder_of_an_import", "import_msid", among=_EXCLUSIVE),
            one_at_a_time("one_holder_of_an_export", "export_msid", among=_EXCLUSIVE),
        ]


@holds(tables.PAIR_CONFIRMATIONS, owner="agent_id")
class PairConfirmation(Record):
    pass


@holds(tables.ASSETS, owner="party_id")
class Asset(Record):
    class Meta:
        indexes = [models.Index(fields=["export_amsid"], name="assets_of_export")]
        constraints = [one_at_a_time("one_registration_of_an_asset", "import_amsid")]

    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        """Its registrant, and a Party that has it in a BM Unit."""
        allocations = AssetAllocation.objects.visible_to(actor).overlapping_outer()
        allocated = Exists(allocations.filter(import_amsid=OuterRef("import_amsid")))
        return super().visibility(actor) | Q(allocated)


@holds(tables.ASSET_ALLOCATIONS, owner="party_id")
class AssetAllocation(Record):
    class Meta:
        constraints = [one_at_a_time("one_holder_of_an_asset", "import_amsid", "use")]


@holds(tables.DELIVERED_VOLUMES, owner="party_id")
class DeliveredVolume(Record):
    class Meta:
        indexes = [models.Index(fields=["settlement_date"], name="delivered_on_day")]


@holds(tables.EVENT_DAYS, owner="party_id")
class EventDay(Record):
    pass


@holds(tables.SUBMITTED_EXPECTED_VOLUMES, owner="party_id")
class SubmittedExpectedVolume(Record):
    pass


@holds(tables.DEFAULT_EXPECTED_VOLUMES, owner="party_id")
class DefaultExpectedVolume(Record):
    series = ("bm_unit_id",)
