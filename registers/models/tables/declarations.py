"""Suppliers' declarations, and the Panel's decisions on them (Annex S-3 11 and 12)."""

from __future__ import annotations

from datetime import date
from typing import Any, NamedTuple

from django.db.models import Q

from registers.actors import Actor
from registers.domain.tables import declarations as tables
from registers.models.constraints import one_at_a_time
from registers.models.records import Record, holds


@holds(tables.EMR_DECLARATIONS, owner="supplier_id")
class EmrDeclaration(Record):
    class Meta:
        verbose_name = "EMR Declaration"
        constraints = [one_at_a_time("one_emr_declaration_of_a_meter", "meter_id")]


@holds(tables.NON_FINAL_DEMAND_DECLARATIONS, owner="supplier_id")
class NonFinalDemandDeclaration(Record):
    class Meta:
        verbose_name = "Non-Final Demand Declaration"
        constraints = [one_at_a_time("one_non_final_demand_declaration_of_a_meter", "msid")]


@holds(tables.DECLARATION_EXCLUSIONS)
class DeclarationExclusion(Record):
    @classmethod
    def visibility(cls, actor: Actor) -> Q:
        """The Supplier whose declaration it is, or was."""
        emr, non_final = (
            model.objects.visible_to(actor).versions().values("declaration_id")
            for model in (EmrDeclaration, NonFinalDemandDeclaration)
        )
        return Q(declaration_id__in=emr) | Q(declaration_id__in=non_final)


class Facility(NamedTuple):
    name: str
    declaration: str


def public_facilities(day: date) -> list[Facility]:
    """The published record: names, and no meters or Parties (Annex S-3 11.6.1, 12.6.1)."""
    kinds: dict[str, Any] = {"EMR": EmrDeclaration, "Non-Final Demand": NonFinalDemandDeclaration}
    return sorted(
        Facility(name, kind)
        for kind, model in kinds.items()
        for name in model.objects.on(day).values_list("facility", flat=True).distinct()
    )
