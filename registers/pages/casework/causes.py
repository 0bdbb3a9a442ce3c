"""From a case to the records behind it, found by its subject."""

from dataclasses import dataclass

import polars as pl
from django.db.models import Q
from django.urls import reverse

from registers.actors import Actor
from registers.domain.columns import METER_KINDS, Table
from registers.models.cases import Case
from registers.models.records import MODELS, Record
from registers.models.tables.metering import GspGroupTake, MeteringSystem
from registers.pages.common.words import show_key

ROWS_PER_REGISTER = 8
#: Other cases have a GSP Group for a subject too, but its Take has no bearing on them.
ABOUT_THE_TAKE = ("missing_take", "uncorrected_take", "unusual_correction_factor")


@dataclass(frozen=True)
class Link:
    text: str
    url: str


def subject_columns(table: Table) -> list[str]:
    """The columns that say what a row is about: the first of its key, and any meters."""
    return [
        column.name
        for column in table.columns
        if column.dtype == pl.String and (column.name == table.key[0] or column.kind in METER_KINDS)
    ]


def records_behind(case: Case, actor: Actor) -> dict[str, list[Link]]:
    """Links to what the actor may see of the subject, under the title of each register."""
    behind = {}
    for model in MODELS.values():
        if model is GspGroupTake and case.kind not in ABOUT_THE_TAKE:
            continue
        if records := _about(model, case, actor):
            behind[model.table.title] = [Link(describe_key(r), _url(r, actor)) for r in records]
    if MeteringSystem.table.title in behind:
        readings = Link("The meter's readings", reverse("meter", args=[case.subject]))
        behind["Readings"] = [readings]
    return behind


def _about(model: type[Record], case: Case, actor: Actor) -> list[Record]:
    table = model.table
    columns = subject_columns(table)
    if not columns:
        return []
    rows = model.objects.visible_to(actor).filter(
        Q(*((name, case.subject) for name in columns), _connector=Q.OR)
    )
    if "settlement_date" in table.schema:
        days = case.occurrences.filter(status=case.status).values("settlement_date")
        rows = rows.filter(Q(settlement_date__in=days))
        if case.periods and "settlement_period" in table.schema:
            rows = rows.filter(Q(settlement_period__in=case.periods))
    return list(rows.order_by(*table.key)[:ROWS_PER_REGISTER])


def describe_key(record: Record) -> str:
    return show_key(record)


def _url(record: Record, actor: Actor) -> str:
    if actor.is_analyst:
        options = record._meta
        return reverse(f"admin:{options.app_label}_{options.model_name}_change", args=[record.pk])
    return reverse("record", args=[record.table.name, record.pk])
