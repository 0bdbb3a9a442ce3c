"""Which table a sheet holds, and which of its rows is the header."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from registers.domain.batches import FileColumn
from registers.domain.faults import Fault
from registers.domain.tables import TABLES, Table
from registers.domain.tables.metering import READINGS
from registers.domain.tables.trading.mechanism import PRICE_STACK
from registers.files import limits
from registers.files.cells.text import fold, name_key
from registers.files.faults import UnclearColumns, refusal
from registers.files.layouts.headers import match_columns
from registers.files.layouts.periods import PERIOD, Across, find_across
from registers.files.layouts.placing import across_column, place_columns
from registers.files.meters.choices import as_chosen, describe
from registers.files.meters.headerless import body_from_data
from registers.files.meters.layout import fit_as_readings
from registers.files.options import ReadOptions
from registers.files.sources import Sheet
from registers.files.streaming.body import Body

#: Less than two columns named is chance.
_LEAST_FIT = 1.5
#: What a whole day of periods across counts for. With a date and a meter it is just short of what
#: it counts for as readings, so that it takes one more piece of evidence to make it another table.
_A_DAY_ACROSS = 3.9
#: What it counts for that a title, a spare header or the file's name speaks of a table.
_MENTIONED = 0.6


@dataclass(frozen=True)
class _Guess:
    table: Table
    row: int
    fit: float
    #: Required columns that the header lacks.
    lacks: int
    #: Its evidence is no more than a meter file might have.
    could_be_readings: bool = False


@dataclass(frozen=True)
class _Header:
    """A row that may be the header, and what is around it."""

    row: int
    cells: list[str]
    chosen: Mapping[int, str]
    across: list[Across]
    #: The titles above it and the file's names.
    said: str
    below: list[str]


def recognise(
    sheet: Sheet,
    wanted: Table | None,
    options: ReadOptions | None = None,
    defaults: Mapping[str, str] | None = None,
) -> tuple[Table, Body]:
    options = options or ReadOptions()
    if sheet.header is not None:
        rows = {0: list(sheet.header)}
    elif not (rows := _possible_headers(sheet)):
        raise refusal(sheet.source, "not a table", "The file is empty. It needs a header and rows.")
    headers = [_header(sheet, row, cells, options) for row, cells in rows.items()]
    named = wanted or _named_table(sheet.names) or _spelt_out(headers)
    tables = [wanted] if wanted else [*_candidates(named, headers), PRICE_STACK]
    guesses = [max((_guess(header, table) for header in headers), key=_rank) for table in tables]
    guess = max(guesses, key=_rank)
    if by_name := next((guess for guess in guesses if guess.table is named), None):
        # A name gives way only to a header that is plainly another table's.
        is_misnamed = by_name.lacks and not guess.lacks and guess.fit > by_name.fit + 0.5
        guess = guess if is_misnamed else by_name
    if guess.fit < _LEAST_FIT or (guess.lacks and guess.fit < 2.5):
        if named in (None, READINGS) and (body := body_from_data(sheet)):
            return READINGS, body
        if guess.fit < _LEAST_FIT:
            raise _unknown(sheet, named, rows, options, defaults or {})
    rivals = [other.table.name for other in guesses if _rank(other) == _rank(guess)]
    rivals += [READINGS.name] * guess.could_be_readings
    if guess.table is not named and len(rivals) > 1:
        message = f"The header fits {' and '.join(rivals)}. Name the file after its table, or use"
        raise refusal(sheet.source, "table", f"{message} --table.", guess.row or None)
    body = Body.under(sheet, guess.row)
    if guess.table is not named:
        body.notes.add(f"Read as {guess.table.name}, going by its header. Overrule with --table.")
    return guess.table, body


def _spelt_out(headers: Sequence[_Header]) -> Table | None:
    """A table that is known only by name, if a header is just its columns and no other table's."""
    for header in headers:
        cells = {fold(cell) for cell in header.cells if cell}
        fitting = [
            table
            for table in TABLES.values()
            if {fold(c.name) for c in table.columns if c.required} <= cells
            and cells <= {fold(name) for name in table.schema}
        ]
        # A header of keys alone fits any table whose values may all be empty.
        with_values = [t for t in fitting if t.only_by_name or cells - {*map(fold, t.key)}]
        if len(with_values) == 1 and with_values[0].only_by_name:
            return with_values[0]
    return None


def _candidates(named: Table | None, headers: Sequence[_Header]) -> list[Table]:
    said = fold(" ".join(text for header in headers for text in (header.said, *header.cells)))
    return [
        table
        for table in TABLES.values()
        if not table.only_by_name or table is named or fold(table.title).removesuffix("s") in said
    ]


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


def _header(sheet: Sheet, row: int, cells: list[str], options: ReadOptions) -> _Header:
    choices, chosen = options.choices(), {}
    for n, cell in enumerate(cells if choices else ()):
        if choice := choices.get(f"column{n + 1}") or choices.get(name_key(cell)):
            chosen[n] = choice[1]
    titles = (cell for above, title in sheet.top.items() if above < row for cell in title)
    said = " ".join([*islice(filter(None, titles), 40), *sheet.names])
    below = next((cells for under, cells in sheet.top.items() if under > row), [])
    return _Header(row, cells, chosen, find_across(cells), said, below)


def _guess(header: _Header, table: Table) -> _Guess:
    cells = header.cells
    if table is READINGS:
        score = fit_as_readings(as_chosen(cells, header.chosen), header.below)
        return _Guess(table, header.row, score, lacks=int(not score))
    matched = match_columns(cells, table, header.chosen)
    score, found = sum(claims[0][0] for claims in matched.values()), set(matched)
    used = {claims[0][1] for claims in matched.values()}
    spare = (cell for place, cell in enumerate(cells) if place not in used)
    name = fold(table.title).removesuffix("s")
    is_mentioned = score >= _LEAST_FIT and name in fold(" ".join([header.said, *spare]))
    is_whole_day = False
    for run in header.across if matched and PERIOD not in matched else ():
        if column := across_column(table, matched, f"{run.title} {header.said}"):
            is_whole_day = len(run.periods) >= 20
            score += _A_DAY_ACROSS if is_whole_day else 2
            score -= matched[column][0][0] if column in matched else 0
            found |= {column, PERIOD}
            break
    lacks = sum(column.required and column.name not in found for column in table.columns)
    guess = _Guess(table, header.row, score + _MENTIONED * is_mentioned, lacks)
    if table is PRICE_STACK and not {"acceptance_id", "tlm", "pair"} & found:
        return replace(guess, fit=guess.fit - 1)  # Without these it is as much adjustment actions.
    # A Party beside a meter's half hours may be just its Supplier.
    meters = [cells[claims[0][1]] for key, claims in matched.items() if key == "import_id"]
    is_plain = any("import" not in meter.lower() for meter in meters)
    return replace(guess, could_be_readings=is_whole_day and is_plain and not is_mentioned)


def _named_table(names: Sequence[str]) -> Table | None:
    """The table whose name is in a file's name, as in readings-june.csv."""
    for name in map(fold, names):
        found = [table for table in TABLES.values() if fold(table.name) in name]
        if found:
            return min(found, key=lambda table: (name.index(fold(table.name)), -len(table.name)))
    return None


def _unknown(
    sheet: Sheet,
    named: Table | None,
    rows: dict[int, list[str]],
    options: ReadOptions,
    defaults: Mapping[str, str],
) -> Exception:
    where = "No keys of the JSON are" if sheet.is_json else "No row is"
    # A sheet of notes may be passed over, but not one that is named after a table.
    kind = "header" if _named_table(sheet.names[:1]) else "not a table"
    if not named:
        message = f"{where} the header of a known table. Add one, or name the table with --table."
        return refusal(sheet.source, kind, message)
    needed = ", ".join(c.name for c in named.columns if c.required and c.name not in defaults)
    message = (
        f"{where} a header for {named.name}. It needs: {needed}. "
        "Rename its columns, or say what each is with --map."
    )
    fault = Fault(message, sheet.source, kind=kind)
    return UnclearColumns([fault], named, _own_columns(sheet, named, rows, options, defaults))


def _own_columns(
    sheet: Sheet,
    table: Table,
    rows: dict[int, list[str]],
    options: ReadOptions,
    defaults: Mapping[str, str],
) -> list[FileColumn]:
    """The columns under the first row that is as wide as any, for the user to name."""
    row = max(rows, key=lambda row: sum(map(bool, rows[row])))
    body = Body.under(sheet, row)
    if not body.sample or sum(map(bool, rows[row])) < 2:
        return []
    if table is not READINGS:
        try:
            place_columns(body, table, options, defaults)
        except UnclearColumns as unclear:
            return unclear.columns
    return describe(body)
