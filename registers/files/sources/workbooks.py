"""Excel workbooks. Every cell becomes text, so that one set of rules reads them all."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from xml.etree import ElementTree

import fastexcel
import polars as pl

from registers.files import limits
from registers.files.cells.text import shown
from registers.files.faults import refusal
from registers.files.sources.archives import ZIP, Upload, check_archive, refusing_damage
from registers.files.sources.sheet import Sheet, check_width, numbered
from registers.files.sources.worksheets import Shown as Shown
from registers.files.sources.worksheets import Worksheet, column_number

_XLS = b"\xd0\xcf\x11\xe0"
_WORKBOOK = "xl/workbook.xml"
#: A percent sign, a unit that no comma scales the number to, or the leading zeros of an id.
_ADDED = re.compile(r'(?<=[0#])%|(?i:(?<=[0#l])[ \\"]*\b([km]?wh|[km]w)\b)|^0{2,13}$')
_FILLED_CELL = r"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+[0-9]+)["'](?:[^>]*[^/])?>"""


def is_workbook(upload: Upload) -> bool:
    magic = upload.start(4)
    if magic != ZIP + b"\3\4":
        return magic == _XLS
    with refusing_damage(upload), zipfile.ZipFile(upload.path) as archive:
        parts = set(archive.namelist())
    if parts & {"xl/workbook.bin", "content.xml", "Index/Document.iwa", "word/document.xml"}:
        message = "This kind of document cannot be read. Save it as Excel (xlsx) or CSV."
        raise refusal(upload.source, "file", message)
    return _WORKBOOK in parts


def workbook_sheets(upload: Upload, skipped: list[str]) -> Iterator[Sheet]:
    if upload.path.stat().st_size > limits.WORKBOOK_BYTES:
        raise _too_large(upload)
    worksheets = {} if upload.start(4) == _XLS else _inspect(upload)
    with _refusing_failure(upload):
        workbook = fastexcel.read_excel(upload.path.read_bytes())
    for name in workbook.sheet_names:
        with _refusing_failure(upload):
            loaded = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            cells = loaded.to_polars()
        if loaded.visible != "visible":
            skipped.append(f"the hidden sheet {shown(name)}")
        elif cells.width:
            source = f"{upload.source} [{name}]" if len(workbook.sheet_names) > 1 else upload.source
            check_width(source, cells.width)
            notes: list[str] = []
            frame = worksheets.get(name, Worksheet()).restore(numbered(cells, 1), notes)
            slices = partial(frame.iter_slices, max(limits.CHUNK_CELLS // frame.width, 1))
            yield Sheet(source, (name, *upload.names), slices, notes=notes)


def _inspect(upload: Upload) -> dict[str, Worksheet]:
    """Refuse a workbook too large to hold, and look through each sheet's XML."""
    with refusing_damage(upload), zipfile.ZipFile(upload.path) as archive:
        check_archive(archive, upload, limits.WORKBOOK_BYTES)
        # Reading each part through proves the size that it declares.
        if archive.testzip():
            raise zipfile.BadZipFile
        formats = _formats(archive)
        with archive.open(_WORKBOOK) as book:
            uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book.read(10 * limits.MB)))
        return {
            name: _scan(archive, part, Worksheet(formats, uncalculated), upload)
            for name, part in _parts(archive).items()
        }


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The part of the archive that holds each sheet."""
    try:
        with archive.open("xl/_rels/workbook.xml.rels") as links, archive.open(_WORKBOOK) as book:
            targets = {
                link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/")
                for link in ElementTree.fromstring(links.read(10 * limits.MB))
            }
            sheets = ElementTree.fromstring(book.read(10 * limits.MB)).iterfind(".//{*}sheet")
        return {
            sheet.attrib["name"]: archive.getinfo(targets[value]).filename
            for sheet in sheets
            for key, value in sheet.items()
            if key.endswith("}id")
        }
    except (LookupError, ElementTree.ParseError) as error:
        raise zipfile.BadZipFile from error


def _formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """The cell styles that show more than a number's value, by their numbers."""
    try:
        with archive.open("xl/styles.xml") as stream:
            styles = ElementTree.fromstring(stream.read(20 * limits.MB))
    except (LookupError, ElementTree.ParseError):
        return {}
    formats: dict[str | None, str] = {"9": "%", "10": "%"}
    for own in styles.iterfind(".//{*}numFmt"):
        if added := _ADDED.search(own.get("formatCode", "")):
            formats[own.get("numFmtId")] = added[1] or added[0]
    used = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(n): formats[own] for n, own in enumerate(used) if own in formats}


def _scan(archive: zipfile.ZipFile, part: str, found: Worksheet, upload: Upload) -> Worksheet:
    """A sheet is held as a full rectangle, so one far cell can make a small file huge."""
    columns, rows, rest = set[int](), 0.0, ""
    with archive.open(part) as stream:
        while block := stream.read(8 * limits.MB).decode(errors="ignore"):
            xml, rest = rest + block, block[-4000:]
            cells = pl.Series([xml]).str.extract_all(_FILLED_CELL).explode()
            places = cells.str.extract(r"""\br=["'](\w+)""").str.to_uppercase().drop_nulls()
            columns |= set(map(column_number, places.str.strip_chars_end("0123456789").unique()))
            rows = max([rows, *places.str.extract("([0-9]+)").cast(pl.Float64).top_k(1)])
            if (max(columns, default=0) + 1) * rows > limits.WORKBOOK_CELLS:
                raise _too_large(upload)
            found.scan(xml)
    # Empty columns to the left of the table are not loaded.
    found.left = min(columns, default=0)
    return found


def _too_large(upload: Upload) -> Exception:
    message = (
        f"The workbook is over {limits.WORKBOOK_BYTES // limits.MB} MB, or a sheet spans over "
        f"{limits.WORKBOOK_CELLS:,} cells. Clear any stray cells, or save it as CSV."
    )
    return refusal(upload.source, "limit", message)


@contextmanager
def _refusing_failure(upload: Upload) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in the library's Rust has a class that cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not (is_panic or isinstance(error, fastexcel.FastExcelError)):
            raise
        message = "The workbook is damaged or has a password. Save it again, without one."
        raise refusal(upload.source, "file", message) from error
