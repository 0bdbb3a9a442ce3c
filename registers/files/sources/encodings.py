"""A text file in any encoding and with any line ends, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain, pairwise, repeat, takewhile

from registers.files import limits
from registers.files.faults import refusal
from registers.files.sources.archives import Upload

BLOCK_BYTES = 16 * limits.MB
#: The first blocks are small, since working out the layout reads them and keeps one.
_FIRST_BLOCKS = (limits.MB,) * 3

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
#: Bytes that Windows-1252 lacks, or more of its accented letters in a row than any word has.
_NOT_WINDOWS = re.compile("[\udc81\udc8d\udc8f\udc90\udc9d]|[\udc80-\udc9f\udca1-\udcff]{4}")
_WINDOWS_NOTE = "Text that is not UTF-8 was read as Windows-1252. Overrule with --encoding."


def blocks(upload: Upload, encoding: str | None, notes: list[str]) -> Iterator[bytes]:
    """Each block ends with a line feed, and holds no carriage return."""
    rest = b""
    for raw, following in pairwise(chain(_raw_blocks(upload, encoding), [b""])):
        if not following and not raw.endswith(b"\n"):
            raw += b"\n"
        # A carriage return at the very end may be half of a line end.
        cut = max(raw.rfind(b"\n"), raw.rfind(b"\r", 0, -1)) + 1
        if cut:
            yield _clean(b"".join((rest, memoryview(raw)[:cut])), upload.source, notes)
            rest = b""
        rest += raw[cut:]
        if len(rest) > limits.LINE_BYTES:
            message = f"A line is over {limits.LINE_BYTES // limits.MB} MB long. Is this a table?"
            raise refusal(upload.source, "limit", message)


def _raw_blocks(upload: Upload, encoding: str | None) -> Iterator[bytes]:
    mark, encoding = _encoding_of(upload.start(4096), encoding)
    decoder = codecs.getincrementaldecoder(encoding)()
    with upload.path.open("rb") as stream:
        stream.seek(len(mark))
        try:
            sizes = chain((min(size, BLOCK_BYTES) for size in _FIRST_BLOCKS), repeat(BLOCK_BYTES))
            for raw in takewhile(bool, map(stream.read, sizes)):
                yield raw if encoding == "utf-8" else decoder.decode(raw).encode()
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            message = f"The file is not valid {encoding.upper()} text. Save it again as CSV UTF-8."
            raise refusal(upload.source, "encoding", message) from error


def _encoding_of(start: bytes, given: str | None) -> tuple[bytes, str]:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return mark, encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return b"", "utf-16-be" if even > odd else "utf-16-le"
    return b"", given or "utf-8"


def _clean(block: bytes, source: str, notes: list[str]) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if block.isascii():
        return block
    text = block.decode(errors="surrogateescape")
    if _NOT_WINDOWS.search(text):
        message = (
            "The text is neither UTF-8 nor Windows-1252. "
            "Save the file as CSV UTF-8, or name its encoding with --encoding."
        )
        raise refusal(source, "encoding", message)
    text, strays = re.subn("[\udc80-\udcff]", _as_windows, text)
    if strays and _WINDOWS_NOTE not in notes:
        notes.append(_WINDOWS_NOTE)
    return text.encode()


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252")
