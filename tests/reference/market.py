"""A market as the rows of its input tables, with the clock and the look-ups that the rules need."""

import csv
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from math import floor
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import holidays

Row = dict[str, str]
Tables = dict[str, list[Row]]

LONDON = ZoneInfo("Europe/London")
HALF_HOUR = timedelta(minutes=30)
DAY = timedelta(days=1)
ZERO = Fraction(0)
#: Some small markets leave these parameters out. No figure checked there depends on them.
UNSET = {"default_import_quality": "E8", "default_export_quality": "ZE1", "ncsp_default": "0"}
BANK_HOLIDAYS = holidays.country_holidays("GB", subdiv="ENG")


class Period(NamedTuple):
    day: date
    number: int
    start: datetime


class Volume(NamedTuple):
    kwh: Fraction
    quality: str
    received: bool = True


@cache
def periods(day: date) -> list[Period]:
    """The 46, 48 or 50 half hours between one London midnight and the next."""
    start, end = (datetime.combine(d, time(), LONDON).astimezone(UTC) for d in (day, day + DAY))
    return [Period(day, n + 1, start + n * HALF_HOUR) for n in range((end - start) // HALF_HOUR)]


@cache
def stamp(instant: datetime) -> str:
    return instant.strftime("%Y-%m-%dT%H:%M:%SZ")


def rounded(value: Fraction, step: Fraction) -> Fraction:
    """To the nearest multiple of `step`, halves away from zero."""
    return floor(abs(value) / step + Fraction(1, 2)) * step * (-1 if value < 0 else 1)


def sign(meter: Row) -> int:
    return 1 if meter["direction"] == "import" else -1


def in_force(row: Row, day: date) -> bool:
    return row.get("effective_from", "") <= str(day) <= (row.get("effective_to") or "9999")


def read_folder(folder: Path) -> Tables:
    return {
        path.stem: list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
        for path in sorted(folder.glob("*.csv"))
    }


def write_folder(tables: Tables, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        if rows:
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as stream:
                writer = csv.DictWriter(stream, list(rows[0]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)
    return folder


class Market:
    def __init__(self, tables: Tables) -> None:
        self.tables = defaultdict(list, tables)
        self.readings = {
            (r["meter_id"], datetime.fromisoformat(r["period_start"])): Volume(
                Fraction(r["kwh"]), r["quality"]
            )
            for r in self.tables["readings"]
        }
        self.loss_factors = {
            (r["distributor"], r["llf_id"], *when(r)): Fraction(r["factor"])
            for r in self.tables["line_loss_factors"]
        }
        self.rows = cache(self._rows)
        self.by_period = cache(self._by_period)
        self.units = cache(self._units)
        self.meters = cache(self._meters)
        self.classes = cache(self._classes)

    def _rows(self, table: str, day: date) -> list[Row]:
        """The rows in force on a day, oldest first."""
        rows = sorted(self.tables[table], key=lambda r: r.get("effective_from", ""))
        return [r for r in rows if in_force(r, day)]

    def _by_period(self, table: str) -> dict[tuple[date, int], list[Row]]:
        rows = defaultdict(list)
        for row in self.tables[table]:
            rows[when(row)].append(row)
        return rows

    def on(self, table: str, period: Period) -> list[Row]:
        """The rows of a half-hourly table for one period."""
        return self.by_period(table)[period.day, period.number]

    def day_type(self, day: date) -> str:
        holiday = day in BANK_HOLIDAYS
        for row in self.tables["bank_holidays"]:
            if row["settlement_date"] == str(day):
                holiday = row.get("cancelled") != "true"
        if day.weekday() == 6 or holiday:
            return "sunday"
        return "saturday" if day.weekday() == 5 else "working"

    def working(self, day: date) -> bool:
        return self.day_type(day) == "working"

    def previous_like_day(self, day: date) -> date:
        earlier = (day - back * DAY for back in range(1, 30))
        return next(d for d in earlier if self.day_type(d) == self.day_type(day))

    def _units(self, day: date) -> dict[str, Row]:
        return {unit["bm_unit_id"]: unit for unit in self.rows("bm_units", day)}

    def leads(self, party_id: str, unit: str, day: date) -> bool:
        return self.units(day).get(unit, {}).get("party_id") == party_id

    def has_role(self, party_id: str, role: str, day: date) -> bool:
        """A role with no dates has no limit."""
        (party,) = (p for p in self.tables["parties"] if p["party_id"] == party_id)
        spells = [
            r for r in self.tables["party_roles"] if (r["party_id"], r["role"]) == (party_id, role)
        ]
        in_date = not spells or any(in_force(spell, day) for spell in spells)
        return role in party["roles"].split() and in_date

    def parameter(self, name: str, day: date) -> str:
        return (UNSET | {r["name"]: r["value"] for r in self.rows("parameters", day)})[name]

    def _meters(self, day: date) -> dict[str, Row]:
        """Every MSID and AMSID of a day. An MSID is in a BM Unit of its Supplier (3.7.3)."""
        base = {
            (u["party_id"], u["gsp_group"]): u["bm_unit_id"]
            for u in self.rows("bm_units", day)
            if u["type"] == "base"
        }
        meters = {}
        for m in self.rows("metering_systems", day):
            unit = m["bm_unit_id"]
            if not self.leads(m["supplier_id"], unit, day):
                unit = base[m["supplier_id"], m["gsp_group"]]
            meters[m["msid"]] = m | {"bm_unit_id": unit, "distributor": m["msid"][:2]}
        for asset in self.rows("assets", day):
            for direction in ("import", "export"):
                if amsid := asset[f"{direction}_amsid"]:
                    meters[amsid] = asset | {
                        "direction": direction,
                        "segment": "advanced",
                        "distributor": asset["boundary_msids"][:2],
                    }
        return meters

    def loss_factor(self, meter: Row, period: Period) -> Fraction:
        key = (meter["distributor"], meter["llf_id"], period.day, period.number)
        return self.loss_factors.get(key, Fraction(1))

    def default_quality(self, meter: Row, day: date) -> str:
        return self.parameter(f"default_{meter['direction']}_quality", day)

    def _classes(self, day: date) -> dict[tuple[str, ...], Row]:
        latest = {c["ccc_id"]: c for c in self.rows("consumption_component_classes", day)}
        return {
            (c["segment"], c["direction"], c["connection_type"], c["component"], quality): c
            for c in latest.values()
            for quality in c["qualities"].split()
        }

    def class_of(self, meter: Row, component: str, quality: str, day: date) -> Row:
        kind = (meter["segment"], meter["direction"], meter["connection_type"])
        return self.classes(day)[*kind, component, quality]


def when(row: Row) -> tuple[date, int]:
    return date.fromisoformat(row["settlement_date"]), int(row["settlement_period"])
