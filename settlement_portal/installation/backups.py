"""Back up and restore the database and the store together.

A backup is a folder: `database.dump`, `store/`, `secret_key` and, written last, `backup.json`
with the SHA-256 of each. Stored files are written before the rows that list them, never change, and
outlast those rows by a week. So those present after the dump should include each one that it refers
to, and both a backup and a restore confirm that they do.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from django.conf import settings
from django.db import connection
from django.utils import timezone
from fsspec.implementations.local import LocalFileSystem

from calculations.ingest.storage import store
from calculations.ingest.sweeping import STORED_PATH
from calculations.store import work_cache
from calculations.store.files import SET_ASIDE, Store
from registers import file_systems
from settlement_portal import __version__
from settlement_portal.errors import CannotProceed
from settlement_portal.installation import identity, listed_files, upgrades
from settlement_portal.servers import clients

FORMAT_VERSION = 1
MANIFEST = "backup.json"
DUMP = "database.dump"
KEY = "secret_key"
STORE = "store"
FAULTS_NAMED = 10


def back_up(folder: Path, *, link: bool = False, allow_missing: bool = False) -> int:
    """Write a backup to a new folder, and return how many stored files it holds.

    With `link`, local files are hard-linked: that guards against deletion, not a failing disk.
    """
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise CannotProceed(f"{folder} already exists. Name a new or empty folder.")
    if folder.resolve().is_relative_to(settings.STORE_URL):
        raise CannotProceed(f"{folder} is inside the store. Name a folder outside it.")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        _touch_private(folder / DUMP)
        options = ["--format=custom", "--compress=1", f"--file={folder / DUMP}"]
        clients.wait(clients.start("pg_dump", *options))
        count = _copy_store(folder / STORE, link=link)
        outcome = (
            f"No backup was taken. Copy them into {settings.STORE_URL} from an earlier backup. If "
            "they are lost for good, `backup --allow-missing` keeps the rest."
        )
        _require_whole(folder, outcome, allow_missing=allow_missing)
        _touch_private(folder / KEY).write_text(f"{settings.SECRET_KEY}\n")
        _write_manifest(folder)
    except BaseException:
        shutil.rmtree(folder / STORE, ignore_errors=True)
        for name in (DUMP, KEY, MANIFEST):
            (folder / name).unlink(missing_ok=True)
        raise
    return count


def restore(folder: Path, *, allow_missing: bool = False) -> dict[str, Any]:
    """Fill an empty database and the store from a backup, and return its manifest.

    The database goes last, in one transaction, so an interrupted restore can be run again.
    """
    manifest = _read_manifest(folder)
    unfit = _check_files(folder, manifest["files"], allow_missing=allow_missing)
    if "django_migrations" in connection.introspection.table_names():
        raise CannotProceed(
            "This database is already in use, and a restore never overwrites one. Set "
            "SETTLEMENT_PORTAL_HOME to a new folder, or DATABASE_URL to an empty database."
        )
    outcome = "Nothing was restored. Use another backup, or --allow-missing to restore the rest."
    _require_whole(folder, outcome, allow_missing=allow_missing)
    _require_free_store(manifest)
    files, root = file_systems.open_url(settings.STORE_URL)
    if manifest.get("identity"):
        identity.mark_store(manifest["identity"])
    for name in manifest["files"]:
        if name.startswith(f"{STORE}/") and name not in unfit:
            target = f"{root}/{name.removeprefix(f'{STORE}/')}"
            if isinstance(files, LocalFileSystem):
                Path(target).parent.mkdir(parents=True, exist_ok=True)
            files.put_file(str(folder / name), target)
    _touch_private(settings.HOME.path / KEY).write_text((folder / KEY).read_text())
    os.sync()
    _load_dump(folder / DUMP)
    return manifest


def _copy_store(target: Path, *, link: bool) -> int:
    files, root = file_systems.open_url(settings.STORE_URL)
    target.mkdir(mode=0o700)
    # What a sweep takes away during the first pass is found, set aside, by the second.
    for folder in (root, f"{root}/{SET_ASIDE}"):
        files.invalidate_cache()
        for source in files.find(folder):
            name = PurePosixPath(source).relative_to(root)
            copy = target / name
            if name.parts[0] == work_cache.FOLDER or name.suffix == ".partial" or copy.exists():
                continue
            if str(name) == identity.FILE:  # the manifest has it
                continue
            copy.parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):  # swept, or an upload that has been dealt with
                if not (link and isinstance(files, LocalFileSystem) and _link(source, copy)):
                    files.get_file(source, str(copy))
    return sum(path.is_file() for path in target.rglob("*"))


def _link(source: str, copy: Path) -> bool:
    with suppress(OSError):  # another disk
        copy.hardlink_to(source)
    return copy.exists()


def _touch_private(path: Path) -> Path:
    path.touch(mode=0o600)
    return path


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_manifest(folder: Path) -> None:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    manifest = {
        "format_version": FORMAT_VERSION,
        "release": __version__,
        "taken_at": timezone.now().isoformat(timespec="seconds"),
        "files": {path.relative_to(folder).as_posix(): _checksum(path) for path in paths},
        "identity": ours.identity if (ours := identity.of_database()) else None,
    }
    if not settings.HOME.is_throwaway:
        os.sync()
    with (folder / MANIFEST).open("w") as file:
        file.write(json.dumps(manifest, indent=1) + "\n")
        file.flush()
        os.fsync(file.fileno())


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text())
        version, names = int(manifest["format_version"]), set(manifest["files"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise CannotProceed(
            f"{folder} is not a finished backup: its {MANIFEST} is missing or damaged."
        ) from error
    if version > FORMAT_VERSION or upgrades.is_later(manifest.get("release", "")):
        raise CannotProceed(
            f"The backup was taken by release {manifest.get('release')}, and this is "
            f"{__version__}. Install that release or a later one."
        )
    strays = [name for name in names if {"", ".."} & set(name.split("/"))]
    if strays or not {DUMP, KEY} <= names:
        raise CannotProceed(f"{folder / MANIFEST} does not list the files of a backup.")
    return manifest


def _check_files(folder: Path, checksums: dict[str, str], *, allow_missing: bool) -> set[str]:
    """The stored files that are to be left out. Nothing can stand in for the dump or the key."""
    faults = {}
    for name, expected in checksums.items():
        if not (folder / name).is_file():
            faults[name] = f"{folder / name} is missing."
        elif _checksum(folder / name) != expected:
            faults[name] = f"{folder / name} is damaged: its checksum is wrong."
    is_fatal = bool(faults.keys() & {DUMP, KEY})
    if is_fatal or (faults and not allow_missing):
        cure = "Use another backup" + ("." if is_fatal else ", or --allow-missing for the rest.")
        raise CannotProceed("\n".join([*faults.values(), f"Nothing was restored. {cure}"]))
    for fault in faults.values():
        print(f"{fault} It is left out.", file=sys.stderr)
    return set(faults)


def _require_whole(folder: Path, outcome: str, *, allow_missing: bool) -> None:
    """Hold a backup's stored files to what its own dump lists."""
    tables = [f"--table={table}" for table in listed_files.listing_columns()]
    rows = clients.wait(clients.read_dump(folder / DUMP, "--data-only", *tables))
    listed = listed_files.in_dump(rows.decode(errors="replace").split("\n"))
    faults = list(listed_files.faults(Store(str(folder.absolute() / STORE)), listed))
    if not faults:
        return
    lines = [f"Stored files that the database lists are missing or damaged: {len(faults):,}."]
    lines += [f"  {fault}" for fault in faults[:FAULTS_NAMED]]
    lines += [f"  {len(faults) - FAULTS_NAMED:,} more."] if faults[FAULTS_NAMED:] else []
    if not allow_missing:
        raise CannotProceed("\n".join([*lines, outcome]))
    print(*lines, "The backup is not whole.", sep="\n", file=sys.stderr)


def _require_free_store(manifest: dict[str, Any]) -> None:
    """A store that is in use may be restored into only from a backup of it."""
    marked = identity.of_store()
    if marked is None or marked == manifest.get("identity"):
        return
    kept = {name.removeprefix(f"{STORE}/") for name in manifest["files"]}
    held = listed_files.held_by(store())
    if not identity.is_most_of(set(filter(STORED_PATH.fullmatch, kept)), held):
        raise identity.Mismatch(
            f"The store {settings.STORE_URL} belongs to another installation. Nothing was "
            "restored. Name a new home, and a new SETTLEMENT_PORTAL_STORE_URL if that is set."
        )


def _load_dump(dump: Path) -> None:
    """Pipe the dump through psql, less the one setting that servers before 17 do not know."""
    options = ["--no-owner", "--no-privileges", "--no-comments", "--single-transaction"]
    reader = clients.read_dump(dump, *options)
    writer = clients.start("psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", stdin=subprocess.PIPE)
    assert reader.stdout is not None
    assert writer.stdin is not None
    with suppress(BrokenPipeError), reader.stdout:
        for line in reader.stdout:
            if line.startswith(b"SET transaction_timeout"):
                break
            writer.stdin.write(line)
        shutil.copyfileobj(reader.stdout, writer.stdin)
    clients.wait(writer)
    clients.wait(reader)
