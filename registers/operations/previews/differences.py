"""Reads a submission's `Impact` from the registers and their history, inside its transaction."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Any

import polars as pl
from django.db import connection
from django.db.models import Count, DecimalField, F, Func, Sum

from registers.domain import calendar
from registers.models.claims import Loss
from registers.models.records import MODELS, Record, RecordQuerySet
from registers.models.tables.metering import LineLossFactor
from registers.operations.base import REGISTERS, STAMPED, Work
from registers.operations.previews import later_rows
from registers.operations.previews.impact import (
    DATES,
    SUBJECTS_NAMED,
    Impact,
    RowChange,
    Values,
    ranges,
)
from registers.operations.previews.settled_days import settled_days
from registers.operations.receipts import Tally
from registers.operations.sql import days_of, expand, listed, same_values

ROWS_LISTED = 200
#: What a day's baselines, load shapes and declared sites read of earlier days.
LOOKED_BACK_ON = {
    "allocation_schedules",
    "assets",
    "bank_holidays",
    "emr_declarations",
    "event_days",
    "line_loss_factors",
    "load_shape_categories",
    "metering_systems",
    "readings",
    "shared_meters",
}


def impact_of(work: Work, *, in_full: bool) -> Impact:
    """Unless it is wanted `in_full`, only what it loses, which every sender is told."""
    names = sorted({change.table for change in work.changes} & MODELS.keys())
    tables = [_differences(MODELS[name], work) for name in names]
    impact = Impact(left_out=work.left_out, warnings=work.warnings)
    altered = [each for each in tables if each.before.exists()]
    settled = settled_days() if altered or in_full else []
    for each in altered if settled else ():
        days, losers = each.lost(settled)
        impact.lost_days = sorted({*impact.lost_days, *days})
        impact.losers += losers
    if not in_full:
        return impact

    spans = {(c.first_day or date.min, c.last_day or date.max) for c in work.changes}
    impact.settled_days = [day for day in settled if any(a <= day <= b for a, b in spans)]
    ends = [c.last_day for c in work.changes if c.last_day and c.table in LOOKED_BACK_ON]
    later = set(settled) - set(impact.settled_days)
    impact.may_reach_later_days = bool(ends and later) and min(ends) < max(later)
    for each in tables:
        impact.rows += each.rows
        impact.more_rows += each.count - len(each.listed)
        impact.replaced += each.replaced
        if (rows := each.supposed(impact.settled_days)) is not None:
            impact.supposed[each.table.name] = rows
    impact.rows += work.overwritten_sample
    impact.more_rows += work.overwritten - len(work.overwritten_sample)
    impact.replaced += work.overwritten
    if work.may_know_of_losses:
        losses = Loss.objects.filter(submission=work.submission).order_by("import_id")
        impact.taken = list(losses.values_list("import_id", flat=True).distinct())
    shown = [each.digests for each in tables], impact.ticks
    impact.fingerprint = sha256(repr(shown).encode()).hexdigest()[:24]
    return impact


def notes_on_later_rows(work: Work, tallies: Mapping[str, Tally]) -> Iterator[str]:
    """A table with more rows than a preview lists is not searched, so that loads stay quick."""
    for name, tally in tallies.items():
        written = tally.added + tally.changed + tally.removed
        if name in MODELS and REGISTERS[name].lineage and 0 < written <= ROWS_LISTED:
            changes = Differences(MODELS[name], work).listed.values()
            yield from later_rows.notes(MODELS[name], list(changes), work)


class Differences:
    """One table's rows as they were before the submission, and as it leaves them."""

    def __init__(self, model: type[Record], work: Work) -> None:
        self.model, self.table, self.work = model, model.table, work
        self.register = REGISTERS[self.table.name]
        self.columns = [name for name in self.table.schema if name not in STAMPED]
        self.identity = [name for name in self.table.key if name not in DATES]
        own, self.visible = work.submission.pk, model.objects.visible_to(work.actor)
        past: Any = model.objects.versions().visible_to(work.actor)
        self.before: RecordQuerySet = past.filter(superseded_by=own).exclude(submission_id=own)
        history: Any = model.pgh_event_model
        self.amended = self.visible.filter(
            pk__in=history.objects.filter(superseded_by=own).values("id")
        )
        # No index leads from a submission to its rows, but the new ones have the highest ids.
        last_id = work.last_ids.get(self.table.name)
        fresh = self.visible.filter(submission_id=own, pk__gt=last_id or 0)
        self.added = fresh.none() if last_id is None else fresh
        target = work.target
        self.target_id = target.record.pk if target and type(target.record) is model else None

    @cached_property
    def digests(self) -> list[tuple[int, int]]:
        """How many rows there are before, amended and added, and a sum of their values' hashes."""
        template = "hashtextextended(ROW(%(expressions)s)::text, 0)::numeric"
        hashed = Func(*map(F, self.columns), template=template, output_field=DecimalField())
        sums = (
            rows.aggregate(count=Count("pk"), digest=Sum(hashed))
            for rows in (self.before, self.amended, self.added)
        )
        return [(each["count"], int(each["digest"] or 0)) for each in sums]

    @property
    def count(self) -> int:
        (before, _), _, (added, _) = self.digests
        return before + added

    @property
    def replaced(self) -> int:
        asked = self.work.target.carried if self.work.target and self.target_id else ()
        return self.before.exclude(pk__in=[self.target_id or 0, *asked]).count()

    @cached_property
    def listed(self) -> dict[int, RowChange]:
        """The first stored rows that it alters and the first that it adds, by id."""
        name, order = self.table.name, self.table.key
        before = list(self.before.order_by(*order)[:ROWS_LISTED])
        now = self.model.objects.in_bulk([row.pk for row in before])
        rows = {
            row.pk: RowChange(name, row.values, now[row.pk].values if row.pk in now else None)
            for row in before
        }
        for row in self.added.order_by(*order)[:ROWS_LISTED]:
            rows[row.pk] = RowChange(name, None, row.values, self._replaced_by(row, before))
        return rows

    def _replaced_by(self, row: Record, before: list[Record]) -> Values | None:
        target = self.work.target
        if target and self.target_id and target.successor == row.key:
            return target.record.values
        start = getattr(row, "effective_from", None)
        alike = (old.values for old in before if self._same_record(old.values, row.values))
        return next((old for old in alike if not start or _covers(old, start)), None)

    def _same_record(self, one: Values, other: Values) -> bool:
        return all(one[name] == other[name] for name in self.identity)

    @property
    def rows(self) -> list[RowChange]:
        """Each record's rows together, in order of date."""

        def place(change: RowChange) -> tuple[list[str], date]:
            record = change.replaces or change.before or change.after or {}
            start = (change.before or change.after or {}).get("effective_from") or date.min
            return [f"{record[name]!s:>20}" for name in self.identity], start

        return sorted(self.listed.values(), key=place)

    @property
    def at_risk(self) -> RecordQuerySet:
        """The rows, as they were, that may have lost days."""
        return self.before

    def lost(self, settled: list[date]) -> tuple[list[date], list[str]]:
        """The settled days on which some record counted and now does not, and the first such."""
        counted, same = self.at_risk, same_values(self.table, self.identity, "now", "old")
        if "status" in self.table.schema:
            counted = counted.exclude(status="inactive")
            same += " AND now.status IS DISTINCT FROM 'inactive'"
        rows, params = counted.values_list(*self.table.schema).query.sql_with_params()
        sql = f"""
            SELECT (SELECT array_agg(days) FROM unnest(range_agg(lost)) AS days),
                (array_agg(DISTINCT subject))[1:{SUBJECTS_NAMED + 1}]
            FROM (
                SELECT old."{self.register.subject}"::text AS subject,
                    %s::datemultirange * range_agg({days_of(self.table, "old")}) - coalesce((
                        SELECT range_agg({days_of(self.table, "now")})
                        FROM {self.table.name} now WHERE {same}
                    ), '{{}}') AS lost
                FROM ({rows}) AS old ({listed(self.table.schema)})
                GROUP BY {listed(dict.fromkeys([*self.identity, self.register.subject]), "old")}
            ) AS records WHERE NOT isempty(lost)"""
        spans = ",".join(f"[{first},{last}]" for first, last in ranges(settled))
        with connection.cursor() as cursor:
            cursor.execute(expand(sql), [f"{{{spans}}}", *params])
            lost, subjects = cursor.fetchone()
        return [day for day in settled if any(day in span for span in lost or ())], subjects or []

    def supposed(self, settled: list[date]) -> pl.DataFrame | None:
        """Each document that it alters, as it leaves it on the latest settled day that it touches.

        With no such day, that is on the first day of its latest change.
        """
        names = self.register.document
        if not names or self.count > len(self.listed):
            return None
        documents: dict[tuple, list[RowChange]] = {}
        for change in self.listed.values():
            row = change.after or change.before or {}
            documents.setdefault(tuple(row[name] for name in names), []).append(change)
        rows = []
        for key, changes in documents.items():
            start = max(map(_first_day, changes))
            own = [day for day in settled if day >= min(map(_first_day, changes))]
            day = own[-1] if own and "effective_to" in self.table.schema else start
            stored = self.visible.filter(**dict(zip(names, key, strict=True))).on(day)
            found = [row.values for row in stored] or list(self._as_idle(changes))
            rows += [row | {"effective_from": day} for row in found]
        return pl.DataFrame(rows, schema=self.table.schema) if rows else None

    def _as_idle(self, changes: list[RowChange]) -> Iterator[Values]:
        """A pair or asset that has gone counts as an inactive one does."""
        if "status" in self.table.schema and (row := changes[0].before or changes[0].after):
            yield row | {"status": "inactive"}


class SeriesDifferences(Differences):
    """Where a submission may amend millions of periods, which are stored as series."""

    def __init__(self, model: type[Record], work: Work) -> None:
        super().__init__(model, work)
        last_id = work.last_ids[self.table.name]
        self.amended = self.visible.filter(submission_id=work.submission.pk, pk__lte=last_id)

    @property
    def at_risk(self) -> RecordQuerySet:
        """An amended period keeps its day."""
        return self.before.filter(pk__in=self.work.replacing.get(self.table.name, ()))

    def lost(self, settled: list[date]) -> tuple[list[date], list[str]]:
        return super().lost(settled) if self.at_risk.exists() else ([], [])


def _differences(model: type[Record], work: Work) -> Differences:
    return (SeriesDifferences if model is LineLossFactor else Differences)(model, work)


def _covers(row: Values, day: date) -> bool:
    return (row["effective_from"] or day) <= day <= (row.get("effective_to") or day)


def _first_day(change: RowChange) -> date:
    """The first day on which a row's change makes a difference."""
    if change.after and change.action == "ended":
        return change.after["effective_to"] + calendar.DAY
    return min(row["effective_from"] for row in (change.before, change.after) if row)
