"""JSON that is a list of rows, bare or as `{"data": [...]}`. Rows are numbered from 1."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace

from registers.files import limits
from registers.files.faults import refusal
from registers.files.sources.archives import Upload
from registers.files.sources.sheet import Sheet, check_width, sheet_of


def is_json(upload: Upload) -> bool:
    start = upload.start(4000)
    text = start.decode(json.detect_encoding(start), errors="ignore")
    return bool(re.match(r'\s*(\[\s*\]\s*$|\[?\s*\{\s*")', text))


def json_sheet(upload: Upload) -> Sheet:
    records = _records(upload)
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_width(upload.source, len(keys))

    def rows() -> Iterator[tuple[object, ...]]:
        for row, record in enumerate(records, 1):
            yield *(_cell(record.get(key)) for key in keys), row

    header = [_cell(key) or "" for key in keys]
    return replace(sheet_of(upload.source, header, rows), names=upload.names, is_json=True)


def _records(upload: Upload) -> list[dict[str, object]]:
    if upload.path.stat().st_size > limits.JSON_BYTES:
        message = f"The JSON is over {limits.JSON_BYTES // limits.MB} MB. Split it, or send CSV."
        raise refusal(upload.source, "limit", message)
    try:
        # Numbers stay as they are written, so that no float comes between.
        whole = json.loads(
            upload.path.read_bytes(), parse_float=str, parse_int=str, parse_constant=str
        )
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        message = f"The JSON is damaged or cut short{place}. Download it again."
        raise refusal(upload.source, "file", message) from error
    records = whole.get("data") if isinstance(whole, dict) else whole
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        message = 'The JSON is not a list of rows. Send such a list, bare or under "data", or CSV.'
        raise refusal(upload.source, "file", message)
    return records


def _cell(value: object) -> str | None:
    if value is None or (isinstance(value, str) and value.isascii()):
        return value
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = " ".join(value)
    elif isinstance(value, list | dict):
        value = "a nested value"
    return str(value).encode(errors="replace").decode()
