"""A long column's plain cells skip their parser, so the two must agree on everything."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import polars as pl
import pytest

from registers.domain.faults import Refused
from registers.files import read
from registers.files.cells import distinct

MIDNIGHT = datetime(2026, 1, 14, tzinfo=UTC)
STAMPS = [MIDNIGHT + timedelta(minutes=minutes) for minutes in (0, 30, 45, 59, -(10**8))]
AWKWARD = {
    "ids": pl.Series(
        "meter_id",
        [
            *("1200000000076", "0200000000076", "+200000000076", "1200000000000", "120000000007"),
            *(" 200000000076", "12 0000 0000 076", "1.2000000E+12", "SUB-1", "Total", "", None),
        ],
    ),
    "whole ids": pl.Series("meter_id", [1200000000076, 1200000000000, 12, -200000000076, None]),
    "text": pl.Series(
        "kwh",
        [
            *("1.5", "0", "-0", "+2", ".5", "5.", "1e3", "1E-3", "1.0005", "1.0015", "-1", " 1"),
            *("2000000", "2000000.001", "nan", "inf", "1e999", "1_0", "0x10", "3 Wh", "", None),
            *("1e0003", "1e-9999", "0e9999", "0.00000", "0.00049999999999999999", "1,234"),
        ],
    ),
    "floats": pl.Series(
        "kwh", [1.5, 0.1 + 0.2, 1.0005, 4.35, -0.0, -1, 2e6, 3e6, 1e300, float("nan"), None]
    ),
    "short floats": pl.Series("kwh", [1.5, 100000.1], pl.Float32),
    "decimals": pl.Series("kwh", [*map(Decimal, ("1.5", "-1", "3e6")), None], pl.Decimal(18, 3)),
    "qualities": pl.Series("quality", ["A", "a", "E2", "Estimated", "missing", "Q", "", None]),
    "instants": pl.Series("period_start", [*STAMPS, MIDNIGHT.replace(year=9999), None]),
    "nanoseconds": pl.Series("period_start", STAMPS).dt.cast_time_unit("ns"),
    "milliseconds": pl.Series("period_start", [0, 1_800_001, 2**61, 2**61 + 1_800_000]).cast(
        pl.Datetime("ms", "UTC")
    ),
    "another zone": pl.Series("period_start", STAMPS).dt.convert_time_zone("Asia/Kathmandu"),
}


def outcome(path):
    batch = read(path)[0]
    try:
        return batch.frame().rows(), batch.notes
    except Refused as refused:
        return refused.faults


@pytest.mark.parametrize("cells", AWKWARD.values(), ids=AWKWARD)
def test_plain_cells_are_read_as_their_parser_would_read_them(cells, tmp_path, monkeypatch):
    ids = pl.format("M{}", pl.int_range(len(cells)))
    rows = pl.select(meter_id=ids, period_start=MIDNIGHT, kwh=1.0, quality=pl.lit("A"))
    rows, path = rows.with_columns(cells), tmp_path / "readings.parquet"

    def compare():
        rows.write_parquet(path)
        by_parser = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(distinct, "LONG_COLUMN", 1)
            assert outcome(path) == by_parser
        return by_parser

    if isinstance(faults := compare(), list):
        # Rows count from 2, under the header.
        rows = rows.filter(~pl.int_range(2, pl.len() + 2).is_in([fault.row for fault in faults]))
        assert compare()[0]
