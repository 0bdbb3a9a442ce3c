"""A small market with a day of balancing data, whose figures can be worked out on paper.

A generator sells a Supplier 10 MWh a period and there are no losses. In period 20 a Virtual Lead
Party is told to cut a works' demand from 2 MWh to 1, at £120, and cuts it to 1.25. The
compensation price is zero.
"""

from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from registers.actors import Actor
from registers.domain import calendar
from registers.domain.batches import Batch
from registers.domain.tables import TABLES
from registers.operations import Receipt, submit

DAY = date(2026, 6, 17)
WORKS, TOWN = "1200000000011", "1200000000020"
SECONDARY, BASE, GENERATOR = "V__CFLEX001", "2__CSUPP000", "T_GEN-1"
CALLED = 20


def frame(name: str, rows: list[dict]) -> pl.DataFrame:
    return TABLES[name].conform(pl.DataFrame(rows, infer_schema_length=None))


def send(actor: Actor | None = None, **tables: list[dict]) -> Receipt:
    batches = [Batch.of(TABLES[name], frame(name, rows), name) for name, rows in tables.items()]
    return submit(batches, actor or Actor.operator())


def line(unit: str, start, minutes: int, level, **more) -> dict:
    return {
        "bm_unit_id": unit,
        "settlement_date": calendar.settlement_day(start),
        "time_from": start,
        "level_from": level,
        "time_to": start + timedelta(minutes=minutes),
        "level_to": level,
        **more,
    }


def activation(unit: str, hour, position: int, mw, price, resolution="PT15M") -> dict:
    return {
        "bm_unit_id": unit,
        "settlement_date": calendar.settlement_day(hour),
        "auction_start": hour,
        "resolution": resolution,
        "position": position,
        "direction": "up" if mw > 0 else "down",
        "mw": abs(mw),
        "price": price,
    }


def market(day: date = DAY, **more: list[dict]) -> dict[str, pl.DataFrame]:
    """The market's input tables, with more rows for any of them."""
    since = {"effective_from": day - timedelta(days=40)}
    periods = [{"settlement_date": day, "settlement_period": n} for n in calendar.periods(day)]
    start, called = calendar.day_start(day), calendar.period_start(day, CALLED)
    cut = {n: Decimal("0.75") * (n == CALLED) for n in calendar.periods(day)}
    kind = {"segment": "advanced", "connection_type": "H", "direction": "import"}
    contract = {"contract_id": "C1", "seller_id": "GENR", "seller_account": "production"}
    contract |= {"buyer_id": "SUPP", "buyer_account": "consumption", "mwh": 10}
    tables = {
        "parties": [
            {"party_id": party_id, "name": name, "roles": [role]}
            for party_id, name, role in [
                ("SUPP", "Supply", "supplier"),
                ("FLEX", "Flex", "vlp"),
                ("GENR", "Generation", "generator"),
                ("NESO", "System Operator", "netso"),
            ]
        ],
        "bm_units": [
            {"bm_unit_id": unit, "type": type, "party_id": party_id, "gsp_group": group, **since}
            for unit, type, party_id, group in [
                (BASE, "base", "SUPP", "_C"),
                (SECONDARY, "secondary", "FLEX", "_C"),
                (GENERATOR, "transmission", "GENR", None),
            ]
        ],
        "consumption_component_classes": [
            {"ccc_id": component, "component": component, "qualities": ["A"], "scaling_weight": 1}
            | kind
            | since
            for component in ("consumption", "losses")
        ],
        "metering_systems": [
            {"msid": msid, "gsp_group": "_C", "supplier_id": "SUPP", "llf_id": "1"}
            | {"domestic": False, "energised": True, **kind, **since}
            for msid in (WORKS, TOWN)
        ],
        "line_loss_factors": [
            {"distributor": "12", "llf_id": "1", "factor": 1, **p} for p in periods
        ],
        "gsp_group_takes": [
            {"gsp_group": "_C", "mwh": 10 - cut[p["settlement_period"]], **p} for p in periods
        ],
        "parameters": [{"name": "compensation_price", "value": "0", **since}],
        "readings": [
            {"meter_id": msid, "period_start": calendar.period_start(day, n), "quality": "A"}
            | {"kwh": Decimal(1000 * mwh)}
            for n in calendar.periods(day)
            for msid, mwh in ((WORKS, 2 - cut[n]), (TOWN, 8))
        ],
        "msid_pairs": [
            {"party_id": "FLEX", "bm_unit_id": SECONDARY, "import_msid": WORKS, **since}
            | {"use": "boundary", "status": "active", "import_consent": False}
        ],
        "delivered_volumes": [
            {"party_id": "FLEX", "import_id": WORKS, "mwh": cut[CALLED], **periods[CALLED - 1]}
        ],
        "metered_volumes": [
            {"bm_unit_id": GENERATOR, "mwh": 10 - cut[p["settlement_period"]], **p} for p in periods
        ],
        "energy_contracts": [contract | p for p in periods],
        "price_adjustments": [{"market_price": 50, **p} for p in periods],
        "adjustment_actions": [
            {"action_id": "1", "volume": -1, "price": 10, **periods[CALLED - 1]}
        ],
        "physical_notifications": [
            line(unit, start, 30 * len(periods), level)
            for unit, level in ((SECONDARY, -4), (GENERATOR, 20))
        ],
        "bid_offer_pairs": [line(SECONDARY, called, 30, 4, pair=1, bid_price=90, offer_price=120)],
        "acceptances": [
            line(
                SECONDARY,
                called,
                30,
                -2,
                acceptance_id="7",
                accepted_at=called - calendar.HALF_HOUR,
            )
        ],
    }
    return {
        name: frame(name, [*tables.get(name, []), *more.get(name, [])]) for name in tables | more
    }
