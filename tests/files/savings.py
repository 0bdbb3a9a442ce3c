"""Random tables, and the ways that people and spreadsheets save them."""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from random import Random

import polars as pl
import xlsxwriter

from registers.domain.identifiers import GSP_GROUPS, with_check_digit
from registers.domain.tables import Column, Kind, Table

_TEXTS = ["Alder Energy", "Café & Co", 'The "Old" Mill', "Works; east, unit 2", "Ørsted £", "a|b"]
_DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]
_USUAL_NAMES = {
    "msid": ["MPAN", "MPAN Core", "MPR"],
    "meter_id": ["MPAN", "MPAN Core", "MPR"],
    "import_msid": ["Import MPAN"],
    "settlement_period": ["SP"],
}


def random_frame(random: Random, table: Table) -> pl.DataFrame:
    rows = [[_value(random, c) for c in table.columns] for _ in range(random.randint(1, 8))]
    frame = pl.DataFrame(rows, schema=table.schema, orient="row")
    return frame.unique(table.key, keep="first", maintain_order=True)


def _value(random: Random, column: Column) -> object:
    if not column.required and random.random() < 0.3:
        return None
    if column.many:
        return list(dict.fromkeys(_single(random, column) for _ in range(random.randint(1, 3))))
    return _single(random, column)


def _single(random: Random, column: Column) -> object:
    least = -9999 if column.minimum is None else column.minimum
    most = 9999 if column.maximum is None else min(column.maximum, 9999)
    # Two places, since 1,234 alone could be read either way.
    scale = 10 ** min(column.places, 2)
    prefix = "77" if column.kind is Kind.AMSID else str(random.randint(10, 36))
    msid = with_check_digit(f"{prefix}{random.randrange(10**10):010}")
    day = date(2024, 1, 1) + timedelta(random.randrange(1000))
    values = {
        Kind.TEXT: random.choice(_TEXTS),
        Kind.CODE: random.choice(["ALDR", "007", "2__CALDR000", "T_ABC-1", "1E2", "101"]),
        Kind.GSP_GROUP: random.choice(list(GSP_GROUPS)),
        Kind.CHOICE: random.choice(column.choices or [""]),
        Kind.BOOLEAN: random.random() < 0.5,
        Kind.INTEGER: random.randint(int(least), int(most)),
        Kind.DECIMAL: Decimal(random.randint(int(least * scale) + 1, int(most * scale))) / scale,
        Kind.DATE: day,
        Kind.PERIOD: random.randint(1, 46),
        Kind.INSTANT: datetime.combine(day, time(random.randrange(24), 30), UTC),
        Kind.TIME: time(random.randrange(24), 30),
    }
    return values.get(column.kind, msid)


@dataclass
class Saving:
    """One way of saving a table, chosen at random."""

    random: Random

    def __post_init__(self) -> None:
        choice = self.random.choice
        self.format = choice(["csv"] * 4 + ["xlsx", "parquet"])
        self.packing = choice(["", "", "", "zip", "gz"])
        self.separator = choice(",;\t")
        self.encoding = choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
        self.dates = choice(_DATE_FORMATS)
        self.marks = choice([("", "."), (",", "."), ("", ","), (".", ","), ("\u00a0", ",")])
        self.booleans = choice(
            [("true", "false"), ("Yes", "No"), ("Y", "N"), ("T", "F"), ("1", "0")]
        )
        self.padding = choice(["", "", " "])

    def save(self, table: Table, frame: pl.DataFrame) -> tuple[str, bytes]:
        """The file's name and its content."""
        name = f"{table.name}{self.random.choice(['', '-june', ' (1)'])}.{self.format}"
        stream = io.BytesIO()
        if self.format == "parquet":
            frame.write_parquet(stream)
        elif self.format == "xlsx":
            self._workbook(self._grid(table, frame), stream)
        else:
            stream.write(self._text(self._grid(table, frame)))
        if self.packing == "gz":
            return f"{name}.gz", gzip.compress(stream.getvalue(), mtime=0)
        if self.packing == "zip":
            return "upload.zip", zipped({name: stream.getvalue()})
        return name, stream.getvalue()

    def _maybe(self, *rows: list[object]) -> list[list[object]]:
        return list(rows) if self.random.random() < 0.3 else []

    def _grid(self, table: Table, frame: pl.DataFrame) -> list[list[object]]:
        columns = self.random.sample(table.columns, len(table.columns))
        spare = self.random.random() < 0.3
        grid = self._maybe(["Monthly report, June"], [])
        grid.append([self._header(column) for column in columns] + ["Remarks"] * spare)
        for row in frame.iter_rows(named=True):
            grid.append([self._cell(c, row[c.name]) for c in columns] + ["checked"] * spare)
            grid += self._maybe([])
        sums = [99 if column.kind is Kind.DECIMAL else None for column in columns[1:]]
        return grid + (self._maybe(["Total", *sums]) if any(sums) else [])

    def _header(self, column: Column) -> str:
        words = column.name.replace("_", " ")
        names = [column.name, words.upper(), words.title(), words.title().replace(" ", "")]
        return self.random.choice(names + _USUAL_NAMES.get(column.name, []))

    def _cell(self, column: Column, value: object) -> object:
        choice = self.random.choice
        if isinstance(value, list):
            return " ".join(value)
        if isinstance(value, str) and column.kind is Kind.GSP_GROUP:
            return choice([value, value[1]])
        if isinstance(value, str) and column.kind in (Kind.MSID, Kind.AMSID, Kind.METER):
            spaced = f"{value[:2]} {value[2:6]} {value[6:10]} {value[10:]}"
            return choice([value, spaced, f"00845100{value}", int(value)])
        if self.format == "xlsx" or value is None or isinstance(value, str):
            return value
        if isinstance(value, bool):
            return self.booleans[not value]
        if isinstance(value, Decimal):
            return f"{value:,.2f}".translate(
                str.maketrans(dict(zip(",.", self.marks, strict=True)))
            )
        if isinstance(value, datetime):
            zoned = value.astimezone(timezone(timedelta(hours=choice([-5, 0, 1]))))
            return choice([zoned.isoformat(), value.strftime(f"{self.dates} %H:%M")])
        return value.strftime(self.dates) if isinstance(value, date) else str(value)

    def _text(self, grid: list[list[object]]) -> bytes:
        end = self.random.choice(["\n", "\r\n", "\r"])
        quoting = self.random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        text = io.StringIO(newline="")
        text.write(f"sep={self.separator}{end}" * len(self._maybe([])))
        writer = csv.writer(text, delimiter=self.separator, lineterminator=end, quoting=quoting)
        pad = self.padding
        writer.writerows([f"{pad}{'' if c is None else c}{pad}" for c in row] for row in grid)
        return text.getvalue().encode(self.encoding)

    def _workbook(self, grid: list[list[object]], stream: io.BytesIO) -> None:
        settings = {"default_date_format": "dd/mm/yyyy hh:mm", "remove_timezone": True}
        with xlsxwriter.Workbook(stream, {**settings, "in_memory": True}) as workbook:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(grid):
                sheet.write_row(number, 0, row)


def zipped(members: dict[str, bytes | str]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()
