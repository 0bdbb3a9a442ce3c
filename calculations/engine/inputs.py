"""What a run reads: stored files, pinned when it starts so that it can be repeated for ever."""

import json
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from functools import cache, cached_property
from typing import Any

import polars as pl

from calculations.rules.dated import Parameters, in_force
from calculations.store import readings, registrations
from calculations.store.buckets import EVERY_BUCKET, Buckets
from calculations.store.files import FORMAT_VERSION, Store, StoredFile, refuse_if_later
from calculations.store.readings import DayFile
from calculations.store.registrations import Part
from registers.domain import calendar
from registers.domain.tables import TABLES

#: The key of a table's snapshot when it is not cut by Settlement Day.
WHOLE = ""


@dataclass(frozen=True)
class StandIn:
    """What an analyst approved in place of a part whose aggregation failed (Annex S-3 10.1.2)."""

    buckets: Buckets
    #: The pins of the run whose aggregation serves. With none, the run goes without.
    pins: StoredFile | None

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "StandIn":
        return cls(Buckets(*fields["buckets"]), fields["pins"] and StoredFile(**fields["pins"]))


@dataclass(frozen=True)
class Pins:
    day: date
    run_type: str
    code_version: str
    #: Each table's snapshot, WHOLE or by Settlement Day. An empty one has no file.
    tables: Mapping[str, Mapping[str, StoredFile]]
    registrations: Sequence[Part]
    #: By UTC day.
    readings: Mapping[date, Sequence[DayFile]]
    #: For each Settlement Day, a text that changes when its meters' registrations do.
    registration_versions: Mapping[date, str]
    stand_ins: Sequence[StandIn] = ()

    def save(self, store: Store) -> StoredFile:
        fields = asdict(self)
        for by_day in ("readings", "registration_versions"):
            fields[by_day] = {str(day): value for day, value in fields[by_day].items()}
        text = json.dumps({"format_version": FORMAT_VERSION, **fields}, default=str, sort_keys=True)
        return store.write_bytes("pins", "json", text.encode())

    @classmethod
    def load(cls, store: Store, stored: StoredFile) -> "Pins":
        fields = json.loads(store.read_bytes(stored))
        refuse_if_later(stored, fields["format_version"])
        return cls(
            date.fromisoformat(fields["day"]),
            fields["run_type"],
            fields["code_version"],
            {
                name: {key: StoredFile(**file) for key, file in files.items()}
                for name, files in fields["tables"].items()
            },
            [Part.from_json(part) for part in fields["registrations"]],
            {
                date.fromisoformat(day): [
                    DayFile(StoredFile(**f["file"]), Buckets(*f["buckets"])) for f in files
                ]
                for day, files in fields["readings"].items()
            },
            {
                date.fromisoformat(day): text
                for day, text in fields["registration_versions"].items()
            },
            [StandIn.from_json(stand_in) for stand_in in fields["stand_ins"]],
        )


class Inputs:
    """Reads a run's pinned files, each small one once."""

    def __init__(self, store: Store, pins: Pins, *, reuse: bool = True) -> None:
        self.store, self.pins, self.day = store, pins, pins.day
        #: Whether workings kept by earlier runs may stand in for reading other days again.
        self.reuse = reuse
        self._frames: dict[StoredFile, pl.DataFrame] = {}
        self._tables: dict[tuple[str, date | None], pl.DataFrame] = {}
        self._looking_up = threading.Lock()
        self._looked_up: set[str] = set()
        self._registrations: list[pl.DataFrame] = []

    def table(self, name: str, day: date | None = None) -> pl.DataFrame:
        """A table's pinned rows with their submission_id, or just those that apply on a day."""
        if (name, day) not in self._tables:
            self._tables[name, day] = self._read_table(name, day)
        return self._tables[name, day]

    def _read_table(self, name: str, day: date | None) -> pl.DataFrame:
        files = self.pins.tables.get(name, {})
        wanted = [file for key, file in files.items() if day is None or key in (WHOLE, str(day))]
        for file in wanted:
            if file not in self._frames:
                self._frames[file] = self.store.read(file)
        nothing = _nothing(name)
        if not wanted:
            return nothing
        # A column added by a later release is empty in an earlier run's files.
        rows = pl.concat(
            [nothing, *(self._frames[file] for file in wanted)], how="diagonal_relaxed"
        )
        if day is None or WHOLE not in files:
            return rows
        return (
            rows.filter(settlement_date=day) if "settlement_date" in rows else in_force(rows, day)
        )

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters.on(self.day, self.table("parameters"))

    def registrations(self, msids: Iterable[str]) -> pl.DataFrame:
        """Every registration of some MSIDs, of any date."""
        wanted = set(msids)
        with self._looking_up:
            new = list(wanted - self._looked_up)
            if new or not self._registrations:
                found = registrations.look_up(self.store, self.pins.registrations, new)
                self._registrations.append(found)
                self._looked_up |= wanted
            known = pl.concat(self._registrations)
        return known.filter(pl.col("meter_id").is_in(list(wanted)))

    def reading_files(self, day: date, buckets: Buckets = EVERY_BUCKET) -> list[DayFile]:
        """The files that hold a Settlement Day's readings."""
        return [
            entry
            for utc_day in calendar.utc_half_hours(day)
            for entry in self.pins.readings.get(utc_day, ())
            if entry.buckets.overlaps(buckets)
        ]

    def readings(
        self,
        day: date,
        *,
        buckets: Buckets = EVERY_BUCKET,
        meters: pl.Series | None = None,
        keys: Sequence[str] = ("meter", "quality"),
    ) -> list[pl.DataFrame]:
        """A Settlement Day's readings: for each UTC day that it draws on, Wh by period's number."""
        frames = []
        for utc_day, periods in calendar.utc_half_hours(day).items():
            names = {readings.HALF_HOURS[n]: str(period) for n, period in periods.items()}
            files = self.pins.readings.get(utc_day, ())
            frame = readings.read(
                self.store, files, [*keys, *names], buckets=buckets, meters=meters
            )
            frames.append(frame.rename(names))
        return frames


@cache
def _nothing(table: str) -> pl.DataFrame:
    return pl.DataFrame(schema={**TABLES[table].schema, "submission_id": pl.Int64})
