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


def ended(market: Market, row: Row, day: date) -> bool:
    """An AMSID Declaration ends with the loss of an Import MSID, even if that comes back."""
    changes = (
        date.fromisoformat(meter["effective_from"])
        for meter in market.tables["metering_systems"]
        if meter["msid"] == meter_of(row)
        and row["effective_from"] < meter["effective_from"] <= str(day)
    )
    return row.get("type") == "amsid" and any(lost(market, row, d) for d in (*changes, day))


@lru_cache(maxsize=32)
def declared(market: Market, table: str, day: date) -> list[Row]:
    rows = market.rows(table, day)
    over = {row["declaration_id"] for row in rows if ended(market, row, day)}
    return [r for r in rows if r["declaration_id"] not in over and not lost(market, r, day)]
