"""What a worksheet's XML holds that the library does not pass on.

That is errors, formats, formulas with no result, merged cells, and hidden rows and columns.
"""

import re
from dataclasses import dataclass, field

import polars as pl

from registers.domain.batches import ROW
from registers.files.cells.keywords import means_empty
from registers.files.cells.numbers import is_number
from registers.files.cells.text import UNSAVED_FORMULA
from registers.files.faults import describe_rows, describe_some

_TAG = r"<(?:\w+:)?"
_CELL = _TAG + r'c {}[^>]*\br="([A-Z]+)(\d+)"[^>]*(?<!/)>'
_VALUE = r".{0,2000}?v>([^<]+)<"
_ERROR_CELL = re.compile(_CELL.format(r'(?=[^>]*\bt="e")') + _VALUE)
_FORMULA = re.compile(
    _CELL.format(r'(?:(?=[^>]*\bt="(\w+)")|)')
    + rf"\s*{_TAG}f\b[^>]*?(?:/>|>[^<]*</[^>]*>)\s*(?:{_TAG}v\b[^>]*?(/>|>[^<]*<)|(?=</))"
)
_MERGED = re.compile(_TAG + r'mergeCell [^>]*\bref="([A-Z]+)(\d{1,7}):([A-Z]+)(\d{1,7})"')
_IS_HIDDEN = r'(?=[^>]*\bhidden="(?:1|true)")'
_HIDDEN_ROW = re.compile(rf'{_TAG}row {_IS_HIDDEN}[^>]*?\br="(\d+)"')
_HIDDEN_COLUMNS = re.compile(rf'{_TAG}col {_IS_HIDDEN}(?=[^>]*\bmin="(\d+)")[^>]*\bmax="(\d+)"')

#: What some cells show, by column and row, where the library would give something else.
Shown = dict[tuple[int, int], str]


def column_number(letters: str) -> int:
    """A is 0."""
    return sum((ord(c) - 64) * 26**n for n, c in enumerate(reversed(letters[:8]))) - 1


def _formatted(number: str, added: str) -> str:
    if added == "%":
        return f"{float(number) * 100:.12g}%"
    plain = f"{float(number):.15g}"
    if added.isdecimal():
        return plain.zfill(len(added)) if plain.isdecimal() else plain
    return f"{plain} {added}"


@dataclass
class Worksheet:
    #: By style, what its format adds to a number: "%", a unit, or the zeros that pad an id.
    formats: dict[str, str] = field(default_factory=dict)
    #: A program wrote the workbook, and left its formulas for a spreadsheet to work out.
    uncalculated: bool = False
    #: The first column that the library loads.
    left: int = 0
    shown: Shown = field(default_factory=dict)
    #: The first and last column and row of each merged range.
    merged: set[tuple[int, int, int, int]] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[tuple[int, int]] = field(default_factory=set)

    def scan(self, xml: str) -> None:
        for letters, row, text in _ERROR_CELL.findall(xml) if 't="e"' in xml else ():
            self.shown[column_number(letters), int(row)] = text
        if self.formats:
            styled = rf'(?=[^>]*\bs="({"|".join(self.formats)})")(?![^>]*\bt="[^n])'
            for style, letters, row, text in re.findall(_CELL.format(styled) + _VALUE, xml):
                if is_number(text):
                    self.shown[column_number(letters), int(row)] = _formatted(
                        text, self.formats[style]
                    )
        for kind, letters, row, written in (
            _FORMULA.findall(xml) if re.search("[<:]f[ >]", xml) else ()
        ):
            result = written.strip("/><")
            # Some programs write 0 for the result, and an empty text is a true result.
            if (result == "0" and self.uncalculated) or not (result or (kind == "str" and written)):
                self.shown[column_number(letters), int(row)] = UNSAVED_FORMULA
        for first, top, last, bottom in _MERGED.findall(xml) if "mergeCell " in xml else ():
            self.merged.add((column_number(first), column_number(last), int(top), int(bottom)))
        if "hidden=" in xml:
            self.hidden_rows |= set(map(int, _HIDDEN_ROW.findall(xml)))
            self.hidden_columns |= {(int(a), int(b)) for a, b in _HIDDEN_COLUMNS.findall(xml)}

    def restore(self, cells: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
        """The cells as a person sees them. They come as `Sheet.frames` yields them."""
        cells = self._with_shown(cells).with_columns(
            pl.exclude(ROW)
            .str.replace(r"^(1900-01-01|1904-01-02) 00:00:00$", "24:00:00")
            .str.replace(r"^(1899-12-3[01]|1904-01-01) ", "")
        )
        cells = self._unmerged(cells, notes) if self.merged else cells
        if self.hidden_rows:
            filled = cells.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))[ROW]
            if rows := describe_rows(self.hidden_rows.intersection(filled), most=20):
                notes.append(f"Hidden rows were read like any others: {rows}.")
        hidden = [
            f"column {place + 1}"
            for place, column in enumerate(cells.drop(ROW))
            if column.count()
            and any(a <= place + self.left + 1 <= b for a, b in self.hidden_columns)
        ]
        if hidden:
            notes.append(f"Hidden columns were read like any others: {describe_some(hidden)}.")
        return cells

    def _with_shown(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Errors arrive as blanks, and 50% as 0.5. A formula may lie outside what was loaded."""
        by_column: dict[int, dict[int, str]] = {}
        for (column, row), text in self.shown.items():
            by_column.setdefault(column - self.left, {})[row] = text
        if not by_column:
            return cells
        height = max(len(cells), *(row for _, row in self.shown))
        rows = pl.int_range(1, height + 1, eager=True).to_frame(ROW)
        cells = rows.join(cells, on=ROW, how="left", maintain_order="left")
        columns = []
        for place in range(max(cells.width - 1, max(by_column) + 1)):
            own = pl.col(str(place)) if str(place) in cells else pl.lit(None, pl.String)
            if texts := by_column.get(place):
                shown = pl.col(ROW).replace_strict(texts, default=None, return_dtype=pl.String)
                own = pl.coalesce(shown, own)
            columns.append(own.alias(str(place)))
        return cells.select(*columns, ROW)

    def _unmerged(self, cells: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
        """A merged cell stands in each of its rows. A value, unlike a title, in each column too."""
        filled: dict[int, dict[int, str]] = {}
        width, budget = cells.width - 1, cells.width * len(cells)
        for first, last, top, bottom in sorted(self.merged):
            first, last = first - self.left, min(last - self.left, width - 1)
            if not (0 <= first < width and 0 < top <= len(cells)) or budget < 0:
                continue
            text = cells[str(first)][top - 1]
            is_value = text and (is_number(text.removesuffix("%")) or means_empty(text, "value"))
            is_beside_others = first > 0 and any(cells.row(top - 1)[:first])
            places = range(first, last + 1 if is_value and is_beside_others else first + 1)
            rows = range(top, min(bottom, len(cells)) + 1)
            # A title merged over several rows and columns is said once.
            if text and (first == last or len(places) > 1):
                budget -= len(places) * len(rows)  # Ranges overlap only in a damaged file.
                for place in places:
                    filled.setdefault(place, {}).update(dict.fromkeys(rows, text))
        if not filled:
            return cells
        where = describe_rows((row for texts in filled.values() for row in texts), most=20)
        notes.append(f"A merged cell was read as the value of each cell that it covers: {where}.")
        return cells.with_columns(
            pl.coalesce(
                str(place), pl.col(ROW).replace_strict(texts, default=None, return_dtype=pl.String)
            )
            for place, texts in filled.items()
        )
