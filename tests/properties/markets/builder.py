"""The dice and the pen with which a random market is written."""

import random
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

from registers.domain.identifiers import with_check_digit
from tests.reference.market import DAY, Row, Tables, periods, stamp

SUPPLIERS = ("ALDR", "BRCH", "CEDR")
LEAD_PARTIES = ("FLXA", "FLXB")
NETSO = "NESO"
GROUPS = ("_C", "_P")
DISTRIBUTORS = ("12", "17")
LLF_IDS = ("101", "007", "30A")
#: The qualities of each class. Load shapes average the first class alone.
QUALITY_CLASSES = ("A A1 A2 A3", "E E2 E6 EA1 AAE1", "E8 ZE1 E9 ZE2")
#: The most days that storage's reference period looks back.
REFERENCE_DAYS = 3


def text(value: object) -> str:
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


class Builder(random.Random):
    def __init__(self, seed: int, day: date) -> None:
        super().__init__(seed)
        self.day = day
        self.opening = day - 60 * DAY
        self.tables: Tables = defaultdict(list)

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def number(self, low: float, high: float, places: int) -> Decimal:
        units = self.randint(round(low * 10**places), round(high * 10**places))
        return Decimal(units).scaleb(-places)

    def add(self, table: str, /, **cells: object) -> Row:
        self.tables[table].append({name: text(value) for name, value in cells.items()})
        return self.tables[table][-1]

    def dated(
        self, table: str, /, first: date | None = None, last: date | None = None, **cells: object
    ) -> Row:
        return self.add(table, **cells, effective_from=first or self.opening, effective_to=last)

    def new_id(self, prefix: str | None = None) -> str:
        prefix = prefix or self.choice(DISTRIBUTORS)
        return with_check_digit(f"{prefix}{self.randrange(10**10):010}")

    def meter(self, group: str, direction: str, **cells: object) -> Row:
        """Register a Metering System: an energised business meter, unless told otherwise."""
        supplier = cells.get("supplier_id") or self.choice(SUPPLIERS)
        usual = {
            "msid": self.new_id(),
            "gsp_group": group,
            "supplier_id": supplier,
            "bm_unit_id": self.choice([None, None, f"2_{group}{supplier}001"]),
            "direction": direction,
            "segment": "advanced",
            "connection_type": self.choice("LH"),
            "domestic": False,
            "energised": True,
            "llf_id": self.choice(LLF_IDS),
        }
        return self.dated("metering_systems", **usual | cells)

    def starts(self, days_before: int = 0) -> list[datetime]:
        """The half hours of the Settlement Day, and of so many days before it."""
        days = (self.day - back * DAY for back in range(days_before, -1, -1))
        return [period.start for day in days for period in periods(day)]

    def read(
        self,
        meter_id: str,
        starts: Iterable[datetime],
        most: int,
        missing: float = 0.08,
        estimated: float = 0.15,
    ) -> None:
        """Readings up to `most` kWh. Many are zero or round, so that later roundings meet ties."""
        for start in starts:
            if not self.chance(missing):
                kwh = self.number(0, most, self.choice([0, 1, 3, 3])) * self.chance(0.85)
                qualities = self.choice(QUALITY_CLASSES[1:] if self.chance(estimated) else ["A A1"])
                quality = self.choice(qualities.split())
                self.add(
                    "readings", meter_id=meter_id, period_start=start, kwh=kwh, quality=quality
                )
