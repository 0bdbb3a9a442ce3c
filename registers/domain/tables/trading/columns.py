"""Columns that the trading tables share."""

from dataclasses import replace

from registers.domain.columns import SETTLEMENT_DATE, Column, Kind

MOST = 1_000_000
"""No level, volume or price comes near this, so anything beyond it is a slip."""

BM_UNIT = Column("bm_unit_id", Kind.CODE, "The BM Unit.")
ACCOUNTS = ("production", "consumption")


def number(name: str, help: str, places: int = 6, *, required: bool = True) -> Column:
    return Column(name, Kind.DECIMAL, help, required, places=places, minimum=-MOST, maximum=MOST)


def magnitude(name: str, help: str, places: int = 3, *, required: bool = True) -> Column:
    return replace(number(name, help, places, required=required), minimum=0)


def flag(name: str, help: str) -> Column:
    return Column(name, Kind.BOOLEAN, f"{help} Empty means no.", required=False)


SEGMENT_DAY = replace(SETTLEMENT_DATE, help="The Settlement Day in which time_from falls.")
SEGMENT = (
    Column("time_from", Kind.INSTANT, "When the straight line starts, in UTC."),
    replace(number("level_from", "MW at its start. Export is positive.", 3), unit="MW"),
    Column("time_to", Kind.INSTANT, "When it ends, in UTC."),
    replace(number("level_to", "MW at its end.", 3), unit="MW"),
)
