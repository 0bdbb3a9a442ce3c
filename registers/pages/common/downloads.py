"""Files to download. Each is written to disk first, so none is ever whole in memory."""

from collections.abc import Callable, Iterable
from functools import partial
from tempfile import TemporaryFile
from typing import IO

import polars as pl
from django.http import FileResponse

from registers.files import write_batches, write_xlsx


def csv(name: str, batches: Iterable[pl.DataFrame]) -> FileResponse:
    return attachment(f"{name}.csv", partial(write_batches, batches))


def xlsx(name: str, rows: pl.DataFrame) -> FileResponse:
    return attachment(f"{name}.xlsx", partial(write_xlsx, rows))


def attachment(filename: str, write: Callable[[IO[bytes]], None]) -> FileResponse:
    stream = TemporaryFile()  # noqa: SIM115 (the response closes it)
    write(stream)
    stream.seek(0)
    return FileResponse(stream, as_attachment=True, filename=filename)
