"""Cells left blank, or marked ditto, to mean the same as the one above."""

from collections.abc import Collection
from functools import partial

import polars as pl

from registers.domain.batches import ROW
from registers.domain.columns import METER_KINDS
from registers.domain.tables import Kind, Table
from registers.files.faults import describe_rows, describe_some
from registers.files.notes import Notes
from registers.files.streaming.body import Body, Chunks
from registers.files.streaming.row_stream import TOTAL

DITTO = ['"', "''", "\u3003", "\u201d", "ditto", "Ditto", "as above", "As above", "As Above"]
_FIGURES = (Kind.DECIMAL, Kind.INTEGER)
_LINES = (*METER_KINDS, Kind.PERIOD, Kind.INSTANT)

#: For each column that may be filled, whether a row's blank cell is to be.
Filling = dict[int, pl.Expr]


def is_blank(place: int) -> pl.Expr:
    return pl.col(str(place)).str.strip_chars().fill_null("") == ""


def fill(body: Body, filling: Filling, signs: Collection[int]) -> None:
    """Have the body's rows filled. Chunks with no gap in the columns of `signs` are left alone."""
    if body.sheet.header is None and filling:
        labels = {place: body.label(place) for place in filling}
        body.steps.append(partial(_filled, filling, signs, labels, body.notes))


def in_register(table: Table, places: dict[str, int], lines: Collection[int]) -> Filling:
    """Which blanks in a register mean "as above". `lines` are further columns of meters or periods.

    A row continues the one above if it has a meter or a period of its own, and either begins with
    blanks, repeats the id of the document above, or has nothing else that is required. A figure is
    never taken from above.
    """
    own = [n for name, n in places.items() if name in table.key and table[name].kind in _LINES]
    own = [n for n in (*own, *lines) if n != places.get("primary_msid")]
    if not own:
        return {}
    words = {name: n for name, n in places.items() if table[name].kind not in _FIGURES}
    shared = {
        name: n
        for name, n in words.items()
        if table[name].required
        and n not in own
        and (name in table.key or not _is_line(table, name))
    }
    order = sorted({*places.values(), *lines})
    signs = [is_blank(order[0])]
    if len(shared) > 1:
        meters = [n for name, n in places.items() if n in own and table[name].kind in METER_KINDS]
        has_meter = [pl.col(str(n)).str.contains(r"^[\d ]{13,}$") for n in meters]
        signs.append(
            pl.all_horizontal(map(is_blank, shared.values())) & pl.any_horizontal(False, *has_meter)
        )
    for name in {"declaration_id", "schedule_id"} & places.keys():
        id = pl.col(str(places[name]))
        signs.append(id == id.forward_fill().shift())
    # A row that has all it needs means what it says.
    lacks = pl.any_horizontal(
        False, *(is_blank(n) for name, n in words.items() if table[name].required)
    )
    continues = lacks & pl.any_horizontal(signs) & ~pl.all_horizontal(map(is_blank, own))

    filling = {}
    for name, place in words.items():
        leading = pl.all_horizontal(is_blank(n) for n in order if n <= place)
        if name in shared:
            filling[place] = continues
        elif name == "effective_to" and "effective_from" in places:
            filling[place] = continues & is_blank(places["effective_from"])
        elif name in table.key or not _is_line(table, name):
            filling[place] = continues & leading
    return filling


def _is_line(table: Table, name: str) -> bool:
    return table[name].kind in _LINES


def _filled(
    filling: Filling, signs: Collection[int], labels: dict[int, str], notes: Notes, chunks: Chunks
) -> Chunks:
    above: pl.DataFrame | None = None
    rows: set[int] = set()
    places: set[int] = set()
    for chunk in chunks:
        if any(_has_gaps(chunk[str(place)]) for place in signs):
            both = chunk if above is None else pl.concat([above, chunk])
            filled = _fill(both, filling, keeps_first=above is not None)
            if filled is not both:
                filled = filled.tail(len(chunk))
                for place in filling:
                    name = str(place)
                    changed = filled[name].is_not_null() & filled[name].ne_missing(chunk[name])
                    places |= {place} if changed.any() else set()
                    rows |= set(chunk[ROW].filter(changed).head(30 if len(rows) < 30 else 0))
                chunk = filled
        above = chunk.tail(1)
        yield chunk
    if places:
        columns = describe_some(labels[place] for place in sorted(places))
        where = describe_rows(rows, most=20)
        notes.add(f"Blank cells were read as the same as above: {columns}, in {where}.")


def _has_gaps(cells: pl.Series) -> bool:
    return cells.has_nulls() or bool(cells.is_in(["", " ", "  ", *DITTO]).any())


def _fill(chunk: pl.DataFrame, filling: Filling, *, keeps_first: bool) -> pl.DataFrame:
    """A total takes nothing from above, and gives nothing to the row below."""
    takers = {}
    for place, wanted in filling.items():
        is_ditto = pl.col(str(place)).is_in(DITTO).fill_null(False)
        takers[str(place)] = is_ditto | (is_blank(place) & wanted.fill_null(False))
    # Lazily, so that what the columns' conditions have in common is worked out once.
    asking = [cells for cells in chunk.lazy().select(**takers).collect() if cells.any()]
    if not asking:
        return chunk
    total = rf"(?i)^\s*({TOTAL.pattern})\s*$"
    is_total, is_gap = chunk.select(
        total=pl.any_horizontal(pl.exclude(ROW).str.contains(total).fill_null(False)),
        gap=pl.all_horizontal(map(is_blank, range(chunk.width - 1))),
    )
    may_take = ~pl.lit(is_total) & (pl.int_range(pl.len()) > 0 if keeps_first else True)
    columns = []
    for asks in asking:
        cell, takes = pl.col(asks.name), may_take & asks
        given = pl.when(is_total).then(pl.lit("")).when(~takes & ~is_gap).then(cell.fill_null(""))
        taken = given.forward_fill()
        columns.append(pl.when(takes & (taken != "")).then(taken).otherwise(cell).alias(asks.name))
    return chunk.with_columns(columns)
