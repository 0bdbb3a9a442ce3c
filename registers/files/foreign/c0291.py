"""C0291: the Aggregated GSP Group Take, as a flow or as Elexon's open data has it in CSV."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from registers.domain.batches import Batch
from registers.domain.tables.metering import GSP_GROUP_TAKES
from registers.domain.tables.standing_data import DIRECTION
from registers.files.foreign.datasets import Dataset
from registers.files.foreign.envelope import RecordType, flow_of, records
from registers.files.options import ReadOptions
from registers.files.sources.sheet import Sheet, sheet_of

_TYPES = {"AGV": RecordType(3), "AGP": RecordType(4, "AGV")}
_COLUMNS = {
    "GSP Group Id": GSP_GROUP_TAKES["gsp_group"],
    "Settlement Date": GSP_GROUP_TAKES["settlement_date"],
    "Settlement Run Type": GSP_GROUP_TAKES["run_type"],
    "Settlement Period": GSP_GROUP_TAKES["settlement_period"],
    "Import/Export Indicator": DIRECTION,
    "GSP Group Take Volume": replace(GSP_GROUP_TAKES["mwh"], minimum=0),
}


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if flow_of(sheet) == "C0291":
        flow, options = sheet, ReadOptions(dates="dmy", decimal="point")
        sheet = sheet_of(flow.source, list(_COLUMNS), lambda: _rows(flow))
    found = Dataset.read(sheet, options, "GSP Group Takes (C0291)", _COLUMNS)
    if found is None:
        return []
    is_export, mwh = pl.col("direction") == "export", pl.col("mwh")
    if count := len(found.rows.filter(is_export)):
        found.notes.append(f"Periods marked as export, and so read as a negative Take: {count:,}.")
    if runs := " and ".join(found.rows["run_type"].drop_nulls().unique(maintain_order=True)):
        found.notes.append(f"Each Take serves the run that it was worked out for: {runs}.")
    found.rows = found.rows.with_columns(mwh=pl.when(is_export).then(-mwh).otherwise(mwh))
    return [found.batch(GSP_GROUP_TAKES)]


def _rows(sheet: Sheet) -> Iterator[tuple[object, ...]]:
    group: list[str] = []
    for row, (kind, *fields) in records(sheet, _TYPES):
        if kind == "AGV":
            group = fields[:3]
        else:
            period, _estimated, direction, mwh = fields[:4]
            yield *group, period, direction, mwh, row
