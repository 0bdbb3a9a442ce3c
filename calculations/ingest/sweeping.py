"""Clears the store of files that nothing needs: those of refused loads, old snapshots and the like.

No writer waits for a sweep. A file is written before the row that lists it, and its name comes from
its content, so one that looks unneeded may be wanted a moment later. A sweep therefore only sets a
file aside, where it can still be read. Later sweeps put it back if anything has come to need it,
and delete it if nothing has for a week.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.apps import apps
from django.db import models
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Exists, Min, OuterRef

from calculations.ingest.storage import store
from calculations.models.stored_files import ListedFile, ReadingFile, Snapshot
from calculations.store.files import SET_ASIDE, Store, StoredFile

#: Younger files are likely to belong to work in hand.
GRACE = timedelta(days=1)
KEPT_ASIDE = timedelta(days=7)

FOLDERS = ("pins", "readings", "results", "snapshots")
STORED_PATH = re.compile(r'[^"]+/(?P<checksum>[0-9a-f]{32})\.\w+')


def sweep(now: datetime) -> Counter[str]:
    """Sweep once, and count what was done. Two sweeps must not overlap."""
    files = store()
    _forget_superseded_snapshots()
    needed = _needed(files)
    # Anything older came from another database, as when an empty one is given a store by mistake.
    founded = MigrationRecorder.Migration.objects.aggregate(at=Min("applied"))["at"]

    def is_older(path: str, age: timedelta) -> bool:
        try:
            return bool(founded < files.fs.modified(f"{files.root}/{path}") < now - age)
        except FileNotFoundError:
            return False

    done: Counter[str] = Counter()
    in_place = {path for folder in FOLDERS for path in _listing(files, folder)}
    for aside in _listing(files, SET_ASIDE):
        path = aside.removeprefix(f"{SET_ASIDE}/")
        if path in needed and path not in in_place:
            _copy(files, aside, path)  # not a move, for somebody may be about to read it there
            done["put back"] += 1
        elif is_older(aside, KEPT_ASIDE):
            files.fs.rm_file(f"{files.root}/{aside}")
            done["deleted"] += 1
    for path in sorted(in_place - needed):
        if (STORED_PATH.fullmatch(path) or path.endswith(".partial")) and is_older(path, GRACE):
            _copy(files, path, f"{SET_ASIDE}/{path}")
            files.fs.rm_file(f"{files.root}/{path}")
            done["set aside"] += 1
    return done


def _forget_superseded_snapshots() -> None:
    """Only a register's latest snapshot is pinned again. Runs list theirs for themselves."""
    later = Snapshot.objects.filter(
        table=OuterRef("table"), part=OuterRef("part"), change_id__gt=OuterRef("change_id")
    )
    Snapshot.objects.filter(Exists(later)).delete()


def _needed(files: Store) -> set[str]:
    """The files that rows name, and those that their pins name in turn.

    Pins that cannot be read raise StoreError, so nothing is swept on a guess.
    """
    needed: set[str] = set()
    waiting = set(_named_by_rows())
    while waiting:
        needed.add(path := waiting.pop())
        if path.endswith(".json") and (match := STORED_PATH.fullmatch(path)):
            pins = files.read_bytes(StoredFile(path, match["checksum"], rows=0))
            waiting |= paths_in(pins.decode()) - needed
    return needed


def file_columns() -> dict[type[models.Model], list[str]]:
    """The columns that may name a stored file: a `path`, or any JSON.

    Every model is searched, so that a new one's files are kept and backed up without its asking.
    """
    found = {
        model: [
            field.name
            for field in model._meta.fields
            if isinstance(field, models.JSONField)
            or (field.name == "path" and issubclass(model, ListedFile))
        ]
        for model in apps.get_app_config("calculations").get_models()
    }
    return {model: columns for model, columns in found.items() if columns}


def _named_by_rows() -> Iterator[str]:
    for model, columns in file_columns().items():
        rows = model._default_manager.all()
        if model is ReadingFile:
            rows = rows.filter(retired=False)
        for name in columns:
            for value in rows.values_list(name, flat=True).iterator():
                yield from [value] if name == "path" else paths_in(json.dumps(value))


def paths_in(text: str) -> set[str]:
    """The stored files that some JSON names."""
    return {string for string in text.split('"') if STORED_PATH.fullmatch(string)}


def _listing(files: Store, folder: str) -> list[str]:
    found = files.fs.find(f"{files.root}/{folder}")
    files.fs.invalidate_cache()  # or S3's client would answer later questions from this listing
    return [path.removeprefix(f"{files.root}/") for path in found]


def _copy(files: Store, source: str, target: str) -> None:
    files.put(target, files.fs.cat_file(f"{files.root}/{source}"), durable=files.durable)
