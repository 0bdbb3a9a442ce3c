"""The dice and the pen with which a random market is written."""

import random
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from registers.domain.identifiers import with_check_digit
from tests.reference.market import DAY, Row, Tables, in_force, periods, stamp

SUPPLIERS = ("ALDR", "BRCH", "CEDR")
LEAD_PARTIES = ("FLXA", "FLXB")
#: The second may take the role over from the first.
NETSOS = ("NGET", "NESO")
GROUPS = ("_C", "_P")
DISTRIBUTORS = ("12", "17")
LLF_IDS = ("101", "007", "30A")
#: The qualities of each class. Load shapes average the first class alone.
QUALITY_CLASSES = ("A A1 A2 A3", "E E2 E6 EA1 AAE1", "E8 ZE1 E9 ZE2")
#: The most days that storage's reference period looks back.
REFERENCE_DAYS = 3


class Spell(NamedTuple):
    """The days of one dated row."""

    first: date
    last: date | None = None

    def covers(self, day: date) -> bool:
        return self.first <= day <= (self.last or day)


def text(value: object) -> str:
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


class Dice(random.Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def number(self, low: float, high: float, places: int) -> Decimal:
        units = self.randint(round(low * 10**places), round(high * 10**places))
        return Decimal(units).scaleb(-places)

    def other(self, choices: Iterable[str], than: object) -> str:
        return self.choice([choice for choice in choices if choice != than])


class Builder(Dice):
    def __init__(self, seed: int, days: list[date], *, readings: bool) -> None:
        super().__init__(seed)
        self.days = days
        self.periods = [period for day in days for period in periods(day)]
        self.opening = days[0] - 70 * DAY
        self.tables: Tables = defaultdict(list)
        self.reading_dice = Dice(f"readings {seed}") if readings else None

    def add(self, table: str, /, **cells: object) -> Row:
        self.tables[table].append({name: text(value) for name, value in cells.items()})
        return self.tables[table][-1]

    def dated(self, table: str, spell: Spell | None = None, /, **cells: object) -> Row:
        first, last = spell or Spell(self.opening)
        return self.add(table, **cells, effective_from=first, effective_to=last)

    def spells(self, odds: float, steady_until: date = date.min) -> list[Spell]:
        """Time from the opening on, cut with these odds at each Settlement Day."""
        cuts = [day for day in self.days if day > steady_until and self.chance(odds)]
        lasts = [*(cut - DAY for cut in cuts), None]
        return list(map(Spell, [self.opening, *cuts], lasts))

    def units(self, day: date, **cells: str) -> list[Row]:
        """The BM Units of a day that have these cells."""
        rows = (row for row in self.tables["bm_units"] if in_force(row, day))
        return [row for row in rows if cells.items() <= row.items()]

    def supplier_of(self, msid: str, day: date) -> str:
        rows = self.tables["metering_systems"]
        return next(r["supplier_id"] for r in rows if r["msid"] == msid and in_force(r, day))

    def new_id(self, prefix: str | None = None) -> str:
        prefix = prefix or self.choice(DISTRIBUTORS)
        return with_check_digit(f"{prefix}{self.randrange(10**10):010}")

    def since(self, days_before: int) -> list[date]:
        """The Settlement Days, and so many days before them."""
        return [self.days[0] - back * DAY for back in range(days_before, 0, -1)] + self.days

    def read(
        self,
        meter_id: str,
        starts: Iterable[datetime],
        most: int,
        missing: float = 0.08,
        estimated: float = 0.15,
    ) -> None:
        """Readings up to `most` kWh. Many are zero or round, so that later roundings meet ties."""
        if not (dice := self.reading_dice):
            return
        for start in starts:
            if not dice.chance(missing):
                kwh = dice.number(0, most, dice.choice([0, 1, 3, 3])) * dice.chance(0.85)
                qualities = dice.choice(QUALITY_CLASSES[1:] if dice.chance(estimated) else ["A A1"])
                self.tables["readings"].append(
                    {
                        "meter_id": meter_id,
                        "period_start": stamp(start),
                        "kwh": f"{kwh:f}",
                        "quality": dice.choice(qualities.split()),
                    }
                )

    def read_days(self, meter_id: str, days: Iterable[date], most: int, whole: float) -> None:
        """Readings for Settlement Days, each of which has these odds of lacking none."""
        for day in days:
            odds = min(whole, 0.6) if day in self.days else whole
            missing = 0 if self.chance(odds) else self.choice([0.02, 0.08])
            self.read(meter_id, (period.start for period in periods(day)), most, missing)
