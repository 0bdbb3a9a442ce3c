"""The stream that every layout shares. It sets aside totals, gathers faults and drops repeats."""

import re
from collections.abc import Callable, Iterator

import polars as pl

from registers.domain.batches import ROW, Batch, Repeated
from registers.domain.tables import Table
from registers.files import limits
from registers.files.cells.distinct import Parsed
from registers.files.cells.numbers import is_number
from registers.files.cells.text import fold, has_no_value, tidy
from registers.files.faults import NO_PROBLEMS, PROBLEMS, FaultLog, describe_rows, problems_at
from registers.files.streaming.body import Body
from registers.files.streaming.read_ahead import ahead
from registers.files.streaming.repeats import Repeats

#: A chunk's values, and the problems found in reading them.
Cleaned = tuple[pl.DataFrame, list[pl.DataFrame]]

TOTAL = re.compile(
    r"((grand|sub|daily|monthly|site|meter)[ -]?)?(totals?|sum|average|max(imum)?|min(imum)?)"
    r"( \(?[km]?wh\)?| (for|of) .*| consumption| usage)? ?:?|[\d/-]+ total",
    re.I,
)
_REMARK = re.compile(r"#+ .*|#[a-z]{3,}:.*|`{3}\w*|[-=*_]{4,}", re.S | re.I)
_FOOTNOTE = re.compile(r"[^;\t|]*[A-Za-z]{2}[^;\t|]* [^;\t|]+|end|eof", re.I)


def batch_of(body: Body, table: Table, clean: Callable[[pl.DataFrame], Cleaned]) -> Batch:
    """`clean` turns a chunk of the sheet into the table's columns."""
    repeated = Repeated()

    def cleaned() -> Iterator[tuple[pl.DataFrame, Cleaned]]:
        if not body.sheet.is_long:
            return ((chunk, clean(chunk)) for chunk in body.chunks())
        return ahead((chunk, clean(chunk)) for chunk in ahead(body.chunks()))

    def sound_rows(log: FaultLog | None = None) -> Iterator[pl.DataFrame]:
        body.notes.restart()
        set_aside: list[int] = []
        for chunk, (values, in_cells) in cleaned():
            frame = values
            if found := [each for each in (*in_cells, _overflow(body, chunk)) if len(each)]:
                problems = pl.concat(found).unique(maintain_order=True).cast(PROBLEMS)
                frame = frame.join(problems, on=ROW, how="anti", maintain_order="left")
                furniture = _furniture(body, chunk, problems)
                set_aside += [row for row, is_blank in furniture.items() if not is_blank]
                if log is not None:
                    log.extend(problems.filter(~pl.col(ROW).is_in(list(furniture))))
            yield frame
        if set_aside:
            rows = describe_rows(set_aside, most=20)
            body.notes.add(f"Passed over as totals, remarks or repeats of the header: {rows}.")

    def chunks() -> Iterator[pl.DataFrame]:
        log = FaultLog(body.source)
        repeats = Repeats(table, log, body.notes)
        let_through = repeated.may_pass and body.sheet.is_long
        for frame in sound_rows(log):
            new = frame if let_through else repeats.first_sightings(frame)
            # Sound rows go on even after a fault, so that the registers can find theirs too.
            if len(new):
                yield new
        late = repeats.settle(sound_rows())
        for note in body.sheet.notes:
            body.notes.add(note)
        body.notes.flush()
        log.raise_any()
        if len(late):
            yield late

    return Batch(table, body.source, chunks, body.notes.lines, repeated=repeated)


def missing(parsed: Parsed, rows: pl.Series, label: str | pl.Series) -> pl.DataFrame:
    """A problem for each cell that is empty, as against unreadable."""
    if not parsed.values.has_nulls():
        return NO_PROBLEMS
    empty = parsed.values.is_null().scatter(parsed.bad["index"], False)
    labels = label if isinstance(label, str) else label.filter(empty)
    return problems_at(rows.filter(empty), labels, "empty cell", "This is empty. Fill it in.")


def _overflow(body: Body, chunk: pl.DataFrame) -> pl.DataFrame:
    """Rows of a text file that have more cells than its header, and so may be out of step."""
    named = max((n + 1 for n, header in enumerate(body.written) if header), default=0)
    beyond = [n for n in range(named, chunk.width - 1) if chunk[str(n)].count()]
    if body.sheet.separator is None or not beyond:
        return NO_PROBLEMS
    filled = [
        pl.col(str(n)).str.contains(r"[^\s\x00\x1a]") for n in beyond if n >= body.written_width
    ]
    rows = chunk.filter(pl.any_horizontal(filled) if filled else False)[ROW]
    message = (
        "The row has more cells than the header. Put quotation marks round any cell that holds "
        f"{body.sheet.separator!r}, or name the extra column."
    )
    return problems_at(rows, "", "extra cells", message)


def _furniture(body: Body, chunk: pl.DataFrame, problems: pl.DataFrame) -> dict[int, bool]:
    """Those of the rows at fault that were never data, and whether each is simply blank.

    Only a row that cannot be read is considered, so a Party called TOTAL is safe.
    """
    if body.sheet.header is not None:
        return {}
    at_fault = pl.col(ROW).is_in(problems[ROW].implode())
    is_blank = pl.all_horizontal(pl.exclude(ROW).fill_null("").str.contains(r"^[\s\x00\x1a]*$"))
    furniture = dict.fromkeys(chunk.filter(at_fault & is_blank)[ROW], True)
    last_sound = max(chunk.filter(~at_fault)[ROW].tail(1), default=body.below)
    unreadable = set(problems.filter(pl.col("kind") != "empty cell").select(ROW, "column").rows())
    header = [fold(cell) for cell in body.sheet.top.get(body.header_row, [])]
    for *raw, row in chunk.filter(at_fault & ~is_blank).head(limits.FAULTS).iter_rows():
        cells = {n: text for n, cell in enumerate(raw) if cell and (text := tidy(cell))}
        first = next(iter(cells.values()), "")
        labels = [n for n, text in cells.items() if TOTAL.fullmatch(text)]
        is_footer = row > last_sound > body.below
        others = (text for n, text in cells.items() if n not in labels)
        if (
            not cells
            or _REMARK.fullmatch(first)
            or (is_footer and len(cells) == 1 and _FOOTNOTE.fullmatch(first))
            or (is_footer and len(cells) == 2 and first.endswith(":"))
            or (len(cells) > 1 and header and all(fold(c) == header[n] for n, c in cells.items()))
            or any((row, body.label(n)) in unreadable for n in labels)
            or (labels and all(is_number(text) or has_no_value(text) for text in others))
        ):
            furniture[row] = not cells
    return furniture
