"""The physical and bid-offer files of the Balancing Mechanism Reporting Service (BMRS).

They have no header row. Each record starts with its type, between an HDR and an FTR that counts
them, and times are UTC as YYYYMMDDHHMMSS.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import polars as pl

from registers.domain.batches import ROW, Batch
from registers.domain.calendar import LONDON
from registers.domain.faults import Fault, Refused
from registers.domain.tables import Table, trading
from registers.files.cells.text import tidy
from registers.files.faults import refusal
from registers.files.foreign.translate import translated_frame
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

Cells = dict[str, str]

LINE = ("time_from", "level_from", "time_to", "level_to")
TIMES = ("accepted_at", "time_from", "time_to")
#: Files from before each flag was introduced lack it and those after it.
FLAGS = ("deemed", "so_flag", "stor_flag", "rr_instruction", "rr_schedule")
LINES_AT_ONCE = 200_000


class RecordLayout(NamedTuple):
    kind: str
    #: The fields that follow its type. Any flags come between the first and the last.
    first: tuple[str, ...]
    table: Table
    flags: tuple[str, ...] = ()
    last: tuple[str, ...] = ()


#: By the title in the HDR record: each type of record that is read.
LAYOUTS = {
    "PHYSICAL BM DATA": (
        RecordLayout("PN", ("bm_unit_id", "period", *LINE), trading.PHYSICAL_NOTIFICATIONS),
        RecordLayout(
            "BOALF",
            ("bm_unit_id", "acceptance_id", "accepted_at"),
            trading.ACCEPTANCES,
            FLAGS,
            LINE,
        ),
    ),
    "BID OFFER LEVEL DATA": (
        RecordLayout(
            "BOD",
            ("bm_unit_id", "pair", *LINE, "bid_price", "offer_price"),
            trading.BID_OFFER_PAIRS,
        ),
    ),
}


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    first = next(iter(sheet.top.values()), [])
    if not sheet.lines or first[:1] != ["HDR"] or len(first) < 2 or first[1] not in LAYOUTS:
        return []
    layouts, records = LAYOUTS[first[1]], _records(sheet)
    _check_footers(sheet, records)
    batches = [_batch(sheet, layout, records.filter(kind=layout.kind)) for layout in layouts]
    if unused := set(records["kind"].unique()) - {"HDR", "FTR", *(each.kind for each in layouts)}:
        batches[0].notes.append(f"Settlement does not use {', '.join(sorted(unused))} records.")
    return batches


def _records(sheet: Sheet) -> pl.DataFrame:
    """Each line's number, type and fields. The widest come last, beyond the sheet's own width."""
    separator, lines = sheet.separator or ",", iter(sheet.lines() if sheet.lines else ())

    def tidied(line: str) -> str:
        cells = line.strip().rstrip(separator).split(separator)
        return separator.join(tidy(cell).strip('"') for cell in cells)

    chunks = []
    while texts := [line.decode(errors="replace") for line in islice(lines, LINES_AT_ONCE)]:
        chunk = pl.Series(texts).str.strip_chars().str.strip_chars_end(separator)
        if len(odd := chunk.str.contains(r"[^A-Za-z0-9_.,+-]").arg_true()):
            chunk = chunk.scatter(odd, [tidied(texts[index]) for index in odd])
        chunks.append(chunk)
    fields = pl.col("line").str.split(separator)
    return (
        pl.concat(chunks)
        .to_frame("line")
        .with_row_index(ROW, 1)
        .filter(pl.col("line") != "")
        .select(pl.col(ROW).cast(pl.Int64), kind=fields.list.first(), fields=fields)
    )


def _check_footers(sheet: Sheet, records: pl.DataFrame) -> None:
    """Refuse a file that has lost records."""
    ends = records.with_row_index("place").filter(pl.col("kind").is_in(["HDR", "FTR"]))
    opened = -1
    for place, row, kind, fields in ends.iter_rows():
        if kind == "FTR" and fields[1:2] != [str(count := place - opened - 1)]:
            message = f"The footer does not count the {count:,} records above it. Fetch it again."
            raise refusal(sheet.source, "footer", message, row)
        opened = place
    if records["kind"][-1] != "FTR":
        message = "The file has no FTR record, so it may have been cut short. Fetch it again."
        raise refusal(sheet.source, "footer", message)


def _batch(sheet: Sheet, layout: RecordLayout, records: pl.DataFrame) -> Batch:
    """One type's records, without lines of no length or RR Schedules, which a run deems itself."""
    fields = pl.col("fields").list
    flag_count = fields.len().cast(pl.Int64) - 1 - len(layout.first) - len(layout.last)
    cells = {name: fields.get(n, null_on_oob=True) for n, name in enumerate(layout.first, 1)}
    for n, name in enumerate(layout.flags):
        flag = fields.get(1 + len(layout.first) + n, null_on_oob=True)
        cells[name] = pl.when(flag_count > n).then(flag)
    for n, name in enumerate(layout.last, -len(layout.last)):
        cells[name] = fields.get(n, null_on_oob=True)
    times = [name for name in cells if name in TIMES]
    cells |= {name: _instant(cells[name]) for name in times}
    rows = records.select(ROW, is_whole=flag_count.is_between(0, len(layout.flags)), **cells)

    is_sound = pl.all_horizontal("is_whole", pl.col(times).is_not_null())
    is_deemed = pl.col("rr_schedule").eq_missing("T") if "rr_schedule" in rows else pl.lit(False)
    day = pl.col("time_from").dt.convert_time_zone(LONDON.key).dt.date()
    wanted = rows.filter(is_sound, pl.col("time_from") != pl.col("time_to"), ~is_deemed)
    batch = translated_frame(sheet, layout.table, wanted.with_columns(settlement_date=day))
    message = f"This is not a whole {layout.kind} record with times as YYYYMMDDHHMMSS. Mend it."
    faults = [
        Fault(message, sheet.source, row, kind="record") for row in rows.remove(is_sound)[ROW]
    ]

    def refused() -> Iterator[pl.DataFrame]:
        raise Refused(faults)

    return replace(batch, chunks=refused) if faults else batch


def _instant(text: pl.Expr) -> pl.Expr:
    digits = pl.when(text.str.contains(r"^[1-9][0-9]{11}[0-5][0-9]$")).then(text)
    return digits.str.to_datetime("%Y%m%d%H%M%S", time_unit="us", time_zone="UTC", strict=False)
