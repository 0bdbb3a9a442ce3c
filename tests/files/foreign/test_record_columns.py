"""A flow read as columns gives the records, and the errors, that it gives line by line."""

import random

import pytest

from registers.domain.faults import Refused
from registers.files import ReadOptions, limits
from registers.files.foreign.envelope import RecordType, records
from registers.files.foreign.record_columns import record_columns
from registers.files.sources import Upload, sheets_of
from tests.files.flows import D0265, d0036, sealed
from tests.files.uploads import MSID

TYPES = {
    "DIS": RecordType(1),
    "LLF": RecordType(1, "DIS"),
    "SDT": RecordType(1, "LLF"),
    "SPL": RecordType(2, "SDT"),
}
BODY = [*D0265[1:], "SDT|20260618", "SPL|1|1.074", "LLF|é", "SDT|20260617", "SDT|20260618"]
BODY += ["SPL|1|1.074", " SPL |2||x", "DIS|EELC", "LLF|2", "SDT|20260617", "SPL|2|1.075"]
STRAYS = ["", " \t", "\x1a", "SPL|1", "SPL|3|1", "LLF|9", "DIS", "XYZ|1", "ZPT|3|1", '"SPL"|1|1']
STRAYS += ["SPL|1|" + "9" * limits.CELL_LENGTH, D0265[0]]


def sheet_of(tmp_path, text):
    (path := tmp_path / "flow.txt").write_text(text)
    return next(iter(sheets_of(Upload(path, path.name), ReadOptions(), [])))


def by_line(sheet):
    above = {}
    for row, (kind, *fields) in records(sheet, TYPES):
        above[kind] = fields[0]
        if kind == "SPL":
            yield above["DIS"], above["LLF"], above["SDT"], fields[1], row


def by_column(sheet):
    for some in record_columns(sheet, TYPES):
        yield from some.of("SPL", a=("DIS", 1), b=("LLF", 1), c=("SDT", 1), d=("SPL", 2)).rows()


def outcome(rows):
    found = []
    try:
        for row in rows:
            found.append(row)
    except Refused as refused:
        return found, refused.faults[0]
    return found, None


def damaged(dice, lines):
    lines, place = list(lines), dice.randint(1, len(lines))
    lines[place : place + dice.randint(0, 2)] = dice.sample(STRAYS, dice.randint(0, 1))
    return lines


@pytest.mark.parametrize("lines_in_a_block", [3, 1000])
def test_damaged_flows(tmp_path, monkeypatch, lines_in_a_block):
    monkeypatch.setattr(limits, "CHUNK_CELLS", 8 * lines_in_a_block)
    dice, kinds = random.Random(lines_in_a_block), set()
    for turn in range(40):
        lines = [D0265[0], *BODY]
        if turn % 2:
            text = sealed(damaged(dice, lines), "ZPT")
        else:
            text = "\n".join(damaged(dice, sealed(lines, "ZPT").split("\n")))
        sheet = sheet_of(tmp_path, text)

        rows, fault = outcome(by_line(sheet))

        assert outcome(by_column(sheet)) == (rows, fault), text
        kinds.add(fault and fault.kind)
    assert kinds >= {None, "record", "footer"}


def test_a_reading_knows_the_row_of_its_day(tmp_path):
    types = {"101": RecordType(2), "102": RecordType(1, "101"), "103": RecordType(2, "102")}
    [some] = record_columns(sheet_of(tmp_path, d0036("20260617", 2, "AI", "AE")), types)

    readings = some.of("103", msid=("101", 1), day_row=("102", 0), kwh=("103", 2))

    assert readings.rows() == [
        (MSID, 3, "1.0", 4),
        (MSID, 3, "2.0", 5),
        (MSID, 7, "1.0", 8),
        (MSID, 7, "2.0", 9),
    ]
