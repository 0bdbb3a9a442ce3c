"""Small files, written and read in one step."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

from registers.domain.faults import Fault, Refused
from registers.files import ReadOptions, read

#: Invented MSIDs with the right check digits, and an AMSID.
MSID, OTHER_MSID, AMSID = "1234567890126", "2012345678906", "7712345678901"


def lines(header: str, rows: Iterable[str]) -> str:
    return "\n".join([header, *rows]) + "\n"


def half_hours(first: str, count: int) -> list[datetime]:
    return [datetime.fromisoformat(first) + timedelta(minutes=30 * n) for n in range(count)]


def times(first: int = 0, count: int = 48) -> list[str]:
    """Times of day from the half hour numbered `first`, which is 0 for 00:00."""
    return [f"{n // 2:02}:{n % 2 * 30:02}" for n in range(first, first + count)]


def joined(cells: Iterable[object]) -> str:
    return ",".join(map(str, cells))


class Uploads:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes = ""

    def save(self, content: str | bytes, name: str = "download.csv") -> Path:
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def frame(self, content: str | bytes, name: str = "download.csv", **options) -> pl.DataFrame:
        table = options.pop("table", None)
        (batch,) = read(self.save(content, name), table=table, options=ReadOptions(**options))
        frame = batch.frame()
        assert frame.schema == {**batch.table.schema, "row": pl.Int64}
        self.notes = " ".join(batch.notes)
        return frame

    def readings(self, content: str | bytes, **options) -> list[tuple[str, str, float, str]]:
        """Each reading as its meter, UTC start, kWh and quality."""
        frame = self.frame(content, **options)
        start = pl.col("period_start").dt.to_string("%Y-%m-%d %H:%M")
        return frame.select("meter_id", start, pl.col("kwh").cast(float), "quality").rows()

    def energy(self, content: str | bytes, **options) -> dict[str, float]:
        """One meter's kWh by UTC start."""
        readings = self.readings(content, **options)
        assert len({meter for meter, *_ in readings}) <= 1
        return {start: kwh for _, start, kwh, _ in readings}

    def faults(self, content: str | bytes, name: str = "download.csv", **options) -> list[Fault]:
        with pytest.raises(Refused) as refused:
            self.frame(content, name, **options)
        return refused.value.faults

    def fault(self, content: str | bytes, name: str = "download.csv", **options) -> Fault:
        (fault,) = self.faults(content, name, **options)
        return fault


def counting(first: str, count: int) -> dict[str, float]:
    """1, 2, 3 and so on, in the half hours from a UTC start."""
    return {f"{start:%Y-%m-%d %H:%M}": n for n, start in enumerate(half_hours(first, count), 1)}
