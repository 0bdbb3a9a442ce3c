"""Works out from a file's own cells how it writes dates and numbers."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

import polars as pl

from registers.domain.calendar import DAY
from registers.files.cells import numbers
from registers.files.cells.dates import FIGURES, parse_stamp
from registers.files.cells.distinct import distinct_of
from registers.files.cells.text import BadCell, tidy
from registers.files.faults import refusal
from registers.files.options import ReadOptions
from registers.files.streaming.body import Body


def date_order(body: Body, columns: Sequence[int], options: ReadOptions, *, daily: bool) -> str:
    """Day first, unless the dates prove otherwise. `daily` dates are expected to follow on."""
    if options.dates:
        return options.dates
    figures: set[tuple[str, str, str]] = set()
    for cells in _text_of(body, columns):
        found = distinct_of(cells).str.extract_groups(FIGURES).struct.unnest().drop_nulls()
        figures |= set(found.unique().rows())
        if not figures or any(12 < int(first) <= 31 and len(y) == 4 for first, _, y in figures):
            return "dmy"
    written = ["/".join(parts) for parts in figures]
    days = {order: _days(written, order) for order in ("dmy", "mdy", "ymd")}
    # The order that reads most of them, so that one mistyped date is a fault and not a proof.
    order = max(days, key=lambda order: len(days[order]))
    rivals = [o for o in days if len(days[o]) == len(days[order]) and days[o] != days[order]]
    if daily and not _follow_on(days[order]):
        if "ymd" in rivals and _follow_on(days["ymd"]):
            order, rivals = "ymd", []
        elif "mdy" in rivals and _follow_on(days["mdy"]):
            message = (
                f"Dates such as {min(written)} are a month apart if the day is first, and follow "
                "on if the month is. Say which with --dates dmy or --dates mdy."
            )
            raise refusal(body.source, "ambiguous date", message)
    if order != "dmy":
        first = "month" if order == "mdy" else "year"
        body.notes.add(f"Dates were read {first} first, as they show. Overrule with --dates.")
    elif rivals:
        body.notes.add(f"Dates such as {min(written)} were read day first. Overrule with --dates.")
    return order


def decimal_marks(
    body: Body, columns: Sequence[int], options: ReadOptions, *, small: bool = False
) -> numbers.Marks:
    """What 1.234 and 1,234 mean here. `small` numbers are never as much as a thousand."""
    # A number that Excel or Parquet holds as one has a point, whatever was typed beside it.
    is_typed = body.sheet.separator is None
    if options.decimal == "point" or (options.decimal and not is_typed):
        return numbers.Marks(point=options.decimal == "point", comma=options.decimal == "comma")
    if small and not options.decimal:
        return numbers.Marks(point=True, comma=True)
    point = comma = groups = False
    for cells in _text_of(body, columns):
        texts = distinct_of(cells).str.normalize("NFKC").str.replace("\u2212", "-")
        texts = texts.str.strip_chars().str.replace(r"(?i) *[km]?wh?$", "")
        point, comma, groups = (
            bool(texts.str.contains(proof).any())
            for proof in (numbers.POINT_PROOF, numbers.COMMA_PROOF, numbers.POINT_GROUPS)
        )
        # A clean file of numbers such as 1.111 proves nothing, and need not be read twice.
        has_points_only = texts.str.contains("[.]").any() and not texts.str.contains(",").any()
        if point or comma or groups or has_points_only:
            break
    if options.decimal:
        return numbers.Marks(point=not groups, comma=True)
    if point and (comma or groups):
        return numbers.Marks(point=True, comma=None)
    if comma or groups:
        body.notes.add("Commas in numbers were read as decimal marks. Overrule with --decimal.")
        return numbers.Marks(point=False if groups else is_typed or None, comma=True)
    return numbers.Marks(point=True, comma=False if point else None)


def _text_of(body: Body, columns: Sequence[int]) -> Iterator[pl.Series]:
    """The text cells of some columns, a chunk at a time."""
    for chunk in body.chunks():
        texts = [chunk[str(n)] for n in columns if chunk[str(n)].dtype == pl.String]
        if not texts:
            return
        yield pl.concat(texts)


def _days(written: list[str], order: str) -> list[date]:
    """The dates that can be read in this order."""
    days = []
    for text in written:
        with suppress(BadCell):
            days.append(parse_stamp(tidy(text), order).day)
    return days


def _follow_on(days: list[date]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(sorted(set(days)))]
    return bool(steps) and steps.count(DAY) > len(steps) / 2
