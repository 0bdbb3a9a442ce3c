"""Zip and gzip files, unpacked within limits. No name in an archive is ever used as a path."""

import errno
import gzip
import lzma
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from registers.files import limits
from registers.files.cells.text import shown
from registers.files.faults import refusal

ZIP, GZIP = b"PK", b"\x1f\x8b"
#: What people pack beside their tables.
_NOT_TABLES = {".pdf", ".doc", ".docx", ".md", ".png", ".jpg", ".jpeg", ".html", ".db", ".ini"}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, ValueError, NotImplementedError, OverflowError),
)


@dataclass(eq=False)
class Upload:
    """A file on disk. One that was unpacked is deleted when nothing refers to it any more."""

    path: Path
    #: The user's name for it.
    name: str
    archive: str = ""

    @property
    def source(self) -> str:
        return f"{self.archive}/{self.name}" if self.archive else self.name

    @property
    def names(self) -> tuple[str, ...]:
        return (PurePosixPath(self.name).name, *filter(None, [self.archive]))

    def start(self, size: int) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(size)


def is_archive(upload: Upload) -> bool:
    return upload.start(4).startswith((GZIP, ZIP + b"\3\4", ZIP + b"\5\6"))


@contextmanager
def refusing_damage(upload: Upload) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            raise
        message = "The file is damaged, or was cut short. Save or download it again."
        raise refusal(upload.source, "file", message) from error
    except RuntimeError as error:
        message = "The file has a password. Send it without one."
        raise refusal(upload.source, "file", message) from error


def unpack(upload: Upload, skipped: list[str]) -> Iterator[Upload]:
    if upload.archive:
        message = "This is an archive inside an archive. Unpack it first."
        raise refusal(upload.source, "file", message)
    with refusing_damage(upload):
        if upload.start(2) == GZIP:
            with gzip.open(upload.path) as stream:
                yield _copy(stream, upload.name.removesuffix(".gz"), upload)
            return
        with zipfile.ZipFile(upload.path) as archive:
            check_archive(archive, upload, limits.UNPACKED_BYTES)
            for member in sorted(archive.infolist(), key=lambda member: member.filename):
                name = PurePosixPath("".join(filter(str.isprintable, member.filename)))
                if not name.name or member.is_dir() or name.name.startswith((".", "~$")):
                    continue
                if name.suffix.lower() in _NOT_TABLES:
                    skipped.append(shown(str(name)))
                    continue
                with archive.open(member) as packed:
                    yield _copy(packed, str(name), upload)


def check_archive(archive: zipfile.ZipFile, upload: Upload, most_bytes: int) -> None:
    """Refuse by the sizes that an archive declares. `zipfile` never reads past them."""
    members = archive.infolist()
    if len(members) > limits.FILES_IN_ARCHIVE:
        message = f"The archive holds over {limits.FILES_IN_ARCHIVE:,} files. Split it."
        raise refusal(upload.source, "limit", message)
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        message = "The archive uses an unusual compression. Pack it again with the standard one."
        raise refusal(upload.source, "file", message)
    _check_size(sum(member.file_size for member in members), upload, most_bytes)


def _check_size(size: int, upload: Upload, most_bytes: int) -> None:
    by_ratio = max(upload.path.stat().st_size * limits.PACKING_RATIO, limits.PACKING_RATIO_FLOOR)
    if size > (most := min(most_bytes, by_ratio)):
        message = (
            f"The file unpacks to over {most // limits.MB:,} MB, the limit for one of its size. "
            "Split it, or send it as plain CSV."
        )
        raise refusal(upload.source, "limit", message)


def _copy(stream: IO[bytes] | BufferedIOBase, name: str, archive: Upload) -> Upload:
    with tempfile.NamedTemporaryFile(prefix="unpacked-", delete=False) as target:
        member = Upload(Path(target.name), name, archive.name)
        weakref.finalize(member, member.path.unlink, missing_ok=True)
        while block := stream.read(limits.MB):
            _check_size(target.tell() + len(block), archive, limits.UNPACKED_BYTES)
            target.write(block)
    return member
