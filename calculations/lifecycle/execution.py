"""A run's steps: pin the inputs, map each part, then reduce and publish.

Any worker may try any step at any time. A lock keeps two off one step, and goes with its
connection if the worker dies. A step that is already done is passed over. A run that other code
began starts again, so that one version does all of its arithmetic and gives it its label. A step
that has had its attempts, because its worker died or the store was away, fails the run.
"""

import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace

import polars as pl
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from calculations.engine import settlement
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.caches import mapped_parts
from calculations.engine.exceptions import tolerances
from calculations.engine.exceptions.default_findings import LOOKED_BACK, days_looked_back_on
from calculations.engine.exceptions.finding_kinds import MESSAGES, WARNINGS
from calculations.engine.inputs import Inputs, StandIn
from calculations.engine.settlement import OF_NAMED_METERS, RESULT_TABLES, Outcome
from calculations.engine.volumes import Volumes
from calculations.ingest.storage import store
from calculations.lifecycle import pinning, runs, shared_periods
from calculations.models.digests import UntoldRun
from calculations.models.runs import Result, Run
from calculations.publication.over_time import summaries
from calculations.publication.results import inputs_of
from calculations.store.files import StoredFile, StoreError
from calculations.version import code_version
from registers.domain.calendar import describe_periods
from registers.file_systems import StoreUnavailable
from registers.models.notifications import Topic
from registers.operations import attempts
from registers.operations.notifications import notify_analysts
from registers.operations.review.cases import reconcile
from registers.operations.sql import lock, turn

log = logging.getLogger(__name__)

SUBJECTS_IN_A_WARNING = 5


def advance(run_id: int, part: int | None = None) -> None:
    """Take a run as far as this worker can. With no part, also offer its parts to the others."""
    mapping = None
    try:
        _pin(run_id)
        run = _ours(run_id).first()
        if run is None:
            return
        if part is None:
            undone = sorted(set(range(run.parts)) - set(run.parts_done))
            part = next(iter(undone), None)
            for other in undone[1:]:
                runs.offer(run_id, other)
        inputs = _inputs(run)
        if part is not None:
            mapping = part
            _map(run_id, inputs, part)
            mapping = None
        _reduce(run_id, inputs, run.pins)
    except (OperationalError, InterfaceError):
        log.exception("Run %s lost the database, and will be resumed.", run_id)
        connection.close()
    except StoreUnavailable:
        log.exception("Run %s lost the store, and will be resumed.", run_id)
    except attempts.GivenUp as error:
        log.error("Run %s was given up. %s", run_id, error)
        _fail(run_id, str(error), mapping)
    except (Exception, pl.exceptions.PanicException) as error:
        log.exception("Run %s failed.", run_id)
        message = str(error) if isinstance(error, StoreError | OSError) else repr(error)
        if "No space left" in message:
            message = "A worker's disk or the store is full. Make room, and try the run again."
        _fail(run_id, message, mapping)


def _inputs(run: Run) -> Inputs:
    """Each worker reads these, outside any step. So once that fails, it is made one."""
    with suppress(StoreUnavailable):
        return inputs_of(run)
    with turn(f"run {run.pk} inputs", wait=True), _attempt(run.pk, "inputs"):
        return inputs_of(run)


@contextmanager
def _attempt(run_id: int, step: str) -> Iterator[None]:
    """Other code has attempts of its own, since it starts the run again."""
    try:
        with attempts.attempt(f"run {run_id} {step} {code_version()}"):
            yield
    except attempts.GivenUp as error:
        raise attempts.GivenUp(
            f'Its step "{step}" could not be done. {error} Then start the run again.'
        ) from None


def _ours(run_id: int) -> QuerySet[Run]:
    """The run, if it is unfinished and this code pinned it."""
    return Run.objects.unfinished().filter(pk=run_id, code_version=code_version())


@contextmanager
def _step(run_id: int, step: str) -> Iterator[Run | None]:
    """The run as it now stands, or None if it has finished or another worker has this step."""
    with turn(f"run {run_id} {step}") as ours:
        yield Run.objects.unfinished().filter(pk=run_id).first() if ours else None


def _pin(run_id: int) -> None:
    with _step(run_id, "pin") as run:
        if run is None or (run.pins and run.code_version == code_version()):
            return
        if run.pins:
            log.info(
                "Run %s was begun by code version %s, and starts again.", run_id, run.code_version
            )
        with _attempt(run_id, "pin"):
            _pin_inputs(run)


def _pin_inputs(run: Run) -> None:
    started = timezone.now()
    pins, change_id = pinning.pin(run.settlement_date, run.run_type)
    pins = replace(pins, stand_ins=[StandIn.from_json(each) for each in run.stand_ins])
    # A run of the Code's reads every reading itself. An indicative one redoes what changed.
    inputs = Inputs(store(), pins)
    unchanged = [
        number
        for number, part in enumerate(pins.registrations)
        if run.is_indicative and mapped_parts.is_handed_over(inputs, part)
    ]
    Run.objects.unfinished().filter(pk=run.pk, code_version=run.code_version).update(
        parts_done=unchanged,
        status=Run.Status.RUNNING,
        pins=pins.save(store()).as_json(),
        change_id=change_id,
        code_version=pins.code_version,
        parts=len(pins.registrations),
        started_at=started,
        progressed_at=timezone.now(),
    )


def _map(run_id: int, inputs: Inputs, number: int) -> None:
    with _step(run_id, f"part {number}") as run:
        if run is None or number in run.parts_done:
            return
        part = inputs.pins.registrations[number]
        with _attempt(run_id, f"part {number}"):
            mapped_parts.hand_over(inputs, part)
        with transaction.atomic():
            for run in _ours(run_id).select_for_update():
                run.parts_done, run.progressed_at = (
                    sorted({*run.parts_done, number}),
                    timezone.now(),
                )
                run.save(update_fields=["parts_done", "progressed_at"])


def _reduce(run_id: int, inputs: Inputs, pinned: object) -> None:
    # Asked before taking the lock, or a worker that is too early could shut out the last one.
    if not Run.objects.filter(pk=run_id, parts_done__len=len(inputs.pins.registrations)).exists():
        return
    with _step(run_id, "reduce") as run:
        if run is None or run.pins != pinned:  # it has started again
            return
        with _attempt(run_id, "reduce"):
            _settle(run, inputs)


def _settle(run: Run, inputs: Inputs) -> None:
    suppliers = Suppliers(inputs, keep=True, refreshing=run.is_indicative)
    kept = suppliers.keeper.published()
    outcome = settlement.settle(
        Volumes(inputs, suppliers),
        leaving_out=() if kept is None else OF_NAMED_METERS,
        sharing=shared_periods.sharing(run, inputs),
    )
    run.check_details = [asdict(check) for check in outcome.checks]
    if failed := [check for check in outcome.checks if not check.passed]:
        Run.objects.unfinished().filter(pk=run.pk).update(check_details=run.check_details)
        _fail(run.pk, " ".join(f"Failed check: {c.name} ({c.example})." for c in failed))
    else:
        files = _write(outcome, inputs) | (kept or {})
        unusual = tolerances.of_correction_factors(
            inputs.day,
            outcome.tables["gsp_group_corrections"],
            inputs.parameters.correction_factor_tolerance,
        )
        _publish(run, replace(outcome, findings=[*outcome.findings, *unusual]), files)
        suppliers.keeper.save({name: files[name] for name in OF_NAMED_METERS if name in files})
        # After publishing, so that nobody waits for it. If it is cut short, a task makes the rest.
        if not run.is_indicative:
            summaries.keep(run, outcome.tables)


def _write(outcome: Outcome, inputs: Inputs) -> dict[str, StoredFile]:
    """An empty table needs no file."""

    def written(name: str) -> StoredFile:
        return inputs.store.write(f"results/{name}", outcome.tables[name])

    names = [name for name, rows in outcome.tables.items() if len(rows)]
    with ThreadPoolExecutor(settlement.THREADS) as pool:
        return dict(zip(names, pool.map(written, names), strict=True))


def _publish(run: Run, outcome: Outcome, files: dict[str, StoredFile]) -> None:
    """Make the run appear, whole, in one transaction."""
    results = [Result(run=run, table=name, **file.as_json()) for name, file in files.items()]
    scope = f"run:{run.settlement_date}"
    with transaction.atomic():
        lock([scope])
        if not _ours(run.pk).filter(pins=run.pins).select_for_update().exists():
            return
        Result.objects.bulk_create(results)
        if not run.is_indicative:
            standing = runs.latest(run.settlement_date)
            run.became_latest = standing is None or run.outranks(standing)
        # A run that a further one has overtaken is only for information, and displaces nothing.
        if run.became_latest is not False:
            of_day = Run.objects.filter(settlement_date=run.settlement_date)
            fresher = of_day.published().filter(change_id__gt=run.change_id)
            if not fresher.exclude(became_latest=False).exists():
                reconcile(scope, outcome.findings)
            indicative = of_day.filter(run_type=Run.Type.INDICATIVE, pk__lt=run.pk)
            indicative.exclude(status__in=Run.UNFINISHED).delete()
        UntoldRun.objects.create(run=run, party_ids=_parties_in(outcome))
        run.status, run.finished_at = Run.Status.PUBLISHED, timezone.now()
        run.warnings = [*run.warnings, *_warnings(outcome)]
        run.save(
            update_fields=["status", "finished_at", "became_latest", "warnings", "check_details"]
        )


def _parties_in(outcome: Outcome) -> list[str]:
    columns = (
        rows[owner] for name, rows in outcome.tables.items() for owner in RESULT_TABLES[name].owners
    )
    return sorted({party for column in columns for party in column.drop_nulls().unique() if party})


def _warnings(outcome: Outcome) -> Iterator[str]:
    """A gap on an earlier day has a warning of its own, since it is that day's data to load."""
    if outcome.illustrative:
        yield f"{Run.ILLUSTRATIVE} It used: {', '.join(outcome.illustrative)}."
    for kind in WARNINGS:
        found = [(f, days_looked_back_on(f)) for f in outcome.findings if f.kind == kind]
        if subjects := {f.subject for f, days in found if f.periods or not days}:
            periods = describe_periods(sorted({n for f, _ in found for n in f.periods}))
            yield f"{_some_of(subjects)}: {MESSAGES[kind]}" + f" Periods: {periods}." * bool(
                periods
            )
        if subjects := {f.subject for f, days in found if days}:
            named = ", ".join(sorted({day for _, days in found for day in days}))
            yield f"{_some_of(subjects)}: {MESSAGES[kind]} {LOOKED_BACK.format(named)}"


def _some_of(subjects: set[str]) -> str:
    more = len(subjects) - SUBJECTS_IN_A_WARNING
    named = ", ".join(sorted(subjects)[:SUBJECTS_IN_A_WARNING])
    return f"{named} and {more} more" if more > 0 else named


@transaction.atomic
def _fail(run_id: int, error: str, part: int | None = None) -> None:
    if (
        Run.objects.unfinished()
        .filter(pk=run_id)
        .update(status=Run.Status.FAILED, error=error, failed_part=part, finished_at=timezone.now())
    ):
        attempts.forget(f"run {run_id} ")
        notify_analysts(
            f"{Run.objects.get(pk=run_id)} failed", error, f"/runs/{run_id}/", Topic.RUN_FAULTS
        )
