"""Reading a run's results, and what each Party may see of them."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial, reduce
from operator import or_

import polars as pl
from celery import signature
from django.db import transaction
from django.db.models import QuerySet

from calculations.engine import settlement
from calculations.engine.allocation.suppliers import Suppliers
from calculations.engine.inputs import Inputs, Pins
from calculations.engine.settlement import RESULT_TABLES
from calculations.engine.table_description import ResultTable
from calculations.engine.volumes import Volumes
from calculations.ingest.storage import store
from calculations.models.runs import Result, Run
from calculations.publication import long_work
from calculations.rules.grids import PERIOD
from calculations.store.files import StoredFile
from calculations.version import code_version
from registers import patience
from registers.actors import Actor
from registers.operations.sql import lock

__all__ = ["RESULT_TABLES", "complete", "inputs_of", "may_see", "read", "scan", "seen", "visible"]

LONG_REPORTS = [name for name, table in RESULT_TABLES.items() if table.on_demand]
#: The first release's runs do not list their result tables. These are the ones that they have.
FIRST_TABLES = (
    *("accepted_volumes", "account_imbalances", "baselines", "bm_unit_charges"),
    *("bm_unit_volumes", "consented_delivered_volumes", "corrected_components"),
    *("daily_trading_charges", "disconnection_volumes", "duos_daily_volumes", "duos_volumes"),
    *("exceptions", "expected_volumes", "gsp_group_corrections", "load_shape_totals"),
    *("load_shapes", "meter_delivered_volumes", "meter_disconnection_volumes", "non_delivery"),
    *("non_final_demand", "on_site_allocations", "on_site_flows", "price_actions"),
    *("rr_quarter_hours", "rr_schedules", "secondary_bm_unit_volumes"),
    *("secondary_meter_volumes", "shared_meter_allocations", "supplier_adjustments"),
    *("supplier_consumption", "supplier_delivered_volumes", "supplier_takes"),
    *("system_cashflows", "system_prices", "trading_charges"),
)


def inputs_of(run: Run, *, reuse: bool = True) -> Inputs:
    """The run's pinned inputs."""
    return Inputs(store(), Pins.load(store(), StoredFile(**run.pins)), reuse=reuse)


def complete(run: Run, *names: str) -> None:
    """Work out and keep these long reports, or all of them, where the run lacks them yet."""

    @cache
    def volumes() -> Volumes:
        # Like a refresh, it takes up whatever of the run's workings is still there.
        inputs = inputs_of(run)
        return Volumes(inputs, Suppliers(inputs, keep=True, refreshing=True))

    def work(name: str) -> pl.DataFrame:
        return begun.pop(name).result() if name in begun else made(name)

    def made(name: str) -> pl.DataFrame:
        return settlement.volume_table(volumes(), name)

    # The reports by day are small, so one thread makes them while this one makes the large.
    by_day = [name for name in LONG_REPORTS if PERIOD not in RESULT_TABLES[name].keys]
    begun: dict[str, Future[pl.DataFrame]] = {}
    with ThreadPoolExecutor(1) as beside:
        if not (names or patience.is_answering() or _serving(run, *by_day).exists()):
            volumes()
            begun = {name: beside.submit(made, name) for name in by_day}
        for name in names or sorted(LONG_REPORTS, key=by_day.__contains__):
            kept(run, name, partial(work, name))


def _serving(run: Run, *names: str) -> QuerySet[Result]:
    return run.results.filter(table__in=names, code_version__in=("", code_version()))


def kept(run: Run, name: str, work: Callable[[], pl.DataFrame]) -> StoredFile:
    """The file of something that is worked out from a published run when it is first wanted.

    What the run's own code made is part of the run. What other code made is made again once that
    code has gone. A request leaves a large market's to a worker.
    """
    held = _serving(run, name)
    if result := held.first():
        return result.file
    if patience.is_answering() and long_work.meters_in(inputs_of(run)) > long_work.PROMPT_METERS:
        asked = {"run_id": run.pk, "name": name}
        task = signature("calculations.tasks.long_work.make_report", kwargs=asked)
        long_work.require(task, held.exists)
    with transaction.atomic():
        # Readers who come at once wait for the first, rather than each doing the work.
        lock([f"report:{run.pk}:{name}"])
        if result := held.first():
            return result.file
        file = store().write(f"results/{name}", work())
        run.results.filter(table=name).delete()
        made_by = "" if run.code_version == code_version() else code_version()
        Result.objects.create(run=run, table=name, code_version=made_by, **file.as_json())
    return file


def other_code_notice(run: Run, name: str) -> str:
    """What to tell the reader of a long report that the run's own code did not make."""
    if run.code_version == code_version() or not RESULT_TABLES[name].on_demand:
        return ""
    if run.results.filter(table=name, code_version="").exists():
        return ""
    return (
        f"This report was worked out from the run's inputs by code version {code_version()}. The "
        f"run had {run.code_version}, so where a rule has changed the two may not agree."
    )


def scan(run: Run, name: str) -> pl.LazyFrame:
    """Every row of a published run's table, with the columns that say whose it is."""
    if run.status != Run.Status.PUBLISHED:
        raise ValueError(f"The {run} is {run.status}, so it has no results.")
    table = RESULT_TABLES[name]
    if table.on_demand:
        complete(run, name)
    result = run.results.filter(table=name).first()
    # No file means no rows: the table was empty, or was introduced after the run.
    if result is None:
        return table.publish(None, run.settlement_date).lazy()
    return table.with_later_figures(store().scan(result.file))


def may_see(table: ResultTable, actor: Actor) -> pl.Expr:
    """Which of a table's stored rows the actor may see."""
    if actor.is_bscco or (table.public and actor.party_ids) or actor.roles & set(table.roles):
        return pl.lit(True)
    own = [pl.col(owner).is_in(sorted(actor.party_ids)) for owner in table.owners]
    if "distributor" in table.keys:
        own.append(pl.col("distributor").is_in(sorted(actor.distributor_ids)))
    return reduce(or_, own, pl.lit(False))


def seen(run: Run, name: str, actor: Actor, *conditions: pl.Expr) -> pl.LazyFrame:
    """The rows of a table that the actor may see and that meet the conditions, in order."""
    table = RESULT_TABLES[name]
    return scan(run, name).filter(may_see(table, actor), *conditions).select(table.columns)


def visible(run: Run, name: str, actor: Actor, *conditions: pl.Expr) -> pl.DataFrame:
    """`seen`, for rows that are few enough to hold at once."""
    return seen(run, name, actor, *conditions).collect()


def read(run: Run, name: str) -> pl.DataFrame:
    return visible(run, name, Actor.operator())
