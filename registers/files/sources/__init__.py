"""From the bytes of a file, whatever it was saved as, to sheets of cells."""

from collections.abc import Iterator

from registers.files import limits
from registers.files.faults import refusal
from registers.files.options import ReadOptions
from registers.files.sources.archives import Upload, is_archive, unpack
from registers.files.sources.delimited import delimited_sheet
from registers.files.sources.json_rows import is_json, json_sheet
from registers.files.sources.parquet import parquet_sheet
from registers.files.sources.sheet import Sheet
from registers.files.sources.workbooks import is_workbook, workbook_sheets

__all__ = ["Sheet", "Upload", "sheets_of"]


def sheets_of(upload: Upload, options: ReadOptions, skipped: list[str]) -> Iterator[Sheet]:
    """Every sheet in a file, judged by its content. What is passed over is added to `skipped`."""
    try:
        size = upload.path.stat().st_size
        magic = upload.start(8)
    except OSError as error:
        message = f"The file cannot be opened: {error.strerror}."
        raise refusal(upload.source, "file", message) from error
    if size > limits.FILE_BYTES:
        message = f"The file is over {limits.FILE_BYTES // limits.MB:,} MB. Split it."
        raise refusal(upload.source, "limit", message)
    if magic.startswith(b"PAR1"):
        yield parquet_sheet(upload)
    elif is_workbook(upload):
        yield from workbook_sheets(upload, skipped)
    elif is_archive(upload):
        for member in unpack(upload, skipped):
            yield from sheets_of(member, options, skipped)
    elif is_json(upload):
        yield json_sheet(upload)
    else:
        yield delimited_sheet(upload, options)
