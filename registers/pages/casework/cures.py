"""From a case to the pages that put it right, filled in from what the case itself says."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import polars as pl
from django.db.models import Q
from django.urls import reverse

from registers.actors import Actor
from registers.domain import calendar
from registers.models.cases import INVESTIGATION, Case, Occurrence
from registers.models.records import Record
from registers.models.tables.balancing_services import AssetAllocation, MsidPair
from registers.operations import readings_access
from registers.pages.casework.case_days import standing
from registers.pages.casework.causes import ROWS_PER_REGISTER, Link, describe_key
from registers.pages.casework.cure_kinds import CURES, Cure
from registers.pages.common.catalogue import Entry, catalogue
from registers.pages.common.words import label, show

#: Each gives links to the meters behind a case. The registers do not know runs, so they are told.
LISTINGS: list[Callable[[Case, Actor], Iterable[Link]]] = []
#: What the rows to fill in already say, where the case does not.
PRESUMED = {"readings": {"quality": "A"}}
QUALITY_HINT = "Quality is given as A, an actual reading: change it for an estimate."


@dataclass(frozen=True)
class Cures:
    """What one person can do about a case. It offers nothing that they would be refused."""

    case: Case
    actor: Actor

    def links(self) -> list[Link]:
        if self.case.status == Case.Status.CLOSED:
            return []
        cures = CURES.get(self.case.kind, ())
        listings = [link for listing in LISTINGS for link in listing(self.case, self.actor)]
        return listings + list(dict.fromkeys(link for cure in cures for link in self._links(cure)))

    def fill_hint(self) -> str:
        """Which cells of the rows to fill in need an answer."""
        if self.case.status == Case.Status.CLOSED or (wanted := self.rows_to_fill()) is None:
            return ""
        name, rows = wanted
        columns = catalogue()[name].typed_columns
        empty = [label(c.name) for c in columns if c.required and rows[c.name].has_nulls()]
        hint = f"Fill in {' and '.join(empty) or 'the figures'} on each row, and upload the file."
        return f"{hint} {QUALITY_HINT}" if name == "readings" else hint

    def rows_to_fill(self) -> tuple[str, pl.DataFrame] | None:
        """A table's name, and a row of it for each period of the case, with the figures empty."""
        for cure in CURES.get(self.case.kind, ()):
            if cure.how == "fill" and len(rows := self._wanted(cure)):
                return cure.table, rows
        return None

    @cached_property
    def _occurrences(self) -> list[Occurrence]:
        return standing(self.case)

    @cached_property
    def _day(self) -> date | None:
        return self._day_in(self.case.message)

    def _day_in(self, words: str) -> date | None:
        """The first day to put right: one that the message names, or else the case's own."""
        if self.case.kind != INVESTIGATION and not self.case.periods:
            for text in re.findall(r"\b(?:19|2[01])\d\d-\d\d-\d\d\b", words):
                with suppress(ValueError):
                    return date.fromisoformat(text)
        return self.case.settlement_date

    def _links(self, cure: Cure) -> Iterator[Link]:
        entry = catalogue()[cure.table]
        if cure.how == "readings":
            yield from self._to_readings(entry)
        elif not entry.register.may_submit(self.actor):
            return
        elif cure.how == "add":
            yield Link(cure.text or f"Add {entry.singular}", _url("add", entry, self._form(cure)))
        elif cure.how in ("amend", "end"):
            yield from self._to_records(cure, entry)
        elif cure.how == "fill" and len(self._wanted(cure)):
            yield Link("Download the rows to fill in", reverse("case_rows", args=[self.case.pk]))
            yield self._to_upload(cure, entry)
        elif cure.how == "upload" or entry.register.model:
            yield self._to_upload(cure, entry)

    def _to_upload(self, cure: Cure, entry: Entry) -> Link:
        query = {"meter": self.case.subject} if cure.columns == "meter_id" else {}
        return Link(f"Upload {entry.title}", _url("upload", entry, query))

    def _to_readings(self, entry: Entry) -> Iterator[Link]:
        meter, day = self.case.subject, self._day
        spans = readings_access.visible_days(self.actor, meter)
        if day and any(first <= day <= (last or date.max) for first, last in spans):
            yield Link(f"See the readings of {show(day)}", _url("meter", meter, {"day": day}))
            first = pl.DataFrame({"meter_id": meter, "period_start": calendar.period_start(day, 1)})
            if readings_access.forbidden(self.actor, first).is_empty():
                yield Link(f"Upload {entry.title}", _url("upload", entry, {"meter": meter}))

    def _to_records(self, cure: Cure, entry: Entry) -> Iterator[Link]:
        """Each line of the message is a finding, which may name its own meter and day."""
        for line in self.case.message.splitlines()[:ROWS_PER_REGISTER]:
            rows, day = entry.rows(self.actor).filter(**self._named(cure)), self._day_in(line)
            if meters := re.findall(r"\b\d{13}\b", line):
                columns = ((f"{column.name}__in", meters) for column in entry.meter_columns)
                rows = rows.filter(Q(*columns, _connector=Q.OR))
            if day:
                rows = rows.on(day)
            if self.case.periods and "settlement_period" in entry.table.schema:
                rows = rows.filter(Q(settlement_period__in=self.case.periods))
            for record in rows.order_by(*entry.table.key)[:ROWS_PER_REGISTER]:
                if entry.register.may_change(record, self.actor):
                    yield _to_record(cure.how, entry, record, day)

    def _named(self, cure: Cure) -> dict[str, Any]:
        """The columns that the subject gives. The last takes whatever words are left."""
        columns = cure.columns.split()
        words = self.case.subject.split(" ", len(columns) - 1)
        return dict(zip(columns, words, strict=False))

    def _known(self, cure: Cure) -> dict[str, Any]:
        owner, party_id = catalogue()[cure.table].owner, self.case.party_id
        return ({owner: party_id} if owner and party_id else {}) | self._named(cure)

    def _form(self, cure: Cure) -> dict[str, Any]:
        values = self._known(cure) | ({"name": cure.parameter} if cure.parameter else {})
        # A schedule cannot be sent for periods that have closed.
        if self._day and cure.table != "allocation_schedules":
            values |= dict.fromkeys(("effective_from", "settlement_date"), self._day)
        schema = catalogue()[cure.table].table.schema
        return {name: value for name, value in values.items() if name in schema}

    def _wanted(self, cure: Cure) -> pl.DataFrame:
        entry, known = catalogue()[cure.table], PRESUMED.get(cure.table, {}) | self._known(cure)
        cells = [
            (each.settlement_date, period)
            for each in self._occurrences
            for period in each.periods
            if each.settlement_date
        ]
        if not cells or not entry.register.may_submit(self.actor):
            return pl.DataFrame()
        rows = pl.DataFrame(
            {
                "settlement_date": [day for day, _ in cells],
                "settlement_period": [period for _, period in cells],
                "period_start": [calendar.period_start(*cell) for cell in cells],
            }
        )
        if self.case.kind == "missing_delivered_volume":
            rows = rows.join(self._delivering(), on="settlement_date", maintain_order="left_right")
        rows = rows.select(
            name if name in rows else pl.lit(known.get(name), pl.String).alias(name)
            for name in (column.name for column in entry.typed_columns)
        )
        if cure.table == "readings":
            barred = readings_access.forbidden(self.actor, rows)
            return rows.join(barred, on="period_start", how="anti", maintain_order="left")
        return rows

    def _delivering(self) -> pl.DataFrame:
        """On each day, the pairs and assets of the case's BM Unit that take submitted volumes."""
        own = {"bm_unit_id": self.case.subject, "status": "active"}
        pairs = MsidPair.objects.visible_to(self.actor).filter(**own).exclude(use="asset_metering")
        assets = AssetAllocation.objects.visible_to(self.actor).filter(**own, use="asset_metering")
        found = [
            (day, *row)
            for day in sorted({e.settlement_date for e in self._occurrences if e.settlement_date})
            for held, id in ((pairs, "import_msid"), (assets, "import_amsid"))
            for row in held.on(day).order_by(id).values_list("party_id", id)
        ]
        schema = {"settlement_date": pl.Date, "party_id": pl.String, "import_id": pl.String}
        return pl.DataFrame(found, schema=schema, orient="row")


def _to_record(verb: str, entry: Entry, record: Record, day: date | None) -> Link:
    url = reverse(verb, args=[entry, record.pk])
    if verb == "end" and day and day > record.values["effective_from"]:
        url += f"?effective_to={day - calendar.DAY}"
    return Link(f"{verb.title()} {entry.singular} {describe_key(record)}", url)


def _url(name: str, argument: object, query: dict[str, Any]) -> str:
    return f"{reverse(name, args=[argument])}?{urlencode(query)}".removesuffix("?")
