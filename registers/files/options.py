"""What the user may say about a file, to overrule what the reader would assume."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from registers.domain.faults import Fault, Refused
from registers.domain.quantities import QUALITIES


def _option(help: str, *choices: str) -> Any:
    return field(default=None, metadata={"help": help, "choices": choices})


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

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata["choices"]
            if value is None or not choices:
                continue
            spellings = {choice.lower(): choice for choice in choices}
            if value.lower() not in spellings:
                message = f"--{option.name} is one of {', '.join(choices)}, not {value!r}."
                raise Refused([Fault(message, kind="option")])
            object.__setattr__(self, option.name, spellings[value.lower()])

    def to_json(self) -> dict[str, str]:
        """The options that are set."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    @classmethod
    def from_json(cls, stored: Mapping[str, object]) -> "ReadOptions":
        """From `to_json`, a form or a query string. Empty values and other keys are passed over."""
        given = {option.name: str(stored.get(option.name) or "").strip() for option in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value})
