"""The reduce stage: asks `day_calculation` for everything that a run publishes."""

from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import polars as pl

from calculations.engine import day_calculation, starter_use
from calculations.engine.exceptions.findings import merged
from calculations.engine.result_tables import EXCEPTIONS, VOLUME_TABLES
from calculations.engine.table_description import ResultTable
from calculations.engine.trading import result_tables as trading_tables
from calculations.engine.trading.stage import Sharing
from calculations.engine.volumes import Volumes
from calculations.rules.checks import Check, keys_are_unique
from calculations.rules.exact import EXACT
from registers.domain.calendar import describe_periods
from registers.domain.findings import Finding

#: Most steps are too short for Polars to share between cores, so several go at once.
THREADS = 3

OF_NAMED_METERS = tuple(table.name for table in VOLUME_TABLES if table.of_named_meters)

RESULT_TABLES: dict[str, ResultTable] = {
    table.name: table for table in (*VOLUME_TABLES, *trading_tables.RESULT_TABLES, EXCEPTIONS)
}


@dataclass(frozen=True)
class Outcome:
    #: Every result table but those worked out on demand.
    tables: dict[str, pl.DataFrame]
    checks: list[Check]
    findings: list[Finding]
    #: What it took from the starter set, in words.
    illustrative: Sequence[str] = ()


def volume_table(volumes: Volumes, name: str) -> pl.DataFrame:
    """One of the tables of volume allocation, as it is published."""
    table = RESULT_TABLES[name]
    assert table.rows is not None
    rows = table.publish(table.rows(volumes), volumes.day)
    # A long report is made after its run's checks, so it is checked here.
    if table.on_demand and not (check := keys_are_unique({name: (table.keys, rows)})).passed:
        raise ArithmeticError(f"Failed check: {check.name} ({check.example}).")
    return rows


def settle(
    volumes: Volumes, leaving_out: Collection[str] = (), sharing: Sharing | None = None
) -> Outcome:
    names = [t.name for t in VOLUME_TABLES if not t.on_demand and t.name not in leaving_out]
    with ThreadPoolExecutor(THREADS) as pool:
        # The longest steps that need nothing of each other start first.
        pool.submit(lambda: volumes.suppliers.demand)
        pool.submit(lambda: volumes.sites.non_chargeable)
        pool.submit(lambda: volumes.flexibility.absvd)
        made = pool.map(partial(volume_table, volumes), names)
        found, checked = pool.submit(list, volumes.findings()), pool.submit(volumes.checks)
        tables = dict(zip(names, made, strict=True))
    traded = day_calculation.trading_charges(volumes.inputs, tables, sharing)
    tables |= traded.tables
    findings = merged([*found.result(), *traded.findings])
    tables[EXCEPTIONS.name] = EXCEPTIONS.publish(_as_rows(findings), volumes.day)
    keys = keys_are_unique({name: (RESULT_TABLES[name].keys, tables[name]) for name in tables})
    checks = [*checked.result(), *traded.checks, keys]
    return Outcome(tables, checks, findings, starter_use.used(volumes))


def _as_rows(findings: list[Finding]) -> pl.DataFrame:
    text = dict.fromkeys(("kind", "subject", "party_id", "periods", "message"), pl.String)
    rows = [
        (f.kind, f.subject, f.party_id, describe_periods(f.periods), f.message, f.mwh)
        for f in findings
    ]
    return pl.DataFrame(rows, schema={**text, "mwh": EXACT}, orient="row")
