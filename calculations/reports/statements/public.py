"""The data that anyone may read, as it stands now (P344 BR27, BR28)."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import polars as pl
from celery import signature
from django.core.cache import cache
from django.db import transaction
from django.db.models import Max, Q, QuerySet

from calculations.engine.table_description import BY_PERIOD
from calculations.engine.trading import indicative, rows
from calculations.engine.trading.result_tables import BY_NAME
from calculations.ingest.storage import store
from calculations.publication import long_work
from calculations.store import work_cache
from registers import frames, patience
from registers.domain import calendar
from registers.domain.quantities import round_half_away
from registers.domain.tables import TABLES
from registers.models.records import MODELS
from registers.models.submissions import Change
from registers.operations.sql import lock

KEEP_SECONDS = 3600
#: The most instructions, and instructed BM Units, that are worked through while a request waits.
PROMPT_ROWS, PROMPT_UNITS = 1000, 30
#: Workers are asked for one day at a time, so that anonymous requests cannot crowd out runs.
SLOT = "public data"
_TABLES = (*indicative.BY_PERIOD, "rr_schedules")


def received(name: str, day: date) -> pl.DataFrame:
    """A day's rows of a public register (P344 BR27.1, P344 BR27.3, P344 BR27.4, P344 BR27.5)."""
    found = frames.read(name, MODELS[name].objects.on(day)).drop("submission_id")
    if name == "dynamic_data":
        found = found.filter(pl.col("notified_at") < calendar.day_start(day + calendar.DAY))
    return found.sort(TABLES[name].key)


def _inputs(day: date) -> dict[str, pl.DataFrame]:
    """The registers that indicative figures read, cut down to the BM Units that were instructed."""
    near = Q(settlement_date__range=(day - calendar.DAY, day + calendar.DAY))
    tables = {
        name: frames.read(name, MODELS[name].objects.filter(near))
        for name in ("acceptances", "rr_activations")
    }
    units = {unit for table in tables.values() for unit in table["bm_unit_id"].unique()}
    for name in set(indicative.INDICATIVE_INPUTS) - set(tables):
        found = MODELS[name].objects.all()
        if "settlement_date" in TABLES[name].schema:
            found = found.filter(near)
        if "effective_to" in TABLES[name].schema:
            found = found.on(day)
        elif "bm_unit_id" in TABLES[name].schema:
            found = found.filter(Q(bm_unit_id__in=units))
        tables[name] = frames.read(name, found)
    return tables


def worked_out(name: str, day: date) -> pl.DataFrame:
    """An indicative table. It is worked out afresh, once, when anything it reads has changed.

    A request leaves a busy day to a worker, and raises `NotReady` until that is done.
    """
    key = _key(day)
    tables = cache.get(key) or _kept(key)
    if tables is None and patience.is_answering() and _is_busy(day):
        task = signature(
            "calculations.tasks.long_work.work_out_public_day", kwargs={"day": str(day)}
        )
        long_work.require(task, lambda: work_cache.holds(store(), key), SLOT)
        if (tables := _kept(key)) is None:
            raise long_work.NotReady
    return (tables or _work_out(day, key))[name]


def _key(day: date) -> str:
    changes = Change.objects.filter(table__in=indicative.INDICATIVE_INPUTS)
    changes = changes.exclude(first_day__gt=day + calendar.DAY).exclude(
        last_day__lt=day - calendar.DAY
    )
    # The time only marks an id that a restore has used again.
    last = changes.order_by("id").values_list("id", "submission__submitted_at").last()
    return work_cache.key_for("indicative", day, last, changes.count())


def _is_busy(day: date) -> bool:
    near = Q(settlement_date__range=(day - calendar.DAY, day + calendar.DAY))
    told: list[QuerySet[Any]]
    told = [MODELS[name].objects.filter(near) for name in ("acceptances", "rr_activations")]
    actions = MODELS["adjustment_actions"].objects.on(day)
    if sum(each[: PROMPT_ROWS + 1].count() for each in (*told, actions)) > PROMPT_ROWS:
        return True
    return len({unit for each in told for unit in each.values_list("bm_unit_id")}) > PROMPT_UNITS


def _kept(key: str) -> dict[str, pl.DataFrame] | None:
    found = work_cache.recall(store(), key)
    return None if found is None else dict(zip(_TABLES, found, strict=True))


def _work_out(day: date, key: str) -> dict[str, pl.DataFrame]:
    with transaction.atomic():
        lock([key])  # readers who come at once wait for the first
        if tables := cache.get(key) or _kept(key):
            return tables
        tables = indicative.indicative(day, _inputs(day))
        # Anyone may ask for any day, so requests leave nothing in the store.
        if patience.is_answering():
            cache.set(key, tables, KEEP_SECONDS)
        else:
            work_cache.remember(store(), key, [tables[name] for name in _TABLES])
    return tables


def exchange_rate(day: date, quotes: pl.DataFrame | None = None) -> pl.DataFrame:
    """The Settlement Exchange Rate, published as soon as it is loaded (P344 BR8.4)."""
    quotes = frames.read("exchange_rates") if quotes is None else quotes
    found = rows.exchange_rate({"exchange_rates": quotes}, day)
    schema = {
        "settlement_date": pl.Date(),
        "eur_per_gbp": pl.Decimal(38, 6),
        "acquired_for": pl.Date(),
    }
    lines = [(day, round_half_away(found[0], 6), found[1])] if found else []
    return pl.DataFrame(lines, schema, orient="row")


def _bid_totals(day: date) -> pl.DataFrame:
    return indicative.bid_totals(received("rr_bids", day), received("rr_activations", day))


def _period_cashflows(day: date) -> pl.DataFrame:
    key = [*BY_PERIOD, "bm_unit_id"]
    quarters = worked_out("rr_quarter_hours", day)
    return quarters.group_by(key).agg(pl.col("volume_mwh", "cashflow_gbp").sum()).sort(key)


@dataclass(frozen=True)
class Dataset:
    name: str
    title: str
    help: str
    read: Callable[[date], pl.DataFrame]

    @property
    def slug(self) -> str:
        return self.name.replace("_", "-")


def _register(name: str) -> Dataset:
    return Dataset(name, TABLES[name].title, TABLES[name].help, partial(received, name))


def _indicative(name: str) -> Dataset:
    table = BY_NAME[name]
    return Dataset(name, table.title, f"Indicative. {table.help}", partial(worked_out, name))


DATASETS = {
    dataset.slug: dataset
    for dataset in (
        _indicative("system_prices"),
        _indicative("price_actions"),
        _indicative("accepted_volumes"),
        _register("acceptances"),
        _register("physical_notifications"),
        _register("bid_offer_pairs"),
        _register("dynamic_data"),
        _register("rr_bids"),
        Dataset(
            "rr_bid_totals",
            "RR bid totals",
            "The volume offered, unavailable and activated in each quarter hour.",
            _bid_totals,
        ),
        _register("rr_activations"),
        _register("rr_need_met"),
        _register("rr_interconnector_schedules"),
        _indicative("rr_schedules"),
        _indicative("rr_quarter_hours"),
        _indicative("rr_standard_products"),
        Dataset(
            "rr_period_cashflows",
            "RR period cashflows",
            "Indicative. Each BM Unit's Replacement Reserve cashflow in each Settlement Period.",
            _period_cashflows,
        ),
        Dataset(
            "exchange_rate",
            "Exchange rate",
            "Euros to the pound. A day with no quote takes the previous day's rate.",
            exchange_rate,
        ),
    )
}


def latest_day(today: date) -> date:
    """The last day, up to today, on which anything was instructed or priced."""
    days = (
        MODELS[name]
        .objects.filter(Q(settlement_date__lte=today))
        .aggregate(day=Max("settlement_date"))
        for name in ("acceptances", "rr_activations", "price_adjustments")
    )
    return max((found["day"] for found in days if found["day"]), default=today)
