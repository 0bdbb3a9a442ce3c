"""Intermediate frames, kept under a key that names all they depend on.

Workers hand one another their parts of a run this way, and later runs save work by it. Any of it
may be deleted: what is absent or damaged is worked out again.
"""

import json
import struct
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
import xxhash

from calculations.store.files import Store, checksum
from calculations.version import code_version

FOLDER = "workings"
DIGEST_BYTES = 16
ALIGNMENT = 8
#: An item's size in bytes, its type of cell if it is not a frame, and its shape.
HEADER = struct.Struct("<q8sqq")

Item = pl.DataFrame | np.ndarray[Any, Any]


def key_for(kind: str, *depends_on: object) -> str:
    """A key that also names the running code, so that no working outlives the code that made it."""
    return f"{kind}/{checksum(json.dumps([code_version(), *depends_on], default=str).encode())}"


def remember(store: Store, key: str, items: Sequence[Item]) -> None:
    pieces = [piece for item in items for piece in _encoded(item)]
    digest = xxhash.xxh3_128()
    for piece in pieces:
        digest.update(piece)
    store.put(f"{FOLDER}/{key}", digest.digest(), *pieces, durable=False)


def recall(store: Store, key: str) -> list[Any] | None:
    data = memoryview(store.get(f"{FOLDER}/{key}") or b"")
    digest, data = data[:DIGEST_BYTES], data[DIGEST_BYTES:]
    if xxhash.xxh3_128_digest(data) != digest:
        return None
    items: list[Item] = []
    while data:
        size, dtype, rows, columns = HEADER.unpack_from(data)
        body, data = data[HEADER.size :][:size], data[HEADER.size + size + -size % ALIGNMENT :]
        if dtype.strip() == b"|O":
            items.append(np.array(json.loads(bytes(body)), object).reshape(rows, columns))
        elif dtype.strip():
            items.append(np.frombuffer(body, dtype.strip().decode()).reshape(rows, columns))
        else:
            items.append(pl.read_ipc(bytes(body)))
    return items


def _encoded(item: Item) -> tuple[bytes, memoryview, bytes]:
    """A header, the item's bytes and padding. Cells are large, so they are not copied."""
    if isinstance(item, pl.DataFrame):
        body, dtype = item.write_ipc(None, compression="lz4").getbuffer(), ""
    elif item.dtype == object:  # whole numbers too large for 64 bits
        body, dtype = memoryview(json.dumps(item.tolist()).encode()), item.dtype.str
    else:
        body, dtype = np.ascontiguousarray(item).reshape(-1).view("u1").data, item.dtype.str
    header = HEADER.pack(len(body), dtype.encode().ljust(8), *item.shape)
    return header, body, bytes(-len(body) % ALIGNMENT)


def forget(store: Store, older_than: timedelta = timedelta(0), sparing: str | None = None) -> None:
    """Delete the workings, or all but those of one kind."""
    cutoff, folder = datetime.now(UTC) - older_than, f"{store.root}/{FOLDER}"
    for path in store.fs.find(folder):
        with suppress(FileNotFoundError):  # another worker was writing or deleting it
            if not path.startswith(f"{folder}/{sparing}/") and store.fs.modified(path) <= cutoff:
                store.fs.rm_file(path)


def holds(store: Store, key: str) -> bool:
    return bool(store.fs.exists(f"{store.root}/{FOLDER}/{key}"))
