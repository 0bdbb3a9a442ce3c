"""Intermediate frames, kept under a key that names all they depend on.

Workers hand one another their parts of a run this way, and later runs save work by it. Any of it
may be deleted: what is absent or damaged is worked out again.
"""

import io
import json
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import polars as pl

from calculations.store.files import Store, checksum

FOLDER = "workings"
CHECKSUM_BYTES = 32
LENGTH_BYTES = 8


def key_for(kind: str, *depends_on: object) -> str:
    return f"{kind}/{checksum(json.dumps(depends_on, default=str).encode())}"


def remember(store: Store, key: str, frames: Sequence[pl.DataFrame]) -> None:
    pieces = []
    for frame in frames:
        piece = frame.write_ipc(None, compression="uncompressed").getvalue()
        pieces += [len(piece).to_bytes(LENGTH_BYTES), piece]
    body = b"".join(pieces)
    store.put(f"{FOLDER}/{key}", checksum(body).encode() + body, durable=False)


def recall(store: Store, key: str) -> list[pl.DataFrame] | None:
    data = store.get(f"{FOLDER}/{key}")
    if data is None or checksum(data[CHECKSUM_BYTES:]).encode() != data[:CHECKSUM_BYTES]:
        return None
    stream, frames = io.BytesIO(data), []
    stream.seek(CHECKSUM_BYTES)
    while length := int.from_bytes(stream.read(LENGTH_BYTES)):
        frames.append(pl.read_ipc(stream.read(length)))
    return frames


def forget(store: Store, kind: str = "", older_than: timedelta = timedelta(0)) -> None:
    """Delete the workings of one kind, or of all."""
    cutoff = datetime.now(UTC) - older_than
    for path in store.fs.find(f"{store.root}/{FOLDER}/{kind}"):
        if store.fs.modified(path) <= cutoff:
            store.fs.rm_file(path)


def holds(store: Store, key: str) -> bool:
    return bool(store.fs.exists(f"{store.root}/{FOLDER}/{key}"))
