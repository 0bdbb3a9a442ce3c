"""The header, footer and checksum that wrap the records of an industry flow.

| Header | Footer                                                  | Counted      |
|--------|---------------------------------------------------------|--------------|
| AAA    | ZZZ, record count, checksum                             | Every record |
| ZHD    | ZPT, record count, checksum                             | Every record |
| ZHV    | ZPT, file id, record count, checksum, flow count, time  | The body     |
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import xor

from registers.files import limits
from registers.files.cells.text import shown
from registers.files.faults import refusal
from registers.files.sources import Sheet

#: The flows that are read.
FLOWS = ("C0291", "D0036", "D0265", "D0379", "E0511", "P0282", "P0328")
#: A line of nothing but these is no record.
BLANK = b" \t\0\x1a"

_FOOTERS = {"AAA": "ZZZ", "ZHD": "ZPT", "ZHV": "ZPT"}
_RESEND = "Ask its sender for the file again."


@dataclass(frozen=True)
class RecordType:
    #: How many fields it must have after its type.
    fields: int
    #: The type that it comes under, if it is not at the top.
    parent: str | None = None


class Checksum:
    """The XOR of the 4-byte big-endian words of each record, padded with zeros."""

    def __init__(self) -> None:
        self._columns = 0

    def add(self, record: bytes) -> None:
        # Read little-endian, records line up from their first bytes and need no padding.
        self._columns ^= int.from_bytes(record, "little")

    @property
    def value(self) -> int:
        data = self._columns.to_bytes(-(-self._columns.bit_length() // 32) * 4, "little")
        return reduce(xor, (int.from_bytes(data[n : n + 4]) for n in range(0, len(data), 4)), 0)


def header_of(sheet: Sheet) -> list[str]:
    """The fields of the header record, or none if the sheet is not a flow."""
    first = next(iter(sheet.top.values()), [""])
    return first if sheet.separator == "|" and first[0] in _FOOTERS else []


def flow_of(sheet: Sheet) -> str:
    """The flow that the header names, such as D0036, or nothing."""
    header = header_of(sheet)
    return "".join(header[1:2] if header[:1] == ["AAA"] else header[2:3])[:5]


def sender_of(sheet: Sheet) -> str:
    """The Party that a NETA header says the file is from."""
    return "".join(header_of(sheet)[5:6])


class Envelope:
    """The checks of one flow, for a reader that goes by record or by column."""

    def __init__(self, sheet: Sheet, types: Mapping[str, RecordType]) -> None:
        self.source, self.header, self.types = sheet.source, header_of(sheet), types
        self.footer = _FOOTERS[self.header[0]]
        #: Of the records so far, the header included.
        self.checksum, self.count = Checksum(), 0
        #: What the checksum differs by, if it is over the shorter header.
        self._shortened = Checksum()
        #: The types from the top down to the last record.
        self.open_types: list[str] = []

    def take(self, row: int, line: bytes) -> list[str] | None:
        """Check and count a line, and give its fields. The footer gives none, and is not summed."""
        fields = line.decode().split("|")
        fields[0] = kind = fields[0].strip()
        self.count += 1
        if len(line) > limits.CELL_LENGTH:
            raise self._refusal("limit", "The record is too long.", row)
        if kind == self.footer:
            return None
        self.checksum.add(line)
        if self.count == 1 and kind == "ZHD":
            # Distributors' files sum a header that lacks its second field and all after its eighth.
            parts = line.split(b"|")
            self._shortened.add(line)
            self._shortened.add(b"|".join([parts[0], *parts[2:8]]))
        if self.count > 1 and (
            problem := _record_problem(kind, fields, self.types, self.open_types)
        ):
            raise self._refusal("record", problem, row)
        return fields

    def close(self, row: int, footer: bytes, row_after: int | None) -> None:
        """Check the footer, given the number of the next line that is not blank."""
        if row_after is not None:
            raise self._refusal("footer", "This follows the footer.", row_after)
        checksums = (self.checksum.value ^ self._shortened.value, self.checksum.value)
        fields = footer.decode().split("|")
        if problem := _footer_problem(self.header, fields, self.count, checksums):
            raise self._refusal("footer", problem, row)

    def cut_short(self) -> Exception:
        return self._refusal(
            "footer", f"The file has no {self.footer} footer, so it was cut short."
        )

    def _refusal(self, kind: str, problem: str, row: int | None = None) -> Exception:
        return refusal(self.source, kind, f"{problem} {_RESEND}", row)


def records(sheet: Sheet, types: Mapping[str, RecordType]) -> Iterator[tuple[int, list[str]]]:
    """Each record of the body with its line number. The footer is checked after the last."""
    assert sheet.lines
    envelope = Envelope(sheet, types)
    lines = ((row, line) for row, line in enumerate(sheet.lines(), 1) if line.strip(BLANK))
    for row, line in lines:
        if (fields := envelope.take(row, line)) is None:
            envelope.close(row, line, next((after for after, _ in lines), None))
            return
        if envelope.count > 1:
            yield row, fields
    raise envelope.cut_short()


def _record_problem(
    kind: str, fields: list[str], types: Mapping[str, RecordType], open_types: list[str]
) -> str | None:
    """Also leaves `open_types` as the path from the top down to this record."""
    if kind not in types:
        return f"{shown(kind)} is not a record of this flow, which has {', '.join(types)}."
    parent = types[kind].parent
    if parent and parent not in open_types:
        return f"A {kind} record must come under a {parent} record."
    open_types[open_types.index(parent) + 1 if parent else 0 :] = [kind]
    if len(fields) <= types[kind].fields:
        return f"A {kind} record has {types[kind].fields} fields after its type."
    return None


def _footer_problem(
    header: list[str], footer: list[str], count: int, checksums: tuple[int, ...]
) -> str | None:
    fields = [field.strip() for field in footer[1:]] + [""] * 3
    counts = [count]
    is_transfer = header[0] == "ZHV"
    if is_transfer and any(fields[2:]) and (file_id := fields.pop(0)) != header[1]:
        return f"The footer is that of file {shown(file_id)}, not {shown(header[1])}."
    if is_transfer:
        # No sample confirms that senders agree on whether the header and footer count.
        counts.insert(0, count - 2)
    stated_count, stated_checksum = (field.lstrip("0") or field[:1] for field in fields[:2])
    if stated_count not in map(str, counts):
        return f"The footer counts {shown(stated_count)} records, and the file has {counts[0]}."
    if stated_checksum not in map(str, checksums) and (stated_checksum or not is_transfer):
        return f"The checksum is {shown(stated_checksum)}, and the records give {checksums[0]}."
    return None


def neta_file(header: Iterable[str], body: Iterable[Iterable[str]]) -> Iterator[bytes]:
    """The lines of a NETA file, from the fields of its header and of each record."""
    checksum, count = Checksum(), 1
    for fields in (("AAA", *header), *body):
        record = "".join(f"{field}|" for field in fields).encode()
        checksum.add(record)
        count += 1
        yield record + b"\n"
    yield f"ZZZ|{count}|{checksum.value}|\n".encode()
