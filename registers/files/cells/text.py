"""Trimming, blanks and free text."""

import re
import unicodedata
from functools import lru_cache

#: Spaces of every kind, and what old systems pad with: NUL, end-of-file and stray byte-order marks.
_PADDING = " \t\r\n\0\x1a\u00a0\u200b\u200e\u200f\u202f\u3000\ufeff"
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
_BLANKS = {"", "-", "--", "---", "null", "(null)", "n/a", "\\n"}
#: These could be somebody's id, so they are blank only where a value is expected.
_NO_VALUE = {
    *_BLANKS,
    "#n/a",
    "na",
    "nan",
    "nat",
    "none",
    "missing",
    "no data",
    "no read",
    "no reading",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b\x7f-\x9f]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|##+)")
#: Stands in a workbook's cell that has a formula but no result.
UNSAVED_FORMULA = "#FORMULA!"


class BadCell(Exception):
    """A cell that cannot be read. The message gives the cure."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind
        self.message = message


def trim(cell: str) -> str:
    return cell.strip(_PADDING)


def tidy(cell: str) -> str:
    """Plain characters with no padding, and without the marks that keep a cell as text in Excel."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    cell = trim(cell)
    if cell.startswith('="') and cell.endswith('"'):
        return trim(cell[2:-1])
    return trim(cell[1:].removesuffix("'")) if cell.startswith("'") else cell


def fold(text: str) -> str:
    """Letters and digits alone, in lower case: the form in which names are compared."""
    return _fold_name(text) if len(text) < 200 else _fold(text)


def _fold(text: str) -> str:
    return re.sub(r"[\W_]+", "", tidy(text).lower())


#: Each header is compared with the names of every table.
_fold_name = lru_cache(maxsize=8192)(_fold)


def name_key(header: str) -> str:
    """`fold`, but a header such as % that has no letters or digits stays as it is."""
    return fold(header) or tidy(header)


@lru_cache(maxsize=8192)
def words_of(header: str) -> str:
    """A header as lower-case words: ReadDateTime_UTC is "read date time utc"."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{2})|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header
    )
    return " ".join(re.findall(r"[a-z]+", spaced[:200].lower()))


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def has_no_value(text: str) -> bool:
    return text.lower() in _NO_VALUE


def shown(text: str) -> str:
    """A user's text, short and printable, for a message."""
    printable = "".join(c if c.isprintable() else "\ufffd" for c in text[:60])
    return f'"{printable}{"..." if len(text) > 60 else ""}"'


def refuse_spreadsheet_error(text: str) -> None:
    if text == UNSAVED_FORMULA:
        message = "This is a formula whose result was never saved. Open the workbook and save it."
        raise BadCell("formula", message)
    if _SPREADSHEET_ERROR.fullmatch(text):
        message = f"{shown(text)} is a spreadsheet error. Mend the cell and save it again."
        raise BadCell("spreadsheet error", message)


def parse_text(cell: str) -> str | None:
    """Free text on one line. The apostrophe that `write_csv` puts before a formula comes off."""
    text = " ".join(unicodedata.normalize("NFC", trim(cell)).split())
    if _CONTROL.search(text):
        raise BadCell("text", f"{shown(text)} holds a control character. Type it again.")
    return re.sub(r"^'(?='*[=+\-@\uff1d\uff0b\uff0d\uff20])", "", text) or None
