"""Which table a sheet holds, and which of its rows is the header."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from registers.domain.tables import TABLES, Table
from registers.domain.tables.metering import READINGS
from registers.files import limits
from registers.files.body import Body
from registers.files.cells.text import fold
from registers.files.faults import refusal
from registers.files.headers import match_columns
from registers.files.meters.headerless import body_from_data
from registers.files.meters.layout import fit_as_readings
from registers.files.sources import Sheet

#: Less than two columns named is chance.
_LEAST_FIT = 1.5


@dataclass(frozen=True)
class _Guess:
    table: Table
    row: int
    fit: float
    #: Required columns that the header lacks.
    lacks: int


def recognise(sheet: Sheet, wanted: Table | None) -> tuple[Table, Body]:
    if sheet.header is not None:
        rows = {0: list(sheet.header)}
    elif not (rows := _possible_headers(sheet)):
        raise refusal(sheet.source, "not a table", "The file is empty. It needs a header and rows.")
    guesses = [_best_row(rows, table) for table in ([wanted] if wanted else TABLES.values())]
    guess = max(guesses, key=_rank)
    named = wanted or _named_table(sheet.names)
    if by_name := next((guess for guess in guesses if guess.table is named), None):
        # A name gives way only to a header that is plainly another table's.
        is_misnamed = by_name.lacks and not guess.lacks and guess.fit > by_name.fit + 0.5
        guess = guess if is_misnamed else by_name
    if guess.fit < _LEAST_FIT or (guess.lacks and guess.fit < 2.5):
        if named in (None, READINGS) and (body := body_from_data(sheet)):
            return READINGS, body
        if guess.fit < _LEAST_FIT:
            raise _unknown(sheet, named)
    rivals = [other.table.name for other in guesses if _rank(other) == _rank(guess)]
    if guess.table is not named and len(rivals) > 1:
        message = f"The header fits {' and '.join(rivals)}. Name the file after its table, or use"
        raise refusal(sheet.source, "table", f"{message} --table.", guess.row or None)
    body = Body.under(sheet, guess.row)
    if guess.table is not named:
        body.notes.add(f"Read as {guess.table.name}, going by its header. Overrule with --table.")
    return guess.table, body


def _possible_headers(sheet: Sheet) -> dict[int, list[str]]:
    """The first rows, less those that merely repeat a pattern of blanks, figures and words."""
    patterns: Counter[tuple[bool | None, ...]] = Counter()
    rows = {}
    for row, cells in islice(sheet.top.items(), limits.HEADER_ROWS):
        pattern = tuple(cell[0].isdigit() if cell else None for cell in cells)
        patterns[pattern] += 1
        if patterns[pattern] <= (1 if True in pattern else 12):
            rows[row] = cells
    return rows


def _rank(guess: _Guess) -> tuple[float, int]:
    return round(guess.fit, 2), -guess.lacks


def _best_row(rows: dict[int, list[str]], table: Table) -> _Guess:
    return max((_guess(row, cells, table) for row, cells in rows.items()), key=_rank)


def _guess(row: int, cells: Sequence[str], table: Table) -> _Guess:
    if table is READINGS:
        score = fit_as_readings(cells)
        return _Guess(table, row, score, lacks=int(not score))
    matched = match_columns(cells, table)
    score = sum(claims[0][0] for claims in matched.values())
    lacks = sum(column.required and column.name not in matched for column in table.columns)
    return _Guess(table, row, score, lacks)


def _named_table(names: Sequence[str]) -> Table | None:
    """The table whose name is in a file's name, as in readings-june.csv."""
    for name in map(fold, names):
        found = [table for table in TABLES.values() if fold(table.name) in name]
        if found:
            return min(found, key=lambda table: (name.index(fold(table.name)), -len(table.name)))
    return None


def _unknown(sheet: Sheet, named: Table | None) -> Exception:
    if named:
        message = f"No row is a header for {named.name}. It needs: {', '.join(named.schema)}."
    else:
        message = "No row is the header of a known table. Add one, or name the table with --table."
    # A sheet of notes may be passed over, but not one that is named after a table.
    is_named = _named_table(sheet.names[:1]) is not None
    return refusal(sheet.source, "header" if is_named else "not a table", message)
