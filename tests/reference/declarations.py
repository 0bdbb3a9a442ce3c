"""A declaration's rows that still count on a day (Annex S-3 11.4.3, 11.6.1, 12.6.1, 3.13.1)."""

from datetime import date
from functools import lru_cache

from tests.reference.market import Market, Row

TABLES = ("emr_declarations", "non_final_demand_declarations")


def meter_of(row: Row) -> str:
    return row.get("meter_id") or row["msid"]


def lost(market: Market, row: Row, day: date) -> bool:
    """Whether the declaring Supplier does not have a meter that it must have."""
    meter = market.meters(day)[meter_of(row)]
    if row.get("type") == "amsid" and (row["role"], meter["direction"]) != ("boundary", "import"):
        return False
    return meter["supplier_id"] != row["supplier_id"]


@lru_cache(maxsize=32)
def declared(market: Market, table: str, day: date) -> list[Row]:
    """A lost meter leaves its declaration, and an EMR AMSID Declaration ends with it."""
    rows = market.rows(table, day)
    over = {
        row["declaration_id"]
        for row in rows
        if row.get("type") == "amsid" and lost(market, row, day)
    }
    return [r for r in rows if r["declaration_id"] not in over and not lost(market, r, day)]
