"""An upload's life: kept in the store, checked by a dry run, and saved once it is confirmed.

The file is read afresh for each step, so what is saved has passed the rules as they stand then.
"""

import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from datetime import timedelta
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import IO, Any
from uuid import UUID

import polars as pl
from django.conf import settings
from django.core.cache import cache
from django.db import transaction
from django.utils import timezone
from import_export.results import RowResult

from registers import column_choices, file_systems, files
from registers.actors import Actor
from registers.domain.batches import ROW, Batch, FileColumn
from registers.domain.faults import Fault, Refused
from registers.domain.tables import TABLES
from registers.files.faults import UnclearColumns
from registers.files.meters.spare_columns import NO_READINGS
from registers.files.options import REPEATABLE
from registers.models.uploads import Upload
from registers.operations import attempts
from registers.operations.notifications import notify_analysts
from registers.operations.outcomes import Outcome, outcome_of, outcome_of_faults
from registers.operations.sql import turn
from registers.pages.common.words import show
from registers.pages.editing import impact
from registers.pages.uploading import saved_rows
from registers.resources import IMPORT_TYPES, UNSTATED, TableResource

KEPT_FOR = timedelta(days=14)
PREVIEW_ROWS = 200
WORKING = (Upload.Status.CHECKING, Upload.Status.SAVING)
NO_ROWS = (
    "The file has no rows to save. Add them under the header. A template's rows that begin "
    '"# Help" or "# Example" are never read.'
)

logger = logging.getLogger(__name__)


def receive(content: IO[bytes], actor: Actor, **details: Any) -> Upload:
    """Put a file in the store, where every worker can reach it."""
    upload = Upload(
        user=actor.user, by_bscco=actor.is_bscco, party_ids=sorted(actor.party_ids), **details
    )
    upload.options = column_choices.remembered(upload) | upload.options
    system, stored = file_systems.open_url(_url(upload))
    if "file" in system.protocol:
        Path(stored).parent.mkdir(parents=True, exist_ok=True)
        with Path(stored).open("wb") as copy:
            shutil.copyfileobj(content, copy)
    else:  # from a file, which can be sent again if the connection drops
        with NamedTemporaryFile() as spooled:
            shutil.copyfileobj(content, spooled)
            spooled.flush()
            system.put_file(spooled.name, stored)
    upload.save()
    return upload


def move_on(upload: Upload, to: Upload.Status, *, when: list[Upload.Status], **more: Any) -> bool:
    """Change its status, unless a second click or another tab has got there first."""
    with transaction.atomic():
        free = Upload.objects.select_for_update(skip_locked=True)
        found = free.filter(pk=upload.pk, status__in=when, has_file=True).first()
        return bool(found and Upload.objects.filter(pk=found.pk).update(status=to, **more))


def process(upload_id: UUID | str) -> None:
    """Do the step that an upload is waiting for. Safe to call twice, or twice at once.

    If the store or the database is away or busy it goes on waiting, for `tend_uploads`.
    """
    work = f"upload {upload_id}"
    with turn(work) as ours:
        if not ours:
            return
        try:
            with attempts.attempt(work):
                _process(upload_id)
        except attempts.GivenUp as error:
            _give_up(upload_id, str(error))
            attempts.forget(work)
        except Exception as error:
            if not _may_pass(error):
                raise
            logger.warning("Upload %s will be tried again: %s", upload_id, error)


def _may_pass(error: Exception) -> bool:
    return isinstance(error, file_systems.StoreUnavailable) or attempts.is_outage(error)


@transaction.atomic
def _give_up(upload_id: UUID | str, why: str) -> None:
    for upload in Upload.objects.filter(pk=upload_id, status__in=WORKING).select_for_update():
        upload.status, upload.outcome = Upload.Status.FAILED, {"given_up": True}
        upload.save()
        subject = f"An upload of {upload.title} by {upload.user} could not be processed"
        notify_analysts(subject, f"The file has {upload.size:,} bytes. {why}")


def _process(upload_id: UUID | str) -> None:
    with transaction.atomic():
        free = Upload.objects.select_for_update(skip_locked=True)
        if (upload := free.filter(pk=upload_id, status__in=WORKING).first()) is None:
            return
        try:
            with transaction.atomic():
                upload.status, upload.outcome = _import(upload)
        except Exception as error:
            if _may_pass(error):
                raise
            logger.exception("Upload %s failed", upload.pk)
            upload.status, upload.outcome = Upload.Status.FAILED, {}
        upload.save()
    cache.delete(_progress_key(upload))
    if upload.status == Upload.Status.DONE:
        delete_file(upload)


def _import(upload: Upload) -> tuple[Upload.Status, Outcome]:
    checking = upload.status == Upload.Status.CHECKING
    resource = TableResource(TABLES[upload.table], Actor.of(upload.user), upload.party_id)
    watcher = _Watcher(upload)
    columns: list[FileColumn] = []
    asks = False
    with local_copy(upload) as path:
        try:
            batches = [watcher.watch(batch) for batch in read(upload, path, resource)]
            columns = list({c.name: c for batch in batches for c in batch.columns}.values())
        except Refused as refusal:
            # As a batch, so that its refusal is logged as others are.
            batches = [Batch.refusing(resource.table, upload.name, refusal.faults)]
            if isinstance(refusal, UnclearColumns):
                columns = refusal.columns
                asks = any(
                    fault.kind in ("header", "not a table") and fault.message != NO_READINGS
                    for fault in refusal.faults
                )
        how: dict[str, Any] = {"end_left_out": upload.end_left_out}
        if not checking:
            previewed = upload.outcome.get("impact", {}).get("fingerprint", "")
            how |= {"expecting": previewed, "received_at": upload.confirmed_at}
        result = resource.import_data(batches, dry_run=checking, reason=upload.reason, how=how)
    if any(fault.kind == "stale" for fault in result.faults):
        upload.status = Upload.Status.CHECKING
        status, outcome = _import(upload)
        return status, outcome | {"stale": result.faults[0].message}
    reading = {"columns": list(map(asdict, columns)), "asks": asks and bool(columns)}
    if result.receipt is None or not sum(watcher.counts.values()):
        faults = [_by_own_header(fault, columns) for fault in result.faults]
        faults = faults or [Fault(NO_ROWS, upload.name, kind="no rows")]
        notes = [note for batch in batches for note in batch.notes]
        return Upload.Status.REFUSED, outcome_of_faults(faults) | reading | {"notes": notes}
    outcome = outcome_of(result.receipt)
    if not checking:
        dropped = upload.outcome.get("impact", {}).get("dropped", [])
        outcome["notes"] += dropped[: impact.DROPPED_NAMED]
        if (first := watcher.first_rows.get(upload.table)) is not None and not outcome["claim"]:
            count, actor = sum(watcher.counts.values()), Actor.of(upload.user)
            outcome |= saved_rows.links(upload.table, first, count, result.receipt, actor)
        return Upload.Status.DONE, outcome
    for table in outcome["tables"]:
        name = table["name"]
        if not result.rows_of(name) and name in watcher.first_rows:
            result.append_rows(name, watcher.first_rows[name])
        table |= _sample(result.rows_of(name)[:PREVIEW_ROWS])
    shown = impact.shown(result.receipt.impact)
    return Upload.Status.READY, impact.without_repeats(outcome, shown) | reading | {"impact": shown}


def _by_own_header(fault: Fault, columns: list[FileColumn]) -> Fault:
    """A register's rule names the table's column, which the user knows by their own header."""
    own = [column.name for column in columns if column.column == fault.column]
    is_named = fault.kind == "header" or any(column.name == fault.column for column in columns)
    return (
        replace(fault, column=own[0]) if fault.column and len(own) == 1 and not is_named else fault
    )


def _sample(results: Sequence[RowResult]) -> dict[str, Any]:
    """Rows in words, less the sender's own login and the columns that are empty in all of them."""
    words = {import_type: word for word, import_type in IMPORT_TYPES.items()}
    rows = [
        result.row_values | {"outcome": words.get(result.import_type), "submitted_by": None}
        for result in results
    ]
    names = rows[0] if rows else ()
    filled = [name for name in names if any(row[name] is not None for row in rows)]
    columns = sorted(filled, key=lambda name: (name != ROW, name != "outcome"))
    cells = [[show(row[name]) for name in columns] for row in rows]
    return {"columns": columns, "rows": cells}


def read(upload: Upload, path: Path, resource: TableResource) -> list[Batch]:
    options = files.ReadOptions.from_json(upload.options)
    return files.read(
        path,
        name=upload.name,
        table=resource.table,
        options=options,
        defaults=UNSTATED | resource.implied,
    )


class _Watcher:
    """Sees the rows go by, to report progress and keep the first for the preview."""

    def __init__(self, upload: Upload) -> None:
        self.key = _progress_key(upload)
        self.first_rows: dict[str, pl.DataFrame] = {}
        self.counts: dict[int, int] = {}
        cache.set(self.key, 0, KEPT_FOR.total_seconds())

    def watch(self, batch: Batch) -> Batch:
        def chunks() -> Iterator[pl.DataFrame]:
            self.counts[id(batch)] = 0
            for chunk in batch.chunks():
                self.first_rows.setdefault(batch.table.name, chunk.head(PREVIEW_ROWS).rechunk())
                self.counts[id(batch)] += len(chunk)
                cache.set(self.key, sum(self.counts.values()), KEPT_FOR.total_seconds())
                yield chunk

        return replace(batch, chunks=chunks)


def rows_read(upload: Upload) -> int | None:
    """How far the present step has got. None until a worker takes it up."""
    count: int | None = cache.get(_progress_key(upload))
    return count


def waiting() -> list[UUID]:
    return list(Upload.objects.filter(status__in=WORKING).values_list("pk", flat=True))


def remembered_options(actor: Actor, table_name: str) -> dict[str, str]:
    """The options of the user's last upload of a table that was taken, if they asked to keep them.

    The meter and its column are never kept, or one meter could be given another's readings.
    What the file's columns are is kept for the Party, by `column_choices`.
    """
    taken = Upload.objects.visible_to(actor).filter(table=table_name, status=Upload.Status.DONE)
    last, unkept = taken.first(), ("meter", "column", *REPEATABLE)
    kept = last.options if last and last.remember else {}
    return {name: value for name, value in kept.items() if name not in unkept}


@contextmanager
def local_copy(upload: Upload) -> Iterator[Path]:
    system, stored = file_systems.open_url(_url(upload))
    if "file" in system.protocol:
        yield Path(stored)
        return
    with TemporaryDirectory() as folder:
        system.get_file(stored, f"{folder}/upload")
        yield Path(folder, "upload")


def delete_file(upload: Upload) -> None:
    Upload.objects.filter(pk=upload.pk).update(has_file=False)
    system, stored = file_systems.open_url(_url(upload))
    with suppress(FileNotFoundError):
        system.rm_file(stored)


def delete_old_files() -> None:
    old = Upload.objects.filter(has_file=True, sent_at__lt=timezone.now() - KEPT_FOR)
    for upload in old.exclude(pk__in=waiting()):
        delete_file(upload)


def _url(upload: Upload) -> str:
    return f"{settings.STORE_URL}/uploads/{upload.pk}"


def _progress_key(upload: Upload) -> str:
    return f"upload:{upload.pk}:rows"
