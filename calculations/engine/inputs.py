"""What a run reads: stored files, pinned when it starts so that it can be repeated for ever."""

import json
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from functools import cache, partial
from typing import Any, TypeVar

import polars as pl

from calculations.rules.dated import Parameters, in_force
from calculations.rules.supplier_volumes.subtotals import LLF_KEYS
from calculations.store import loss_factors, readings, registrations, work_cache
from calculations.store.buckets import EVERY_BUCKET, Buckets
from calculations.store.files import FORMAT_VERSION, Store, StoredFile, refuse_if_later
from calculations.store.readings import DayFile
from calculations.store.registrations import Part
from registers.domain import calendar
from registers.domain.tables import TABLES

#: The key of a table's snapshot when it is not cut by Settlement Day.
WHOLE = ""
#: The kind of workings that hold a few meters' readings from an earlier day of at least this size.
EXTRACTS, LARGE_DAY = "extracts", 100_000

T = TypeVar("T")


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
    #: The published bank holidays of the years that it may read. The first release pinned none.
    bank_holidays: Sequence[date] = ()
    #: The result tables that its code had. The first release did not list them.
    result_tables: Sequence[str] = ()
    #: The submissions whose rows are the starter set's, and so illustrative.
    starter_submissions: Sequence[int] = ()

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
            tuple(map(date.fromisoformat, fields.get("bank_holidays", ()))),
            tuple(fields.get("result_tables", ())),
            tuple(fields.get("starter_submissions", ())),
        )


class Inputs:
    """Reads a run's pinned files, each small one once."""

    def __init__(self, store: Store, pins: Pins, *, reuse: bool = True) -> None:
        self.store, self.pins, self.day = store, pins, pins.day
        #: Whether workings kept by earlier runs may stand in for reading other days again.
        self.reuse = reuse
        self._known: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}
        self._looking_up = threading.Lock()
        self._looked_up: set[str] = set()
        self._registrations: list[pl.DataFrame] = []

    def once(self, key: Hashable, work: Callable[[], T]) -> T:
        """Something that follows from these inputs alone, worked out for the first who asks."""
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._known:
                self._known[key] = work()
        known: T = self._known[key]
        return known

    def version(self, table: str, day: date | None = None) -> list[str]:
        """Text that changes whenever `table` would give other rows."""
        return sorted(file.checksum for file in self._files(table, day))

    def _files(self, table: str, day: date | None) -> list[StoredFile]:
        files = self.pins.tables.get(table, {})
        return [file for key, file in files.items() if day is None or key in (WHOLE, str(day))]

    def table(self, name: str, day: date | None = None) -> pl.DataFrame:
        """A table's pinned rows with their submission_id, or just those that apply on a day."""
        return self.once((name, day), lambda: self._read_table(name, day))

    def loss_factors(self, day: date, among: pl.DataFrame) -> pl.DataFrame:
        """A day's factors for the LLF ids of some rows, without spelling out all the others."""
        snapshots = self._snapshots(loss_factors.TABLE, day)
        if len(snapshots) == 1 and loss_factors.is_packed(snapshots[0]):
            return loss_factors.unpack(snapshots[0], among)
        return self._some_loss_factors(day, among)

    def _some_loss_factors(self, day: date, among: pl.DataFrame) -> pl.DataFrame:
        return self.table(loss_factors.TABLE, day).join(among, on=LLF_KEYS, how="semi")

    def _snapshots(self, name: str, day: date | None) -> list[pl.DataFrame]:
        return [self.once(f, partial(self.store.read, f)) for f in self._files(name, day)]

    def _read_table(self, name: str, day: date | None) -> pl.DataFrame:
        nothing = _nothing(name)
        frames = [
            loss_factors.unpack(rows) if loss_factors.is_packed(rows) else rows
            for rows in self._snapshots(name, day)
        ]
        if not frames:
            return nothing
        rows = frames[0]
        if len(frames) > 1 or rows.schema != nothing.schema:
            # A column added by a later release is empty in an earlier run's files.
            rows = pl.concat([nothing, *frames], how="diagonal_relaxed")
        if day is None or WHOLE not in self.pins.tables[name]:
            return rows
        return (
            rows.filter(settlement_date=day) if "settlement_date" in rows else in_force(rows, day)
        )

    @property
    def parameters(self) -> Parameters:
        return self.parameters_on(self.day)

    def parameters_on(self, day: date) -> Parameters:
        return self.once((Parameters, day), lambda: Parameters.on(day, self.table("parameters")))

    @property
    def holidays(self) -> calendar.Holidays:
        def work() -> calendar.Holidays:
            rows = self.table("bank_holidays").select("settlement_date", "cancelled")
            return calendar.Holidays.of(rows.iter_rows(), self.pins.bank_holidays)

        return self.once("holidays", work)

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
            read = partial(
                readings.read, self.store, files, [*keys, *names], buckets=buckets, meters=meters
            )
            if meters is None or day == self.day or sum(f.file.rows for f in files) < LARGE_DAY:
                frames.append(read().rename(names))
            else:
                asked = [f.file.checksum for f in files], keys, names, buckets, sorted(meters)
                frames.append(self._kept(work_cache.key_for(EXTRACTS, *asked), read).rename(names))
        return frames

    def _kept(self, key: str, read: Callable[[], pl.DataFrame]) -> pl.DataFrame:
        """Each day's run looks back on the same few meters, which are slow to find among many."""
        kept = (self.reuse and work_cache.recall(self.store, key)) or []
        if not kept:
            kept = [read()]
            work_cache.remember(self.store, key, kept)
        frame: pl.DataFrame = kept[0]
        return frame


@cache
def _nothing(table: str) -> pl.DataFrame:
    return pl.DataFrame(schema={**TABLES[table].schema, "submission_id": pl.Int64})
