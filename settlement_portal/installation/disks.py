"""The disks that this machine writes the installation's files to."""

import os
import shutil
import tempfile
from pathlib import Path

from django.conf import settings

from calculations.ingest.storage import store


def places() -> dict[str, Path]:
    """Uploads and large loads pass through the temporary folder."""
    found = {"home": settings.HOME.path, "temporary": Path(tempfile.gettempdir())}
    if (files := store()).is_local:
        found["store"] = Path(files.root)
    return {name: path for name, path in found.items() if path.exists()}


def free_bytes() -> dict[str, int]:
    return {name: shutil.disk_usage(path).free for name, path in places().items()}


def nearly_full() -> dict[str, int]:
    """The places that have less room than they should, with the bytes that they have."""
    least = settings.LEAST_FREE_MB * 1_000_000
    return {name: free for name, free in free_bytes().items() if free < least}


def require_room() -> None:
    """Raise OSError for a disk that is nearly full, or that will not take a file at all."""
    for name, free in nearly_full().items():
        raise OSError(f"The {name} folder's disk has {free // 1_000_000:,} MB free.")
    for path in places().values():  # a quota or a read-only disk shows only in a write
        with tempfile.TemporaryFile(dir=path, suffix=".partial", buffering=0) as probe:
            os.write(probe.fileno(), bytes(4096))


def advice() -> str:
    """For a write that failed for want of room. The error seldom says where."""
    paths = places()
    free = [f"{paths[name]} has {n // 1_000_000:,} MB" for name, n in free_bytes().items()]
    return f"Of free space, {', '.join(free)}. Make room, then run the command again."
