"""How an input table is described. Readers, registers, forms and the API all work from this."""

from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from functools import cached_property

import polars as pl


class Kind(Enum):
    TEXT = "text"
    #: An identifier, such as a Party's or a BM Unit's. Always text, even if it is all digits.
    CODE = "code"
    MSID = "MSID"
    AMSID = "AMSID"
    #: An MSID, an AMSID or a sub-meter's id.
    METER = "meter id"
    GSP_GROUP = "GSP Group"
    CHOICE = "choice"
    BOOLEAN = "true or false"
    INTEGER = "whole number"
    DECIMAL = "number"
    DATE = "date"
    #: A Settlement Period. Beside a settlement_date it must be one that the day has.
    PERIOD = "Settlement Period"
    INSTANT = "instant"
    TIME = "time of day"


METER_KINDS = (Kind.MSID, Kind.AMSID, Kind.METER)

_DTYPES: dict[Kind, pl.DataType] = {
    Kind.BOOLEAN: pl.Boolean(),
    Kind.INTEGER: pl.Int64(),
    Kind.DATE: pl.Date(),
    Kind.PERIOD: pl.Int32(),
    Kind.INSTANT: pl.Datetime("us", "UTC"),
    Kind.TIME: pl.Time(),
}
DECIMAL_DIGITS = 18


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    help: str = ""
    #: Whether every row needs a value. A file may leave out a column that is not required.
    required: bool = True
    #: The cell holds a list of this kind, separated by spaces.
    many: bool = False
    choices: tuple[str, ...] = ()
    #: Decimal places held.
    places: int = 0
    minimum: Decimal | int | None = None
    maximum: Decimal | int | None = None
    #: Other names that the column goes by in people's files.
    aliases: tuple[str, ...] = ()
    #: The unit of a number whose name does not give it, so that a file in another is converted.
    unit: str = ""

    @property
    def dtype(self) -> pl.DataType:
        if self.kind is Kind.DECIMAL:
            return pl.Decimal(DECIMAL_DIGITS, self.places)
        one = _DTYPES.get(self.kind, pl.String())
        return pl.List(one) if self.many else one


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: tuple[Column, ...]
    #: The columns that tell one row from another. An empty cell counts as a value.
    key: tuple[str, ...]
    help: str = ""
    #: What a comparison of two runs calls a change to it. Empty if runs do not settle by it.
    cause: str = ""
    #: The columns that name meters which a run must settle one by one.
    named_meters: tuple[str, ...] = ()
    #: It has a settlement_date, but is small and read for many days, so a run pins all of it.
    pinned_whole: bool = False
    #: Its columns are like an older table's. So it takes a name, a title or exactly its own header
    #: to show that a file holds it.
    only_by_name: bool = False

    def __hash__(self) -> int:
        """Quick, since tables key the reader's caches."""
        return hash(self.name)

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with just this table's columns and types. Absent columns are empty."""
        absent = [pl.lit(None).alias(name) for name in self.schema if name not in frame.columns]
        filled = frame.with_columns(absent) if frame.width else self.empty()
        return filled.select(pl.col(name).cast(dtype) for name, dtype in self.schema.items())


EFFECTIVE_FROM = Column("effective_from", Kind.DATE, "The first Settlement Day it applies to.")
EFFECTIVE_TO = Column(
    "effective_to", Kind.DATE, "The last Settlement Day it applies to. Empty means open.", False
)
SETTLEMENT_DATE = Column("settlement_date", Kind.DATE, "The Settlement Day.")
SETTLEMENT_PERIOD = Column(
    "settlement_period", Kind.PERIOD, "From 1, on the London clock.", minimum=1, maximum=50
)
GSP_GROUP = Column("gsp_group", Kind.GSP_GROUP, "_A to _P.")
