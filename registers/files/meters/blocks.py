"""A block of rows for each meter: under a line that names it, or with its id on the first alone."""

import re
from collections.abc import Collection
from functools import partial

import polars as pl

from registers.domain.batches import ROW
from registers.files.cells.identifiers import msids_in
from registers.files.cells.text import tidy
from registers.files.faults import describe_some, refusal
from registers.files.layouts import as_above
from registers.files.meters import vocabulary as words
from registers.files.meters.series import Layout
from registers.files.streaming.body import Body, Chunks

_MSID = r"\d\d ?\d{4} ?\d{4} ?\d{3}"
_LABELLED = r"^\D[^:]*:(\s|$)"
_MOST_CELLS = 6


def find_blocks(body: Body, first: str) -> dict[int, str]:
    """By its row, each further line that names a meter. Such lines are taken out of the body."""
    if body.sheet.header is not None:
        return {}
    blocks, lines = {}, {}
    is_line = pl.any_horizontal(pl.exclude(ROW).str.contains(_MSID)) | pl.col("0").str.contains(
        _LABELLED
    )
    for chunk in body.chunks():
        for *raw, row in chunk.filter(is_line).iter_rows():
            cells = [text for cell in raw if (text := tidy(cell or ""))]
            text = " ".join(cells)
            is_dated = not cells[0].endswith(":") and any(map(_is_stamp, cells))
            if (
                len(cells) <= _MOST_CELLS
                and not is_dated
                and not re.match(r"(?i)\W*(sub)?total", text)
            ):
                lines[row] = text
                if len(msids := set(msids_in(text))) == 1:
                    blocks[row] = msids.pop()
    if set(blocks.values()) <= {first}:
        return {}
    _refuse_other_measures(body, lines)
    body.steps.append(partial(_without, list(lines)))
    meters = describe_some(dict.fromkeys([first, *blocks.values()]))
    body.notes.add(f"Each block of rows is for the meter that is named above it: {meters}.")
    return {0: first, **blocks}


def _is_stamp(cell: str) -> bool:
    return not msids_in(cell) and words.is_date(cell)


def _refuse_other_measures(body: Body, lines: dict[int, str]) -> None:
    unit = words.unit_in_remarks(body.titles) or "kWh"
    for row, text in lines.items():
        if re.search(r"(?i)\breactive|kvar", text) or words.unit_in_remarks([[text]]) not in (
            None,
            unit,
        ):
            message = f"This block is not of active energy in {unit}. Give it a file of its own."
            raise refusal(body.source, "unit", message, row)


def _without(rows: Collection[int], chunks: Chunks) -> Chunks:
    return (rest for chunk in chunks if len(rest := chunk.filter(~pl.col(ROW).is_in(rows))))


def fill_blanks(body: Body, layout: Layout) -> None:
    """A meter or a date that is given once for many rows holds until the next."""
    when, meter = layout.when, layout.series[0].meter
    own = when.day if when.time is None else when.time
    places = [meter, *([when.day] if when.time is not None else [])]
    sparse = [
        place
        for place in places
        if isinstance(place, int) and body.sample and body.sample[0][place]
        if 2 * len(body.values(place)) <= len(body.sample)
    ]
    if own is not None:
        as_above.fill(body, dict.fromkeys(sparse, ~as_above.is_blank(own)), sparse)
