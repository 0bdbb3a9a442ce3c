"""The physical and bid-offer files of the Balancing Mechanism Reporting Service (BMRS).

They have no header row. Each record starts with its type, between an HDR and an FTR that counts
them, and times are UTC as YYYYMMDDHHMMSS.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial

from registers.domain.batches import Batch
from registers.domain.calendar import settlement_day
from registers.domain.faults import Fault, Refused
from registers.domain.tables import trading
from registers.files.cells.text import tidy
from registers.files.faults import refusal
from registers.files.foreign.translate import Record, translated
from registers.files.options import ReadOptions
from registers.files.sources import Sheet

Cells = dict[str, str]

LINE = ("time_from", "level_from", "time_to", "level_to")
TIMES = ("accepted_at", "time_from", "time_to")
#: Files from before each flag was introduced lack it and those after it.
FLAGS = ("deemed", "so_flag", "stor_flag", "rr_instruction", "rr_schedule")


def _notification(cells: Sequence[str]) -> Cells:
    return dict(zip(("bm_unit_id", "period", *LINE), cells, strict=True))


def _pair(cells: Sequence[str]) -> Cells:
    return dict(zip(("bm_unit_id", "pair", *LINE, "bid_price", "offer_price"), cells, strict=True))


def _acceptance(cells: Sequence[str]) -> Cells:
    names = ("bm_unit_id", "acceptance_id", "accepted_at")
    flags = FLAGS[: max(0, len(cells) - len(names) - len(LINE))]
    return dict(zip((*names, *flags, *LINE), cells, strict=True))


#: By the title in the HDR record: each type of record that is read, and its table.
LAYOUTS = {
    "PHYSICAL BM DATA": (
        ("PN", _notification, trading.PHYSICAL_NOTIFICATIONS),
        ("BOALF", _acceptance, trading.ACCEPTANCES),
    ),
    "BID OFFER LEVEL DATA": (("BOD", _pair, trading.BID_OFFER_PAIRS),),
}


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    first = next(iter(sheet.top.values()), [])
    if not sheet.lines or first[:1] != ["HDR"] or len(first) < 2 or first[1] not in LAYOUTS:
        return []
    layout = LAYOUTS[first[1]]
    unused = _check_footers(sheet) - {kind for kind, _, _ in layout}
    batches = [
        translated(sheet, table, partial(_records, sheet, kind, name_cells))
        for kind, name_cells, table in layout
    ]
    if unused:
        batches[0].notes.append(f"Settlement does not use {', '.join(sorted(unused))} records.")
    return batches


def _rows(sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    """Read by lines, since the widest records come last, beyond what sets the sheet's width."""
    lines = (line.decode(errors="replace") for line in sheet.lines()) if sheet.lines else ()
    for row, line in enumerate(lines, 1):
        separator = sheet.separator or ","
        if record := line.strip().rstrip(separator):
            yield row, [tidy(cell).strip('"') for cell in record.split(separator)]


def _check_footers(sheet: Sheet) -> set[str]:
    """Refuse a file that has lost records, and return the types that it has."""
    kinds, count, closed = set(), 0, False
    for row, (kind, *cells) in _rows(sheet):
        closed = kind == "FTR"
        if closed and cells[:1] != [str(count)]:
            message = f"The footer does not count the {count:,} records above it. Fetch it again."
            raise refusal(sheet.source, "footer", message, row)
        count = 0 if kind in ("HDR", "FTR") else count + 1
        kinds.add(kind)
    if not closed:
        message = "The file has no FTR record, so it may have been cut short. Fetch it again."
        raise refusal(sheet.source, "footer", message)
    return kinds - {"HDR", "FTR"}


def _records(
    sheet: Sheet, wanted: str, name_cells: Callable[[Sequence[str]], Cells]
) -> Iterator[Record]:
    """One type's records, without lines of no length or RR Schedules, which a run deems itself."""
    faults = []
    for row, (kind, *values) in _rows(sheet):
        if kind != wanted:
            continue
        try:
            cells = name_cells(values)
            times = {name: _instant(cells[name]) for name in cells if name in TIMES}
        except ValueError:
            message = f"This is not a whole {kind} record with times as YYYYMMDDHHMMSS. Mend it."
            faults.append(Fault(message, sheet.source, row, kind="record"))
            continue
        if times["time_from"] != times["time_to"] and cells.get("rr_schedule") != "T":
            cells |= {name: instant.isoformat() for name, instant in times.items()}
            yield row, cells | {"settlement_date": str(settlement_day(times["time_from"]))}
    if faults:
        raise Refused(faults)


def _instant(text: str) -> datetime:
    if len(text) != len("YYYYMMDDHHMMSS"):
        raise ValueError(text)
    return datetime.fromisoformat(f"{text[:8]}T{text[8:]}").replace(tzinfo=UTC)
