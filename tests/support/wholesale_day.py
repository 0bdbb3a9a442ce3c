"""A small market with a Virtual Trading Party, whose figures can be worked out on paper.

Its BM Unit holds a shop of ALDR's that always uses 2 MWh a period, and a depot of BRCH's that
always uses 1, so its baseline is -3. CEDR has a town that uses 5, and a declared battery that takes
1. The imbalance price is £50, the compensation price is £80, and there are no losses.
"""

from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from registers.domain import calendar
from tests.support.market import msid
from tests.support.trading_day import frame, line

DAY, TRADED = date(2026, 6, 17), 30
SHOP, DEPOT, TOWN, BATTERY = (msid(n) for n in (701, 702, 703, 704))
UNIT, GENERATOR = "V__CFLEX001", "T_GEN-1"
ALDR, BRCH, CEDR = "2__CALDR000", "2__CBRCH000", "2__CCEDR000"
USUAL = {SHOP: 2, DEPOT: 1, TOWN: 5, BATTERY: 1}
SUPPLIERS = {SHOP: "ALDR", DEPOT: "BRCH", TOWN: "CEDR", BATTERY: "CEDR"}


def when(day: date = DAY) -> dict:
    return {"settlement_date": day, "settlement_period": TRADED}


def parameter(name: str, value: object) -> dict:
    return {"name": name, "value": str(value), "effective_from": date(2020, 1, 1)}


def instruction(mwh: str, day: date = DAY) -> dict[str, list[dict]]:
    """An acceptance of this much more output, at £120 for an offer and £10 for a bid."""
    start, mw = calendar.period_start(day, TRADED), 2 * Decimal(mwh)
    side = 1 if mw > 0 else -1
    issued = {"acceptance_id": "1", "accepted_at": start - calendar.HALF_HOUR}
    return {
        "physical_notifications": [line(UNIT, start, 30, -6)],
        "bid_offer_pairs": [
            line(UNIT, start, 30, 10 * side, pair=side, bid_price=10, offer_price=120)
        ],
        "acceptances": [line(UNIT, start, 30, mw - 6, **issued)],
        # It cancels the acceptance in the stack, so that the price stays the market's.
        "adjustment_actions": [
            {"action_id": "1", "volume": -Decimal(mwh), "price": 0 if mw > 0 else 99, **when(day)}
        ],
    }


def market(
    shop: str = "0.6",
    depot: str = "0.3",
    *,
    day: date = DAY,
    notified: bool = True,
    sold: str = "0",
    losses: str = "0",
    **more: list[dict],
) -> dict[str, pl.DataFrame]:
    """The input tables. In the traded period the shop and the depot cut their demand by so much."""
    since = {"effective_from": date(2020, 1, 1)}
    periods = [{"settlement_date": day, "settlement_period": n} for n in calendar.periods(day)]
    cuts = {SHOP: Decimal(shop), DEPOT: Decimal(depot)}
    kind = {"segment": "advanced", "connection_type": "H", "direction": "import"}

    def used(meter: str, on: date, number: int) -> Decimal:
        return Decimal(USUAL[meter] - cuts.get(meter, 0) * ((on, number) == (day, TRADED)))

    def take(period: dict) -> Decimal:
        return sum(used(meter, day, period["settlement_period"]) for meter in USUAL)

    earlier = [day - timedelta(days=n) for n in range(1, 10)]
    contract = {"contract_id": "C1", "seller_id": "FLEX", "seller_account": "consumption"}
    contract |= {"buyer_id": "GENR", "buyer_account": "production", "mwh": Decimal(sold)}
    roles = {"FLEX": ["vlp", "vtp"], "GENR": ["generator"], "NESO": ["netso"]}
    roles |= {party_id: ["supplier"] for party_id in SUPPLIERS.values()}
    tables = {
        "parties": [{"party_id": id, "name": id.title(), "roles": of} for id, of in roles.items()],
        "parameters": [parameter("compensation_price", 80)],
        "bm_units": [
            {"bm_unit_id": unit, "type": type, "party_id": party_id, **since}
            | {"gsp_group": None if unit == GENERATOR else "_C", "trading_flag": unit == UNIT}
            for unit, type, party_id in [
                *((base, "base", base[4:8]) for base in (ALDR, BRCH, CEDR)),
                (UNIT, "secondary", "FLEX"),
                (GENERATOR, "transmission", "GENR"),
            ]
        ],
        "consumption_component_classes": [
            {"ccc_id": part, "component": part, "qualities": ["A"], "scaling_weight": 1}
            | kind
            | since
            for part in ("consumption", "losses")
        ],
        "metering_systems": [
            {"msid": meter, "gsp_group": "_C", "supplier_id": supplier, "llf_id": "1"}
            | {"domestic": False, "energised": True, **kind, **since}
            for meter, supplier in SUPPLIERS.items()
        ],
        "non_final_demand_declarations": [
            {"declaration_id": "N1", "supplier_id": "CEDR", "facility": "Battery", **since}
            | {"msid": BATTERY}
        ],
        "line_loss_factors": [
            {"distributor": SHOP[:2], "llf_id": "1", "factor": 1, **p} for p in periods
        ],
        "gsp_group_takes": [{"gsp_group": "_C", "mwh": take(p), **p} for p in periods],
        "readings": [
            {"meter_id": meter, "period_start": calendar.period_start(on, n), "quality": "A"}
            | {"kwh": 1000 * used(meter, on, n)}
            for meter in USUAL
            for on in (day, *earlier * (meter in cuts))
            for n in calendar.periods(on)
        ],
        "msid_pairs": [
            {"party_id": "FLEX", "bm_unit_id": UNIT, "import_msid": meter, "use": "boundary"}
            | {"status": "baselined", "import_consent": meter == DEPOT, **since}
            for meter in cuts
        ],
        "metered_volumes": [
            {"bm_unit_id": GENERATOR, "mwh": take(p) + Decimal(losses), **p} for p in periods
        ],
        "transmission_loss_factors": [
            {"bm_unit_id": unit, "factor": 0, **since} for unit in (ALDR, BRCH, CEDR, GENERATOR)
        ],
        "price_adjustments": [{"market_price": 50, **p} for p in periods],
        "wholesale_notifications": [{"bm_unit_id": UNIT, **when(day)}] * notified,
        "energy_contracts": [contract | when(day)] * (sold != "0"),
    }
    rows = {name: [*tables.get(name, []), *more.get(name, [])] for name in tables | more}
    return {name: frame(name, each) for name, each in rows.items() if each}
