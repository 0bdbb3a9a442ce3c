"""CSV and its cousins. Polars splits regular blocks; the `csv` module splits the others."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

import polars as pl

from registers.files import limits
from registers.files.faults import refusal
from registers.files.options import ReadOptions
from registers.files.sources.archives import Upload
from registers.files.sources.encodings import blocks
from registers.files.sources.sheet import TOP_ROWS, Sheet, check_width, numbered

SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -~])"?[,; \t]*\n', re.I)
_SAMPLE_BYTES = 256_000
_END = "\uffff"


def delimited_sheet(upload: Upload, options: ReadOptions) -> Sheet:
    notes: list[str] = []
    start = next(blocks(upload, options.encoding, notes), b"")[:_SAMPLE_BYTES]
    _refuse_other_formats(upload.source, start)
    # A spreadsheet hides the line that names the separator, so it is not counted as a row.
    declared = _SEPARATOR_LINE.match(start)
    hidden = declared.end() if declared else 0
    sample = [line for line in start[hidden:].decode(errors="ignore").split("\n") if line.strip()]
    separator = declared[1].decode() if declared else ""
    if not separator or separator not in SEPARATORS:
        separator = max(SEPARATORS, key=lambda candidate: _fit(sample[:100], candidate))
    if any(len(line) >= _SAMPLE_BYTES - hidden for line in sample[:1]):
        raise refusal(upload.source, "limit", "The first line is too long. Is this a table?")
    width = max((len(_split(line, separator)) for line in sample[:TOP_ROWS]), default=1)
    check_width(upload.source, width)

    def text() -> Iterator[bytes]:
        for number, block in enumerate(blocks(upload, options.encoding, notes)):
            yield block if number else block[hidden:]

    def pieces() -> Iterator[bytes]:
        for block in text():
            yield from _pieces(block, limits.CHUNK_CELLS // 8)

    def lines() -> Iterator[bytes]:
        for piece in pieces():
            yield from piece.split(b"\n")[:-1]

    def frames() -> Iterator[pl.DataFrame]:
        # One column more than the widest of the first rows shows up any row that is too long.
        return _Splitter(upload.source, separator, width + 1).frames(text())

    return Sheet(upload.source, upload.names, frames, None, separator, lines, notes, blocks=pieces)


def _refuse_other_formats(source: str, start: bytes) -> None:
    head = start[:2000].lstrip()
    if head.startswith(b"%PDF"):
        what = "a PDF"
    elif re.match(rb"(?i)<(!doctype|html|\?xml|table)", head):
        what = "a web page or XML"
    elif len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50 + 2:
        what = "not text"
    else:
        return
    raise refusal(source, "file", f"The file is {what}. Send CSV, Excel (xlsx), Parquet or JSON.")


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _fit(lines: list[str], separator: str) -> int:
    """How many cells come out whole: with no other separator in them, bar a decimal comma."""
    rows = (_split(line, separator) for line in lines)
    return sum(
        not re.search(r'[;\t|"]|,(?!\d)|(?<!\d),', cell.strip())
        for cells in rows
        if len(cells) > 1
        for cell in cells
    )


def _pieces(block: bytes, most_lines: int) -> Iterator[bytes]:
    """Halve a block until no piece has too many lines."""
    if block.count(b"\n") <= most_lines:
        yield block
        return
    cut = block.rfind(b"\n", 0, len(block) // 2) + 1 or block.find(b"\n") + 1
    yield from _pieces(block[:cut], most_lines)
    yield from _pieces(block[cut:], most_lines)


class _Splitter:
    def __init__(self, source: str, separator: str, width: int) -> None:
        self.source, self.separator, self.width = source, separator, width
        self.row = 1
        self.header = separator.join(map(str, range(width))).encode() + b"\n"
        between = re.escape(separator) if separator == "|" else separator
        cell = f'(?:"(?:[^"]|"")*"|[^"{between}]*)'
        self.regular = f"^{cell}(?:{between}{cell})*$"

    def frames(self, text: Iterator[bytes]) -> Iterator[pl.DataFrame]:
        unfinished = b""
        for block in text:
            for piece in _pieces(block, max(limits.CHUNK_CELLS // self.width, 1)):
                if unfinished or not self._is_regular(piece):
                    frame, unfinished = self._split_slowly(unfinished + piece)
                else:
                    frame = self._split_quickly(piece)
                frame = numbered(frame, self.row)
                self.row += len(frame)
                if len(unfinished) > limits.LINE_BYTES:
                    raise self._open_quote(self.row)
                yield frame
        if unfinished:
            raise self._open_quote(self.row)

    def _is_regular(self, piece: bytes) -> bool:
        """Whether every quotation mark is where it should be, and closed on its own line."""
        if b'"' not in piece:
            return True
        lines = pl.Series([piece.decode()]).str.split("\n").explode()
        return bool(lines.str.contains(self.regular).all())

    def _split_quickly(self, piece: bytes) -> pl.DataFrame:
        try:
            frame = pl.read_csv(
                self.header + piece,
                separator=self.separator,
                quote_char='"' if b'"' in piece else None,
                infer_schema=False,
            )
        except pl.exceptions.PolarsError:
            return self._split_slowly(piece)[0]
        return frame

    def _split_slowly(self, piece: bytes) -> tuple[pl.DataFrame, bytes]:
        """The whole rows, and the lines of a last row whose quotation is still open."""
        lines = [f"{line}\n" for line in piece.decode().split("\n")[:-1]]
        reader = csv.reader([*lines, _END], delimiter=self.separator, skipinitialspace=True)
        rows: list[list[str | None]] = []
        used = 0
        try:
            for cells in reader:
                if reader.line_num > len(lines):
                    break
                if reader.line_num > used + 1:
                    self._check_quotes(lines[used : reader.line_num], self.row + len(rows))
                used = reader.line_num
                # Whatever lies past the last column is kept in it, to be refused.
                cells[self.width - 1 :] = [" ".join(cells[self.width - 1 :]).strip()]
                rows.append([cell or None for cell in cells] + [None] * (self.width - len(cells)))
        except csv.Error:
            raise self._open_quote(self.row + len(rows)) from None
        schema = {str(n): pl.String for n in range(self.width)}
        frame = pl.DataFrame(rows, schema=schema, orient="row")
        return frame, "".join(islice(lines, used, None)).encode()

    def _check_quotes(self, lines: list[str], row: int) -> None:
        """A cell may span lines, but a stray mark must not swallow the rows down to the next."""
        tight = [line.rstrip(" \n") + "\n" for line in lines]
        list(csv.reader(tight, delimiter=self.separator, skipinitialspace=True, strict=True))
        if all(line.count(self.separator) >= self.width - 2 > 1 for line in lines):
            raise self._open_quote(row)

    def _open_quote(self, row: int) -> Exception:
        message = 'A quotation mark (") opens in this row and does not close. Close or remove it.'
        return refusal(self.source, "quotes", message, row)
