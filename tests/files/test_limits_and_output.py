"""Limits, lists of faults, and what is written for spreadsheets."""

import errno
import gzip
import io
import zipfile
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

from registers.domain.faults import Refused
from registers.files import (
    ReadOptions,
    group_faults,
    limits,
    read,
    write_csv,
    write_with_faults,
    write_xlsx,
)
from tests.files.savings import zipped
from tests.files.uploads import MSID, lines
from tests.support.commands import Installation

HEADER = "party_id,name,roles"
FAULTY = lines("Parties\n" + HEADER, ["A,Alder,baker", "", "B,=1+1,baker", "C,,vlp", "D,Deal,vlp"])


def test_a_file_that_is_too_large_is_refused_unread(upload):
    path = upload.save(HEADER)
    with path.open("r+b") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1)

    with pytest.raises(Refused, match="over 4,000 MB"):
        read(path)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"parties.csv": data})])
def test_an_archive_that_unpacks_past_the_limit_is_refused(upload, monkeypatch, pack):
    monkeypatch.setattr(limits, "PACKING_RATIO_FLOOR", limits.MB)

    assert "unpacks to over" in upload.fault(pack(b"\n" * 5 * limits.MB)).message


def test_a_workbook_with_one_far_cell_is_refused(upload):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", "party_id")
        sheet.write("XFD20000", "stray")

    assert upload.fault(stream.getvalue()).kind == "limit"


def test_limits_on_rows_columns_cells_and_lines(upload, monkeypatch):
    assert "columns" in upload.fault(HEADER + ",x" * limits.COLUMNS).message
    assert "characters" in upload.fault(f"{HEADER}\nA,{'x' * 4001},vlp").message
    assert "line" in upload.fault("x" * 2 * limits.MB).message
    monkeypatch.setattr(limits, "ROWS", 3)
    assert "rows" in upload.fault(FAULTY).message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<html><body>Please sign in</body></html>", "web page"),
        (b"%PDF-1.7", "PDF"),
        (b'[{"kwh": 1}]', "JSON"),
        (b"PAR1 cut short", "damaged"),
        (zipped({"parties.csv": HEADER})[:-30], "damaged"),
        (zipped({"inner.zip": zipped({"parties.csv": HEADER})}), "inside an archive"),
        (b"colour,size\nred,9\n", "--table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_table_is_refused_with_its_cause(upload, content, cause):
    assert cause in upload.fault(content).message


def test_faults_come_all_at_once_grouped_by_kind(upload):
    choice, empty = group_faults(upload.faults(FAULTY))

    assert [line.partition(":")[0] for line in choice.lines()] == ["Rows 3, 5, roles"]
    assert empty.lines() == ["Row 6, name: This is empty. Fill it in."]


def test_a_flood_of_faults_is_counted(upload, monkeypatch):
    monkeypatch.setattr(limits, "FAULTS_OF_A_KIND", 2)

    faults = upload.faults(lines(HEADER, (f"P{n},Name,baker" for n in range(9))))

    assert [fault.row for fault in faults] == [2, 3, None]
    assert faults[-1].message == "7 more rows have this fault."


def test_the_users_file_comes_back_with_a_column_of_faults_and_can_be_sent_again(upload):
    stream = io.BytesIO()
    write_with_faults(upload.save(FAULTY), upload.faults(FAULTY), stream)

    marked = stream.getvalue().decode("utf-8-sig")
    rows = marked.splitlines()
    assert rows[1] == f"{HEADER},faults"
    assert rows[4].startswith("B,'=1+1,baker,\"roles: ")
    assert rows[5:] == ["C,,vlp,name: This is empty. Fill it in.", "D,Deal,vlp,"]
    mended = marked.replace(",baker,", ",vlp,").replace("C,,", "C,Cedar,")
    assert upload.frame(mended)["name"].to_list() == ["Alder", "=1+1", "Cedar", "Deal"]


RISKY = pl.DataFrame(
    {"name": ["=1+1", "+44 20", "-1+1", "@SUM(A1)", "\t=1", " =1", "-5"], "mwh": Decimal("-1.50")}
)


def test_in_csv_text_never_becomes_a_formula_and_negative_numbers_stay_numbers():
    stream = io.StringIO()
    write_csv(RISKY, stream)

    expected = [f"'{text},-1.50" for text in RISKY["name"][:-1]] + ["-5,-1.50"]
    assert stream.getvalue().splitlines()[1:] == expected


def test_in_excel_text_never_becomes_a_formula_and_negative_numbers_stay_numbers():
    stream = io.BytesIO()
    write_xlsx(RISKY, stream)

    sheet = zipfile.ZipFile(stream).read("xl/worksheets/sheet1.xml").decode()
    assert "<f>" not in sheet
    assert sheet.count("<v>-1.5") == len(RISKY)


def test_options_can_be_stored_as_json():
    options = ReadOptions.from_json({"clock": "Local", "unit": "wh", "meter": "", "other": "x"})

    assert options.to_json() == {"clock": "local", "unit": "Wh"}
    assert ReadOptions.from_json(options.to_json()) == options
    with pytest.raises(Refused, match="start, end"):
        ReadOptions(stamps="middle")


def test_a_full_disk_is_not_blamed_on_the_archive(upload, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = upload.save(gzip.compress(FAULTY.encode()))
    monkeypatch.setattr("tempfile.NamedTemporaryFile", full)

    with pytest.raises(OSError, match="No space"):
        read(path)


@pytest.mark.parametrize("name", ["=1+1", "\uff1d1+1", "'@home"])
def test_text_that_was_kept_from_running_is_read_back_as_it_was(upload, name):
    write_csv(pl.DataFrame({"party_id": "P", "name": name, "roles": "vlp"}), text := io.StringIO())

    assert f"'{name}" in text.getvalue()
    assert upload.frame(text.getvalue())["name"].item() == name


def test_the_check_command(upload, tmp_path):
    meter_file = upload.save("Time,kWh\n17/06/2026 00:30,1.5\n")
    options = ("--meter", MSID, "--stamps", "end", "--clock", "local")

    with Installation(tmp_path / "home") as installed:
        clean = installed.run("check", meter_file, *options)
        refused = installed.run("check", upload.save(FAULTY), status=1)
        installed.run("check", meter_file, "--clock", "tokyo", status=2)

    assert (
        clean.stdout == f"meter_id,period_start,kwh,quality\n{MSID},2026-06-16T23:00:00Z,1.500,A\n"
    )
    assert "--quality" in clean.stderr
    assert (refused.stdout, "Rows 3, 5, roles" in refused.stderr) == ("", True)


def test_a_command_prints_utf_8_whatever_the_locale(tmp_path):
    file = tmp_path / "parties.csv"
    file.write_text("party_id,name,roles\nYNNI,Ynni Môn,supplier\n", encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    with Installation(tmp_path / "home", **ascii_only) as installed:
        out, _ = installed.start("check", file, text=False).communicate()
    assert "YNNI,Ynni Môn,supplier".encode() in out
