"""The table and the filters of a register's list, made from its columns."""

from collections.abc import Collection, Sequence
from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.utils.html import format_html

from registers.actors import Actor
from registers.domain.columns import METER_KINDS, Column, Kind
from registers.domain.identifiers import GSP_GROUPS
from registers.models.records import Record, RecordQuerySet
from registers.models.submissions import Submission
from registers.pages.common import searching
from registers.pages.common.catalogue import Entry
from registers.pages.common.words import gsp_group, label, show_cell, show_field
from registers.templatetags.portal import STATUS_COLOURS

NUMBERS = (Kind.INTEGER, Kind.DECIMAL, Kind.PERIOD)
MAIN_FILTERS = ("q", "on", "known_at", "submission")


class Cell(tables.Column):
    """One of a register's columns."""

    def __init__(self, column: Column, **options: Any) -> None:
        style = {"class": "number"} if column.kind in NUMBERS else {}
        super().__init__(label(column.name), attrs={"cell": style}, empty_values=(), **options)
        self.column = column

    def render(self, value: object, record: Record | None = None) -> str:
        text = show_field(record, self.column.name) if record else show_cell(self.column, value)
        if self.column.name == "status":
            colour = STATUS_COLOURS.get(str(value), "grey")
            return format_html('<span class="tag tag-{}">{}</span>', colour, text)
        return text


def lead_column(entry: Entry) -> str:
    """The column by which people know a row: the first id in its key, other than the Party's."""
    ids = [name for name in entry.table.key if name != entry.owner and entry.table[name].required]
    documents = [name for name in ids if name in ("declaration_id", "schedule_id")]
    meters = [name for name in ids if entry.table[name].kind in METER_KINDS]
    return (documents or meters or ids or entry.table.key)[0]


def describe(entry: Entry, record: Record) -> str:
    lead = lead_column(entry)
    return show_cell(entry.table[lead], getattr(record, lead))


def table_of(
    entry: Entry,
    rows: RecordQuerySet | Sequence[Record],
    *,
    sortable: Collection[str] = (),
    without: Collection[str] = (),
) -> tables.Table:
    """A table of a register's rows, each linked to its own page."""
    lead = lead_column(entry)
    columns = sorted(entry.table.columns, key=lambda column: column.name != lead)
    cells = [
        (
            column.name,
            Cell(
                column,
                orderable=column.name in sortable,
                order_by=tuple(dict.fromkeys((column.name, *entry.table.key))),
                linkify=entry.record_url if column.name == lead else False,
            ),
        )
        for column in columns
        if column.name == lead or column.name not in without
    ]
    table = tables.Table(rows, extra_columns=cells)
    table.caption = entry.title
    return table


def short_table_of(entry: Entry, records: Sequence[Record]) -> tables.Table:
    """A few rows, less the columns that are empty in all of them."""
    return table_of(entry, records, without=empty_columns(entry, records))


def empty_columns(entry: Entry, records: Sequence[Record]) -> list[str]:
    return [name for name in entry.table.schema if all(getattr(r, name) is None for r in records)]


def implied_columns(entry: Entry, actor: Actor) -> list[str]:
    """The Party's column, if it would name the actor's own Party on every row."""
    own_rows_only = "visibility" not in vars(entry.model) and not entry.model.is_public
    one_party = len(actor.parties) == 1 and not actor.is_bscco
    return [entry.owner] if entry.owner and own_rows_only and one_party else []


class RegisterFilters(filters.FilterSet):
    """Search, the two times, and a filter for each column that has few values."""

    q = filters.CharFilter(
        label="Search", method="search", max_length=100, widget=forms.SearchInput
    )
    on = filters.DateFilter(
        label="On Settlement Day",
        method=lambda rows, _, day: rows.on(day),
        widget=forms.DateInput({"type": "date"}),
    )
    known_at = filters.DateTimeFilter(
        label="As known at (UK time)",
        method=lambda rows, _, instant: rows.known_at(instant),
        widget=forms.DateTimeInput({"type": "datetime-local", "step": "1"}),
    )

    filters: dict[str, Any]

    def __init__(self, query: Any, entry: Entry, actor: Actor, *, large: bool) -> None:
        super().__init__(query, entry.rows(actor))
        self.large = large
        # The past is chosen first, since which row applies to a day depends on it.
        self.filters = {name: self.filters[name] for name in ("q", "known_at", "on")}
        if {"settlement_date", "effective_from"}.isdisjoint(entry.table.schema):
            del self.filters["on"]
        implied = implied_columns(entry, actor)
        for column in entry.table.columns:
            if column.name not in implied and (found := _filter_for(column, entry)):
                self.filters[column.name] = found
        if "submission" in query:
            own = Submission.objects.visible_to(actor)
            self.filters["submission"] = filters.NumberFilter(
                label="Last saved by submission",
                method=lambda rows, _, pk: rows.filter(
                    submission_id__in=own.filter(pk=int(pk)).values("pk")
                ),
            )
            self.filters["submission"].parent = self

    def search(self, rows: RecordQuerySet, _: str, text: str) -> RecordQuerySet:
        return rows.filter(searching.matching(rows.model, searching.tidy(text), large=self.large))

    def main_fields(self) -> list[forms.BoundField]:
        return [self.form[name] for name in MAIN_FILTERS if name in self.filters]

    def more_fields(self) -> list[forms.BoundField]:
        return [field for field in self.form if field.name not in MAIN_FILTERS]

    def uses_more(self) -> bool:
        return any(field.value() for field in self.more_fields())


def choices_of(column: Column) -> list[tuple[str, str]]:
    """What a column may hold, in words, if there are few such values."""
    if column.kind is Kind.GSP_GROUP:
        return [(group, gsp_group(group)) for group in GSP_GROUPS]
    if column.kind is Kind.BOOLEAN:
        return [("True", "Yes"), ("False", "No")]
    return [(choice, label(choice)) for choice in column.choices]


def _filter_for(column: Column, entry: Entry) -> filters.Filter | None:
    name, words = column.name, label(column.name)
    if choices := choices_of(column):
        method = (
            (lambda rows, _, one: rows.filter(**{f"{name}__contains": [one]}))
            if column.many
            else None
        )
        return filters.ChoiceFilter(
            name, label=words, choices=choices, empty_label="Any", method=method
        )
    if name in (entry.owner, "bm_unit_id"):
        return filters.CharFilter(name, label=words, max_length=100)
    return None
