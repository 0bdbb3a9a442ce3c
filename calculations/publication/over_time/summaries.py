"""Keeping each run's daily summaries and those of months and their quarters, and reading them.

A run makes its own just after it is published, and a task makes any that are lacking. A reader who
comes first makes them itself. So no total depends on which have been made.
"""

import io
import logging
import time
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise

import polars as pl
from celery import signature
from django.core.cache import cache
from django.db.models import Max, Min, QuerySet
from django.db.models.expressions import RawSQL

from calculations.engine.table_description import ResultTable
from calculations.ingest.storage import store
from calculations.models.runs import Result, Run
from calculations.models.summaries import DailySummary, SpanSummary
from calculations.publication import long_work, results
from calculations.publication.over_time import measures
from calculations.publication.over_time.ranges import DayRange, Step, month_start
from calculations.publication.over_time.standing import DayRun, Standing
from calculations.store.files import StoreError, checksum
from calculations.version import code_version
from registers import patience
from registers.actors import Actor
from registers.domain import calendar

log = logging.getLogger(__name__)

#: A request makes this many daily summaries of a table, or long reports. More are for a worker.
PROMPT_SUMMARIES, PROMPT_REPORTS = 62, 2
#: How long a result whose file could not be read is left alone.
RETRY_SECONDS = 3600


def keep(run: Run, tables: Mapping[str, pl.DataFrame]) -> None:
    """Summarise a run that has just been published, from the tables that are still in memory."""
    held = [result for result in run.results.all() if result.table in tables]
    sums = pl.collect_all(
        measures.summarised(
            results.RESULT_TABLES[each.table], tables[each.table].lazy(), run.settlement_date
        )
        for each in held
    )
    made = (DailySummary(result=r, rows=_packed(rows)) for r, rows in zip(held, sums, strict=True))
    DailySummary.objects.bulk_create(made, ignore_conflicts=True)


def _summarise(result: Result) -> None:
    table, day = results.RESULT_TABLES[result.table], result.run.settlement_date
    rows = measures.summarised(table, store().scan(result.file), day).collect()
    made = DailySummary(result=result, rows=_packed(rows))
    DailySummary.objects.bulk_create([made], ignore_conflicts=True)


def _packed(rows: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    rows.rechunk().write_ipc_stream(buffer, compression="zstd")
    return buffer.getvalue()


def _unpacked(data: bytes | memoryview) -> pl.DataFrame:
    return pl.read_ipc_stream(bytes(data))


def _serving() -> QuerySet[Result]:
    return Result.objects.filter(code_version__in=("", code_version()))


def _results(name: str, run_ids: Collection[int]) -> QuerySet[Result]:
    # As one array, since Django is slow to prepare hundreds of parameters.
    wanted = RawSQL("SELECT unnest(%s::bigint[])", [list(run_ids)])
    return _serving().filter(table=name, run_id__in=wanted)


def _unsummarised(found: QuerySet[Result]) -> QuerySet[Result]:
    return found.filter(summary=None).select_related("run")


def without_report(table: ResultTable, run_ids: Collection[int]) -> set[int]:
    """The runs whose long report has yet to be worked out."""
    if not table.on_demand:
        return set()
    return set(run_ids) - set(_results(table.name, run_ids).values_list("run_id", flat=True))


def make(name: str, run_ids: Collection[int]) -> None:
    """Make what these runs lack of one table, however long that takes."""
    for run in Run.objects.filter(pk__in=without_report(results.RESULT_TABLES[name], run_ids)):
        results.complete(run, name)
    for result in _unsummarised(_results(name, run_ids)):
        _summarise(result)


def _extent(runs: QuerySet[Run]) -> tuple[date | None, date | None]:
    first, last = runs.aggregate(Min("settlement_date"), Max("settlement_date")).values()
    return first, last


def _require(table: ResultTable, run_ids: Collection[int]) -> None:
    def is_little() -> bool:
        return (
            len(without_report(table, run_ids)) <= PROMPT_REPORTS
            and _unsummarised(_results(table.name, run_ids)).count() <= PROMPT_SUMMARIES
        )

    if patience.is_answering() and not is_little():
        first, last = _extent(Run.objects.filter(pk__in=run_ids))
        asked = {"name": table.name, "first": str(first), "last": str(last)}
        task = signature("calculations.tasks.summaries.make_summaries", kwargs=asked)
        long_work.require(task, is_little)
    make(table.name, run_ids)


def of_runs(table: ResultTable, run_ids: Collection[int]) -> dict[int, pl.DataFrame]:
    """The daily summary of each of these official runs that has any rows in a table."""
    wanted = _results(table.name, run_ids).values_list("run_id", "summary__rows")
    found = dict(wanted)
    if None in found.values() or (table.on_demand and len(found) < len(run_ids)):
        _require(table, run_ids)
        found = dict(wanted.all())
    return {run_id: _unpacked(data) for run_id, data in found.items()}


def of_range(table: ResultTable, standing: Standing, step: Step) -> pl.DataFrame:
    """Summaries that cover each settled day once: of whole spans, where the step allows."""
    spans = (
        _runs_of(standing, _spans_in(standing.range)) if step in (Step.MONTH, Step.RANGE) else {}
    )
    covered = {run.id for runs in spans.values() for run in runs}
    others = [run.id for run in standing.runs.values() if run.id not in covered]
    return measures.together(table, [*_of_spans(table, spans), *of_runs(table, others).values()])


def _quarters(day: date) -> list[DayRange]:
    """A day's month in four: three spans of seven days, and the rest."""
    starts = [*(day.replace(day=n) for n in (1, 8, 15, 22)), month_start(day, 1)]
    return [DayRange(first, following - calendar.DAY) for first, following in pairwise(starts)]


def _spans_in(days: DayRange) -> Iterator[DayRange]:
    """Its whole months, and the whole quarters of the months at its ends."""
    for month in days.cut(Step.MONTH):
        spans = [month] if month.whole_months else _quarters(month.first)
        yield from (span for span in spans if span.first in month and span.last in month)


def _runs_of(standing: Standing, spans: Iterable[DayRange]) -> dict[DayRange, list[DayRun]]:
    found = {span: list(standing.within(span).runs.values()) for span in spans}
    return {span: runs for span, runs in found.items() if runs}


def _digest(table: ResultTable, span: DayRange, runs: Sequence[DayRun]) -> str:
    """What other code worked out of a long report serves only while that code runs."""
    made_by = code_version() if table.on_demand else ""
    return checksum(repr((table.name, span, [run.id for run in runs], made_by)).encode())


def _of_spans(table: ResultTable, spans: Mapping[DayRange, list[DayRun]]) -> list[pl.DataFrame]:
    wanted = {_digest(table, span, runs): span for span, runs in spans.items()}
    held = dict(SpanSummary.objects.filter(made_from__in=wanted).values_list("made_from", "rows"))
    if stale := [span for digest, span in wanted.items() if digest not in held]:
        _require(table, [run.id for span in stale for run in spans[span]])
    return [*map(_unpacked, held.values()), *(_keep_span(table, s, spans[s]) for s in stale)]


def _keep_span(table: ResultTable, span: DayRange, runs: Sequence[DayRun]) -> pl.DataFrame:
    days = measures.together(table, of_runs(table, [run.id for run in runs]).values())
    as_one = days.lazy().with_columns(pl.lit(span.first).alias(measures.FIRST_DAY))
    keys = [measures.FIRST_DAY, *measures.kept_keys(table)]
    rows = measures.merged(as_one, measures.quantities(table), keys).collect()
    which = {"table": table.name, "first_day": span.first, "last_day": span.last}
    SpanSummary.objects.bulk_create(
        [SpanSummary(**which, made_from=_digest(table, span, runs), rows=_packed(rows))],
        update_conflicts=True,
        unique_fields=list(which),
        update_fields=["made_from", "rows"],
    )
    return rows


def catch_up(seconds: float) -> bool:
    """Make the summaries that are lacking, newest first, for about so long. True if none is left.

    It works out no long report. It only summarises those that are there.
    """
    limit = time.monotonic() + seconds
    return all(time.monotonic() < limit for _ in _catching_up())


def _catching_up() -> Iterator[None]:
    official = Run.objects.published().official()
    known = _serving().filter(run__in=official, table__in=results.RESULT_TABLES)
    damaged = set()
    for result in _unsummarised(known).order_by("-run__settlement_date").iterator():
        try:
            if cache.get(failed := f"summary-failed:{result.pk}"):
                damaged.add((result.table, month_start(result.run.settlement_date)))
            else:
                _summarise(result)
        except StoreError:
            log.exception("%s of run %s could not be summarised.", result.table, result.run_id)
            damaged.add((result.table, month_start(result.run.settlement_date)))
            cache.set(failed, True, RETRY_SECONDS)
        yield
    for table, span, runs in _stale_spans(official):
        if (table.name, month_start(span.first)) not in damaged:
            _keep_span(table, span, runs)
        yield


def _stale_spans(official: QuerySet[Run]) -> Iterator[tuple[ResultTable, DayRange, list[DayRun]]]:
    """Of the spans that have ended by the latest settled day."""
    first, last = _extent(official)
    if first is None or last is None:
        return
    standing = Standing.of(DayRange(month_start(first), last), Actor.operator())
    starts = [month.first for month in standing.range.cut(Step.MONTH)]
    spans = (span for day in starts for span in (*_quarters(day), DayRange.months(day)))
    held = set(SpanSummary.objects.values_list("made_from", flat=True))
    for span, runs in reversed(_runs_of(standing, (s for s in spans if s.last <= last)).items()):
        for table in results.RESULT_TABLES.values():
            is_stale = _digest(table, span, runs) not in held
            if is_stale and not without_report(table, [run.id for run in runs]):
                yield table, span, runs
