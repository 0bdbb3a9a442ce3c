"""The file store: a local folder or any fsspec URL, such as s3://bucket/path."""

import io
import os
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl
import xxhash

from registers import file_systems

#: The layout of stored files. Each carries it, and a later one is refused.
FORMAT_VERSION = 1
VERSION_KEY = "settlement_portal.format_version"
ROW_GROUP = 2**16
#: Where the sweep keeps, for a week, files that nothing seemed to need. They can still be read.
SET_ASIDE = "set-aside"


class StoreError(Exception):
    """A stored file is missing, damaged or from a later release."""


@dataclass(frozen=True)
class StoredFile:
    """A file, named by its content so that writing it twice does no harm."""

    path: str
    checksum: str
    rows: int

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def checksum(data: bytes) -> str:
    return xxhash.xxh3_128_hexdigest(data)


def refuse_if_later(stored: StoredFile, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{stored.path} is in format {version}, and this release reads formats up to "
            f"{FORMAT_VERSION}. Upgrade Settlement Portal."
        )


class Store:
    def __init__(self, url: str, *, durable: bool = True) -> None:
        self.durable = durable
        self.fs, self.root = file_systems.open_url(url)
        self.is_local = "file" in self.fs.protocol

    def write(self, folder: str, frame: pl.DataFrame) -> StoredFile:
        buffer = io.BytesIO()
        frame.write_parquet(
            buffer,
            compression="lz4",
            statistics=False,
            row_group_size=ROW_GROUP,
            metadata={VERSION_KEY: str(FORMAT_VERSION)},
        )
        return self.write_bytes(folder, "parquet", buffer.getvalue(), len(frame))

    def write_bytes(self, folder: str, extension: str, data: bytes, rows: int = 0) -> StoredFile:
        digest = checksum(data)
        stored = StoredFile(f"{folder}/{digest}.{extension}", digest, rows)
        self.put(stored.path, data, durable=self.durable)
        return stored

    def scan(self, stored: StoredFile) -> pl.LazyFrame:
        data = self.read_bytes(stored)
        refuse_if_later(stored, int(pl.read_parquet_metadata(data)[VERSION_KEY]))
        return pl.scan_parquet(data)

    def read(self, stored: StoredFile, columns: Sequence[str] = ("*",)) -> pl.DataFrame:
        return self.scan(stored).select(columns).collect()

    def read_bytes(self, stored: StoredFile) -> bytes:
        data = self.get(stored.path) or self.get(f"{SET_ASIDE}/{stored.path}")
        if data is None or checksum(data) != stored.checksum:
            fault = "is missing" if data is None else "is damaged: its checksum is wrong"
            raise StoreError(f"The stored file {stored.path} {fault}. Restore it from a backup.")
        return data

    def get(self, path: str) -> bytes | None:
        try:
            data: bytes = self.fs.cat_file(f"{self.root}/{path}")
        except FileNotFoundError:
            return None
        return data

    def put(self, path: str, *pieces: bytes | memoryview, durable: bool) -> None:
        """Write a file so that it is seen whole or not at all, and if durable, outlasts a crash."""
        if not self.is_local:
            self.fs.pipe_file(f"{self.root}/{path}", b"".join(pieces))
            return
        target = Path(self.root, path)
        target.parent.mkdir(parents=True, exist_ok=True)
        descriptor, partial = tempfile.mkstemp(dir=target.parent, suffix=".partial")
        try:
            with os.fdopen(descriptor, "wb") as stream:
                stream.writelines(pieces)
                if durable:
                    stream.flush()
                    os.fsync(descriptor)
            Path(partial).replace(target)
        except BaseException:
            Path(partial).unlink(missing_ok=True)
            raise
        if durable:
            folder = os.open(target.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
