"""Four days across the end of a month, on the trading day's market with a little more in it.

| Day | Runs, in the order that they were published |
| 28 June | SF; R1, when the works is found to have cut only 0.5 MWh; SF again; indicative |
| 29 June | SF. The Take of period 30 is 3 MWh too high, and no delivered volume was sent. |
| 30 June | None |
| 1 July | II |

Each half hour a rival's shop takes 1 MWh, which is estimated, and a declared store 0.5. A shared
meter takes 0.2, of which the rival has 40%. On 29 June the store lacks periods 1 and 2.
"""

import csv
import io
from collections import defaultdict
from datetime import date
from decimal import Decimal

import polars as pl

from registers.actors import Actor
from registers.domain import calendar
from registers.domain.batches import Batch
from registers.domain.tables import TABLES
from registers.operations import submit
from tests.support import trading_day as t
from tests.support.runs import run_here

RERUN, PLAIN, UNSETTLED, PROVISIONAL = calendar.days(date(2026, 6, 28), date(2026, 7, 1))
SHOP, STORE, PRIMARY, SECONDARY = (f"12000000000{n}" for n in (30, 49, 58, 67))
SINCE = {"effective_from": date(2026, 5, 1)}
PARTIES = {
    "analyst": (),
    "supplier": ("SUPP",),
    "rival": ("RIVL",),
    "lead party": ("FLEX",),
    "netso": ("NESO",),
    "data service": ("DATA",),
    "distributor": ("LOND",),
}


def _registers():
    kind = {"segment": "advanced", "connection_type": "H", "direction": "import", **SINCE}
    meter = {"gsp_group": "_C", "llf_id": "1", "domestic": False, "energised": True, **kind}
    schedule = {"schedule_id": "AS-1", "primary_msid": PRIMARY, "method": "percentage", **SINCE}
    schedule["submitted_at"] = calendar.day_start(date(2026, 4, 1))
    suppliers = {SHOP: "RIVL", STORE: "SUPP", PRIMARY: "SUPP", SECONDARY: "RIVL"}
    return {
        "parties": [
            {"party_id": "RIVL", "name": "Rival", "roles": ["supplier"]},
            {"party_id": "DATA", "name": "Data", "roles": ["data_service"]},
            {"party_id": "LOND", "name": "Wires", "roles": ["distributor"]}
            | {"distributor_ids": ["12"]},
        ],
        "bm_units": [
            {"bm_unit_id": "2__CRIVL000", "type": "base", "party_id": "RIVL", "gsp_group": "_C"}
            | SINCE
        ],
        "metering_systems": [{"msid": m, "supplier_id": s, **meter} for m, s in suppliers.items()],
        "shared_meters": [
            {"primary_msid": PRIMARY, "msid": m, **SINCE} for m in (PRIMARY, SECONDARY)
        ],
        "allocation_schedules": [
            schedule | {"msid": PRIMARY},
            schedule | {"msid": SECONDARY, "value": 40},
        ],
        "emr_declarations": [
            {"declaration_id": "EMR-1", "supplier_id": "SUPP", "facility": "Store", "type": "msid"}
            | {"meter_id": STORE, "role": "boundary", **SINCE}
        ],
        "agent_appointments": [
            {"party_id": "SUPP", "agent_id": "DATA", "meter_id": STORE, **SINCE}
        ],
    }


def _tables(day):
    readings = [
        {"meter_id": msid, "period_start": calendar.period_start(day, n), "quality": quality}
        | {"kwh": Decimal(kwh)}
        for n in calendar.periods(day)
        for msid, kwh, quality in ((SHOP, 1000, "E2"), (STORE, 500, "A"), (PRIMARY, 200, "A"))
        if (day, msid) != (PLAIN, STORE) or n > 2
    ]
    tables = t.market(day, readings=readings, **(_registers() if day == RERUN else {}))
    too_high = 3 * ((pl.col("settlement_period") == 30) & (day == PLAIN)).cast(pl.Int32)
    for name in ("gsp_group_takes", "metered_volumes"):
        more = tables[name].with_columns(pl.col("mwh") + Decimal("1.7") + too_high)
        tables[name] = TABLES[name].conform(more)
    tables["acceptances"] = tables["acceptances"].with_columns(acceptance_id=pl.lit(str(day.day)))
    if day == PLAIN:
        del tables["delivered_volumes"]
    if day == RERUN:
        return tables
    return {n: rows for n, rows in tables.items() if n == "readings" or "settlement_date" in rows}


def settle():
    """The runs that stand, by day."""
    for day in (RERUN, PLAIN, PROVISIONAL):
        batches = [Batch.of(TABLES[name], rows, name) for name, rows in _tables(day).items()]
        submit(batches, Actor.operator())
    run_here(RERUN)
    start = calendar.period_start(RERUN, t.CALLED)
    found = {"settlement_date": RERUN, "settlement_period": t.CALLED, "mwh": Decimal("11.2")}
    t.send(
        readings=[{"meter_id": t.WORKS, "period_start": start, "quality": "A", "kwh": 1500}],
        gsp_group_takes=[{"gsp_group": "_C", **found}],
        metered_volumes=[{"bm_unit_id": t.GENERATOR, **found}],
    )
    standing = {RERUN: run_here(RERUN, "R1")}
    t.send(readings=[{"meter_id": t.WORKS, "period_start": start, "quality": "A", "kwh": 1900}])
    run_here(RERUN)
    run_here(RERUN, "IN")
    return standing | {PLAIN: run_here(PLAIN), PROVISIONAL: run_here(PROVISIONAL, "II")}


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def sums(rows, column, *keys):
    found = defaultdict(Decimal)
    for row in rows:
        found[tuple(row[key] for key in keys)] += Decimal(row[column] or 0)
    return dict(found)
