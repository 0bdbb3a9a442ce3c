"""Intermediate frames, kept under a key that names all they depend on.

Workers hand one another their parts of a run this way, and later runs save work by it. Any of it
may be deleted: what is absent or damaged is worked out again.

A file is a series of NumPy's .npy records, and then their checksum. An array is its own record. A
frame is a record of Arrow IPC bytes. Nothing is ever pickled.
"""

import io
import json
import math
import struct
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
import xxhash
from numpy.lib import format as npy

from calculations.store.files import Store, checksum
from calculations.version import code_version

FOLDER = "workings"
DIGEST_BYTES = 16
ALIGNMENT = 8
#: The first release's header for an item. It is public, but no file is read by it.
HEADER = struct.Struct("<q8sqq")

#: The types of the records that hold another format's bytes.
_ARROW = np.dtype([("arrow", "u1")])
_JSON = np.dtype([("json", "u1")])
#: NumPy parses a header with `ast`, which early releases of Python 3.11 cannot do in two threads.
_PARSING = threading.Lock()

Item = pl.DataFrame | np.ndarray[Any, Any]


def key_for(kind: str, *depends_on: object) -> str:
    """A key that also names the running code, so that no working outlives the code that made it."""
    return f"{kind}/{checksum(json.dumps([code_version(), *depends_on], default=str).encode())}"


def remember(store: Store, key: str, items: Sequence[Item]) -> None:
    pieces = [piece for item in items for piece in _encoded(item)]
    digest = xxhash.xxh3_128()
    for piece in pieces:
        digest.update(piece)
    store.put(f"{FOLDER}/{key}", *pieces, digest.digest(), durable=False)


def recall(store: Store, key: str) -> list[Any] | None:
    content = store.get(f"{FOLDER}/{key}") or b""
    records = memoryview(content)[:-DIGEST_BYTES]
    if xxhash.xxh3_128_digest(records) != content[-DIGEST_BYTES:]:
        return None
    items: list[Item] = []
    stream = io.BytesIO(content)
    while stream.tell() < len(records):
        npy.read_magic(stream)
        with _PARSING:
            shape, _, dtype = npy.read_array_header_1_0(stream)
        # `np.load` would copy the cells. This is a view of them, and refuses Python objects.
        cells = np.frombuffer(records, dtype, math.prod(shape), stream.tell()).reshape(shape)
        stream.seek(cells.nbytes + -cells.nbytes % ALIGNMENT, io.SEEK_CUR)
        items.append(_decoded(cells))
    return items


def _encoded(item: Item) -> tuple[bytes, memoryview, bytes]:
    """A .npy header, the cells and padding. Cells are large, so they are not copied."""
    if isinstance(item, pl.DataFrame):
        cells = np.frombuffer(item.write_ipc(None, compression="lz4").getbuffer(), _ARROW)
    elif item.dtype == object:  # whole numbers too large for 64 bits, which .npy would pickle
        cells = np.frombuffer(json.dumps([item.shape, item.tolist()]).encode(), _JSON)
    else:
        cells = np.ascontiguousarray(item)
    header = io.BytesIO()
    npy.write_array_header_1_0(header, npy.header_data_from_array_1_0(cells))
    return header.getvalue(), cells.reshape(-1).view("u1").data, bytes(-cells.nbytes % ALIGNMENT)


def _decoded(cells: np.ndarray[Any, Any]) -> Item:
    if cells.dtype == _ARROW:
        return pl.read_ipc(cells.tobytes())
    if cells.dtype == _JSON:
        shape, numbers = json.loads(cells.tobytes())
        return np.array(numbers, object).reshape(shape)
    return cells


def forget(store: Store, older_than: timedelta = timedelta(0), sparing: str | None = None) -> None:
    """Delete the workings, or all but those of one kind."""
    cutoff, folder = datetime.now(UTC) - older_than, f"{store.root}/{FOLDER}"
    for path in store.fs.find(folder):
        with suppress(FileNotFoundError):  # another worker was writing or deleting it
            if not path.startswith(f"{folder}/{sparing}/") and store.fs.modified(path) <= cutoff:
                store.fs.rm_file(path)


def holds(store: Store, key: str) -> bool:
    return bool(store.fs.exists(f"{store.root}/{FOLDER}/{key}"))
