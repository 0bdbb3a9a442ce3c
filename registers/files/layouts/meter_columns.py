"""A row for each site, with a column for each of its meters."""

import re

import polars as pl

from registers.domain.batches import ROW
from registers.files.cells.distinct import as_text
from registers.files.cells.text import words_of
from registers.files.layouts.periods import is_filled, label_of
from registers.files.streaming.body import Body

ROLE = "role"
_ROLES = {
    "storage": re.compile(r"storage|battery|\bbess\b"),
    "generation": re.compile(r"generat|solar|wind|\bpv\b"),
    "boundary": re.compile(r"boundary|(import|export) (msid|mpan|mpr)|\b(msid|mpan) (im|ex)port"),
}


def role_in(header: str) -> str | None:
    """The role in an EMR Declaration that a header such as "Storage AMSID" gives its meters."""
    if re.search(r"\b(im|ex)port (msid|mpan|mpr)\b", words_of(header)):
        return "boundary"
    return next((role for role, said in _ROLES.items() if said.search(words_of(header))), None)


def row_per_meter(
    body: Body, cells: pl.DataFrame, chunk: pl.DataFrame, column: str, places: list[int]
) -> pl.DataFrame:
    """A row with no meter at all is kept once, to be refused."""
    filled = [is_filled(chunk[str(place)]) for place in places]
    filled[0] |= ~pl.select(pl.any_horizontal(*filled)).to_series()
    parts = []
    for place, wanted in zip(places, filled, strict=True):
        header = body.written[place]
        part = cells.with_columns(
            as_text(chunk[str(place)]).alias(column),
            pl.lit(body.label(place)).alias(label_of(column)),
        )
        if ROLE in cells.columns:
            is_msid = re.search(r"\b(msid|mpan|mpr)\b", words_of(header)) and len(places) > 1
            roles = (role_in(header), "boundary" if is_msid else None)
            first, last = (pl.lit(role, pl.String) for role in roles)
            stated = pl.when(is_filled(cells[ROLE])).then(pl.col(ROLE).cast(pl.String))
            # One column with its own column of roles may be headed anything.
            order = (first, stated, last) if len(places) > 1 else (stated, first)
            part = part.with_columns(pl.coalesce(order).alias(ROLE))
        parts.append(part.filter(wanted))
    return pl.concat(parts).sort(ROW, maintain_order=True)
