"""Pins a run's inputs: the registers as Parquet, refreshed only where they have changed."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import date, datetime

import polars as pl
from django.db import connection, transaction
from django.db.models import Max, QuerySet
from django.db.models.expressions import RawSQL

from calculations.engine.inputs import WHOLE, Inputs, Pins
from calculations.engine.settlement import RESULT_TABLES
from calculations.ingest.storage import store
from calculations.models.stored_files import ReadingFile, Snapshot
from calculations.rules.supplier_volumes.load_shapes import DAYS_IN_YEAR
from calculations.store import loss_factors, registrations
from calculations.store.files import StoredFile
from calculations.store.registrations import Part
from calculations.version import code_version
from registers import frames
from registers.domain import calendar
from registers.domain.tables import TABLES
from registers.models.records import MODELS
from registers.models.submissions import Change
from registers.models.tables.metering import MeteringSystem
from registers.operations.tables import starter

METERS = "metering_systems"
#: Rolling annual totals look back furthest, and their first day may take the like day before it.
READINGS_LOOK_BACK = (DAYS_IN_YEAR + 7) * calendar.DAY
PINNED_WHOLE = tuple(table.name for table in TABLES.values() if table.pinned_whole)
#: An amendment holds its rows in memory. With more than this, the whole register is read again.
MOST_METERS_AMENDED = 2_000_000


@dataclass(frozen=True)
class Touch:
    """The latest Change to one range of days of a table."""

    first_day: date | None
    last_day: date | None
    change_id: int
    at: datetime

    def covers(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)


def pin(day: date, run_type: str = "SF") -> tuple[Pins, int]:
    """Everything a run of the day may read, as of one instant, and the last Change by then."""
    snapshots = Snapshots()
    try:
        with _one_instant():
            return snapshots.pin(day, run_type), Change.objects.aggregate(
                last=Max("id", default=0)
            )["last"]
    finally:
        # Outside that transaction, where another run making the same snapshot would be a conflict.
        Snapshot.objects.bulk_create(snapshots.made, ignore_conflicts=True)


def current_inputs(day: date, run_type: str = "SF") -> Inputs:
    """The inputs that a run of the day would have if it started now."""
    return Inputs(store(), pin(day, run_type)[0])


@contextmanager
def _one_instant() -> Iterator[None]:
    outermost = not connection.in_atomic_block
    with transaction.atomic():
        if outermost:
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield


class Snapshots:
    def __init__(self) -> None:
        self.store = store()
        self.made: list[Snapshot] = []
        self.touches: dict[str, list[Touch]] = defaultdict(list)

    def pin(self, day: date, run_type: str) -> Pins:
        ranges = Change.objects.exclude(table="readings").values_list(
            "table", "first_day", "last_day"
        )
        for table, *touch in ranges.annotate(Max("id"), Max("submission__submitted_at")):
            self.touches[table].append(Touch(*touch))

        # Profiles of output run across midnight, so a day's neighbours are pinned with it.
        near = calendar.days(day - calendar.DAY, day + calendar.DAY)
        tables = self.tables({name: near for name in MODELS if name != METERS})
        readings = ReadingFile.objects.by_day(day - READINGS_LOOK_BACK, day + calendar.DAY)
        days = {d for utc_day in readings for d in (utc_day, utc_day + calendar.DAY)}
        versions = {d: self.registration_version(d) for d in days}
        years = range((day - READINGS_LOOK_BACK).year, (day + calendar.DAY).year + 1)
        pins = Pins(
            day,
            run_type,
            code_version(),
            tables,
            self.registrations(),
            readings,
            versions,
            bank_holidays=tuple(sorted(d for year in years for d in calendar.bank_holidays(year))),
            result_tables=tuple(RESULT_TABLES),
            starter_submissions=tuple(starter.submissions()),
        )

        reference_days = Inputs(self.store, pins).parameters.ncsp_reference_days
        if "emr_declarations" in tables:
            since = day - reference_days * calendar.DAY
            tables |= self.tables({"line_loss_factors": calendar.days(since, day)})
        return pins

    def version(self, table: str, day: date | None = None) -> int:
        """The last Change to a table or to one day of it, or 0 if there has been none."""
        touches = self.touches[table]
        return max((t.change_id for t in touches if day is None or t.covers(day)), default=0)

    def registration_version(self, day: date) -> str:
        touches = (*self.touches[METERS], *self.touches["shared_meters"])
        last = max((t for t in touches if t.covers(day)), key=lambda t: t.change_id, default=None)
        # The id says which is last. The time only marks an id that a restore has used again.
        return f"{last.change_id} {last.at.isoformat()}" if last else ""

    def tables(self, days: dict[str, list[date]]) -> dict[str, dict[str, StoredFile]]:
        """A snapshot of each table: for each of its days if it is kept by day, or else whole."""
        wanted = {}
        for name in days:
            by_day = "settlement_date" in TABLES[name].schema and name not in PINNED_WHOLE
            for day in days[name] if by_day else [None]:
                if change_id := self.version(name, day):
                    wanted[name, str(day or WHOLE), change_id] = day
        stored = Snapshot.objects.filter(
            change_id__in={key[2] for key in wanted}, part__in={key[1] for key in wanted}
        )
        held = {(s.table, s.part, s.change_id): s.files for s in (*stored, *self.made)}

        tables: dict[str, dict[str, StoredFile]] = {}
        for (name, part, change_id), day in wanted.items():
            fields = held.get((name, part, change_id))
            if fields is None:
                fields = self._write(name, day).as_json()
                self.made.append(Snapshot(table=name, part=part, change_id=change_id, files=fields))
            if fields["rows"]:
                tables.setdefault(name, {})[part] = StoredFile(**fields)
        return tables

    def _write(self, table: str, day: date | None) -> StoredFile:
        if table == loss_factors.TABLE and day:
            return loss_factors.write(self.store, *frames.loss_factors_on(day))
        rows = MODELS[table].objects.filter(**({"settlement_date": day} if day else {}))
        frame = frames.read(table, rows).sort(TABLES[table].key)
        return self.store.write(f"snapshots/{table}", frame)

    def registrations(self) -> list[Part]:
        change_id = self.version(METERS)
        before = Snapshot.objects.filter(table=METERS).order_by("change_id").last()
        parts = [Part.from_json(part) for part in before.files] if before else []
        if before and before.change_id == change_id:
            return parts

        amended = self._amended(parts, before.change_id) if before else None
        parts = amended or registrations.write(self.store, frames.chunks(METERS))
        self.made.append(
            Snapshot(table=METERS, change_id=change_id, files=list(map(asdict, parts)))
        )
        return parts

    def _amended(self, parts: list[Part], change_id: int) -> list[Part] | None:
        """A snapshot brought up to date, or None if it is better made again."""
        if any(part.meters.rows > 2 * registrations.ROWS_PER_PART for part in parts):
            return None
        changes = Change.objects.filter(table=METERS, id__gt=change_id)
        all_listed = not changes.filter(meters=None).exists()
        most = min(MOST_METERS_AMENDED, _rows_in(parts) // 4)
        msids = _listed(changes) if all_listed else _written_by(changes, most)
        if msids is None:
            return None
        # As one array, since Django is slow to prepare many parameters.
        wanted = RawSQL("SELECT unnest(%s::text[])", ["{" + ",".join(msids) + "}"])
        rows = frames.read(METERS, MeteringSystem.objects.filter(msid__in=wanted))
        parts = registrations.amend(self.store, parts, msids, rows)
        # History knows only what was done through `submit`.
        return parts if all_listed or _rows_in(parts) == MeteringSystem.objects.count() else None


def _rows_in(parts: list[Part]) -> int:
    return sum(part.meters.rows for part in parts)


def _listed(changes: QuerySet[Change]) -> list[str] | None:
    """The MSIDs that these notes name, or None if they are too many."""
    msids: set[str] = set()
    for meters in changes.values_list("meters", flat=True):
        msids.update(meters or ())
        if len(msids) > MOST_METERS_AMENDED:
            return None
    return sorted(msids)


def _written_by(changes: QuerySet[Change], most: int) -> list[str] | None:
    """The MSIDs of the rows that these notes' submissions wrote or superseded, up to `most` rows.

    No index leads to a submission's rows, so this scans the register inside PostgreSQL.
    """
    history = MeteringSystem.pgh_event_model._meta.db_table
    sql = f"""SELECT msid FROM {history} WHERE superseded_by = ANY(%(ids)s::bigint[])
        UNION ALL SELECT msid FROM {METERS} WHERE submission_id = ANY(%(ids)s::bigint[])
        LIMIT {most + 1}"""
    ids = list(changes.values_list("submission_id", flat=True).distinct())
    found = pl.concat(frames.select(sql, pl.Schema({"msid": pl.String}), {"ids": ids}))["msid"]
    return found.unique().sort().to_list() if len(found) <= most else None
