"""D0265: a distributor's Line Loss Factors."""

import re
from collections.abc import Iterator

import polars as pl

from registers.domain.batches import Batch
from registers.domain.tables.metering import LINE_LOSS_FACTORS
from registers.files.cells.text import shown
from registers.files.faults import refusal
from registers.files.foreign.envelope import RecordType, flow_of
from registers.files.foreign.record_columns import record_columns
from registers.files.options import ReadOptions
from registers.files.ordinary import read_ordinary
from registers.files.sources import Sheet
from registers.files.streaming.body import Body

_TYPES = {
    "DIS": RecordType(1),
    "LLF": RecordType(1, "DIS"),
    "SDT": RecordType(1, "LLF"),
    "SPL": RecordType(2, "SDT"),
}
#: The record and field of each of the table's columns, in their order.
_FIELDS = {
    "distributor": ("DIS", 1),
    "llf_id": ("LLF", 1),
    "settlement_date": ("SDT", 1),
    "settlement_period": ("SPL", 1),
    "factor": ("SPL", 2),
}
#: The Market Participant ids of distributors 10 to 36, in order, from Market Domain Data.
_PARTICIPANTS = (
    "EELC EMEB LOND MANW MIDE NEEB NORW HYDE SPOW SEEB SOUT SWAE SWEB YELG "
    "IPNL LENG GUCL ETCL EDFI HARL PENL UKPD UDNL GGEN MPDL FEAL VATT"
)
_DISTRIBUTORS = {name: str(number) for number, name in enumerate(_PARTICIPANTS.split(), 10)}


def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    if flow_of(sheet) != "D0265":
        return []
    names = LINE_LOSS_FACTORS.schema.names()
    cells = Sheet(sheet.source, (), lambda: _factors(sheet, options), names)
    reading = ReadOptions(dates="dmy", decimal="point")
    return [read_ordinary(Body.under(cells, 0), LINE_LOSS_FACTORS, reading, {})]


def _factors(sheet: Sheet, options: ReadOptions) -> Iterator[pl.DataFrame]:
    """The table's columns as text, numbered as a sheet's are."""
    ids: dict[str, str] = {}
    for records in record_columns(sheet, _TYPES):
        for name, row in records.of("DIS", name=("DIS", 1)).iter_rows():
            ids[name] = _distributor(name, row, sheet, options)
        cells = records.of("SPL", **_FIELDS)
        if len(cells):
            cells = cells.with_columns(pl.col("distributor").replace_strict(ids))
            yield cells.rename({name: str(place) for place, name in enumerate(_FIELDS)})


def _distributor(name: str, row: int, sheet: Sheet, options: ReadOptions) -> str:
    distributor = _DISTRIBUTORS.get(name.strip(), options.distributor or name.strip())
    if not re.fullmatch("[0-9]{2}", distributor):
        message = (
            f"{shown(name)} is not a distributor that we know. "
            "Give the first two digits of its MSIDs with --distributor."
        )
        raise refusal(sheet.source, "distributor", message, row)
    return distributor
