"""What the user may say about a file, to overrule what the reader would assume."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from registers.domain.faults import Fault, Refused
from registers.domain.quantities import QUALITIES
from registers.files.cells.text import name_key, shown

#: What a column is, when the user says to leave it out.
IGNORE = "ignore"


def _option(help: str, *choices: str) -> Any:
    return field(default=None, metadata={"help": help, "choices": choices})


def _repeatable(help: str) -> Any:
    return field(default=(), metadata={"help": help, "choices": ()})


@dataclass(frozen=True)
class ReadOptions:
    """None leaves an option to the file. Each field's metadata has its `help` and `choices`."""

    meter: str | None = _option("The meter that the readings belong to, if the file does not say.")
    stamps: str | None = _option("Which end of its half hour a time marks.", "start", "end")
    clock: str | None = _option("The clock of times that have no zone.", "utc", "local")
    unit: str | None = _option("The unit of the readings.", "kWh", "Wh", "MWh", "kW", "W", "MW")
    direction: str | None = _option("Which to read, if the file has both.", "import", "export")
    column: str | None = _option("The header of the column that holds the readings.")
    quality: str | None = _option("The quality of readings that state none.", *QUALITIES)
    dates: str | None = _option("The order of day, month and year.", "dmy", "mdy", "ymd")
    decimal: str | None = _option("The decimal mark.", "point", "comma")
    encoding: str | None = _option(
        "The encoding of a text file that has no byte-order mark.",
        *("utf-8", "cp1252", "cp1250", "cp850", "mac-roman"),
    )
    distributor: str | None = _option("The two-digit distributor id for a D0265.")
    map: tuple[str, ...] = _repeatable('Say what a column is: "Expiry=effective_to". Repeatable.')
    ignore: tuple[str, ...] = _repeatable("The header of a column to leave out. Repeatable.")

    def __post_init__(self) -> None:
        for name in REPEATABLE:
            object.__setattr__(self, name, _texts(getattr(self, name)))
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata["choices"]
            if value is None or not choices:
                continue
            spellings = {choice.lower(): choice for choice in choices}
            if value.lower() not in spellings:
                message = f"--{option.name} is one of {', '.join(choices)}, not {value!r}."
                raise Refused([Fault(message, kind="option")])
            object.__setattr__(self, option.name, spellings[value.lower()])

    def choices(self, source: str = "") -> dict[str, tuple[str, str]]:
        """By its `name_key`, each header that the user has named, and what they say it is."""
        said = [text.rpartition("=")[::2] for text in self.map]
        found: dict[str, tuple[str, str]] = {}
        for header, column in (*said, *((header, IGNORE) for header in self.ignore)):
            key, column = name_key(header), "_".join(column.lower().split())
            if not (key and column):
                message = 'Give --map a header and a column, like "Expiry Date=effective_to".'
                raise Refused([Fault(message, source, kind="option")])
            if found.setdefault(key, (header.strip(), column))[1] != column:
                message = f"{shown(header)} is both {found[key][1]} and {column}. Choose one."
                raise Refused([Fault(message, source, kind="option")])
        return found

    def to_json(self) -> dict[str, Any]:
        """The options that are set."""
        given = {name: value for name, value in asdict(self).items() if value}
        return given | {name: list(given[name]) for name in REPEATABLE if name in given}

    @classmethod
    def from_json(cls, stored: Mapping[str, object]) -> "ReadOptions":
        """From `to_json`, a form or a query string. Empty values and other keys are passed over."""
        given: dict[str, Any] = {name: _texts(stored.get(name)) for name in REPEATABLE}
        for option in fields(cls):
            given.setdefault(option.name, str(stored.get(option.name) or "").strip())
        options = cls(**{name: value for name, value in given.items() if value})
        options.choices()
        return options


#: The options that may be given more than once.
REPEATABLE = ("map", "ignore")


def _texts(given: object) -> tuple[str, ...]:
    items = given if isinstance(given, list | tuple) else [given]
    return tuple(text for item in items if (text := str(item or "").strip()))
