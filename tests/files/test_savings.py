"""Any ordinary saving of a table gives the same result as the clean one."""

import io
from decimal import Decimal
from random import Random

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from registers.domain.faults import Refused
from registers.domain.tables import TABLES
from registers.files import from_records, read, write_csv, write_xlsx
from registers.files.cells.cell_rules import Style, rule_for
from registers.files.cells.distinct import Rule, parse_column
from tests.files.savings import Saving, random_frame, zipped
from tests.files.uploads import MSID

PARTIES = "party_id,name,roles\nALDR,Alder,supplier\n"


@pytest.mark.parametrize("name", TABLES)
def test_random_tables_in_random_dialects_read_back_the_same(upload, name):
    for seed in range(2):
        random = Random(f"{name} {seed}")
        frame = random_frame(random, TABLES[name])
        file_name, content = Saving(random).save(TABLES[name], frame)

        assert_frame_equal(upload.frame(content, file_name).drop("row"), frame)


@pytest.mark.parametrize("name", TABLES)
def test_every_table_is_known_by_its_header_and_reads_back_as_it_was_written(upload, name):
    frame, stream = random_frame(Random(name), TABLES[name]), io.BytesIO()
    write_csv(frame, stream)

    try:
        again = upload.frame(stream.getvalue())
    except Refused as refused:  # Some tables have the same columns.
        assert "--table" in str(refused)  # noqa: PT017
        again = upload.frame(stream.getvalue(), table=name)

    assert_frame_equal(again.drop("row"), frame)
    assert_frame_equal(from_records(name, frame.to_dicts(), "API").frame().drop("row"), frame)


def test_a_written_workbook_reads_back(upload):
    for name in ("allocation_schedules", "load_shape_categories", "assets"):
        frame, stream = random_frame(Random(1), TABLES[name]), io.BytesIO()
        write_xlsx(frame, stream)

        assert_frame_equal(upload.frame(stream.getvalue(), "export.xlsx").drop("row"), frame)


@settings(max_examples=20)
@given(
    st.lists(st.from_regex(r"-?[0-9]{1,14}(\.[0-9]{0,5})?|[A-Z0-9_+.-]{1,14}|NULL", fullmatch=True))
)
def test_the_fast_path_agrees_with_the_rules_for_one_cell(cells):
    series = pl.Series([*cells, MSID], dtype=pl.String)
    readings = TABLES["readings"]
    for column in (readings["kwh"], readings["meter_id"], TABLES["assets"]["import_amsid"]):
        rule = rule_for(column, Style())
        fast, slow = parse_column(series, rule), parse_column(series, Rule(rule.dtype, rule.parse))

        assert fast.values.equals(slow.values)
        assert fast.bad.equals(slow.bad)


def test_rows_are_numbered_as_a_spreadsheet_shows_them(upload):
    text = 'sep=;\nParties\n\nparty_id;name;roles\nA;"Alder\nEnergy";vlp\n\nB;Birch;vlp\n'

    assert upload.frame(text).select("name", "row").rows() == [("Alder Energy", 4), ("Birch", 6)]


def test_remarks_repeated_headers_and_footnotes_are_passed_over(upload):
    text = f"# Exported today\n{PARTIES}party_id,name,roles\nB,Birch,vlp\n,,\nEnd of report\n"

    assert upload.frame(text)["party_id"].to_list() == ["ALDR", "B"]
    assert "rows 4, 7" in upload.notes


def test_a_parameter_saved_with_a_decimal_comma(upload):
    text = "name;value;effective_from\nncsp_default;0,9;18/06/2026\n"

    assert upload.frame(text)["value"][0] == "0.9"


def test_llf_ids_stay_text(upload):
    text = "distributor;llf_id;Date;SP;factor\n12;007;1/1/26;1;1,111\n12;1E2;1/1/26;1;1,111\n"

    assert upload.frame(text).select("llf_id", "factor").rows() == [
        ("007", Decimal("1.111")),
        ("1E2", Decimal("1.111")),
    ]


def test_an_archive_gives_a_batch_for_each_table_and_leaves_no_files(upload, monkeypatch, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    members = {
        "june/parties.csv": PARTIES,
        "../parameters.csv": "name,value,effective_from\nx,1,2026-01-01\n",
        "read me.txt": "Sent on Monday",
        "__MACOSX/._parties.csv": b"\0\5\x16\7",
    }

    batches = read(upload.save(zipped(members), "june.zip"))

    assert [(b.table.name, len(b.frame())) for b in batches] == [("parameters", 1), ("parties", 1)]
    assert "read me.txt" in batches[0].notes[0]
    del batches
    assert not list(scratch.iterdir())


def test_a_workbook_with_notes_an_offset_table_and_an_error_cell(upload):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        workbook.add_worksheet("Read me").write("A1", "Exported on Monday")
        sheet = workbook.add_worksheet("Data")
        sheet.write_row("C3", ["MPAN", "Start", "kWh"])
        sheet.write_row("C4", [int(MSID), 46039.5])
        sheet.write_formula("E4", "=1/0", None, "#DIV/0!")

    fault = upload.fault(stream.getvalue(), "site.xlsx")

    assert (fault.source, fault.row, fault.kind) == ("site.xlsx [Data]", 4, "spreadsheet error")


def test_a_cell_formatted_as_a_percentage_is_read_as_it_is_shown(upload):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        sheet, percent = workbook.add_worksheet(), workbook.add_format({"num_format": "0.0%"})
        sheet.write_row("A1", ["schedule_id", "primary_msid", "From", "method", "msid"])
        sheet.write_row("A2", ["S1", MSID, "1/1/2026", "percentage", MSID])
        sheet.write_column("F1", ["value", 0.125], percent)

    assert upload.frame(stream.getvalue())["value"][0] == Decimal("12.5")


def test_parquet_with_the_types_that_other_tools_write(upload):
    stream = io.BytesIO()
    start = pl.datetime(2026, 6, 17, 1, time_unit="ns", time_zone="Europe/London")
    pl.select(
        meter_id=pl.lit(int(MSID)),
        period_start=start,
        kwh=pl.lit(0.1, pl.Float32),
        quality=pl.lit("E2", pl.Categorical),
    ).write_parquet(stream)

    assert upload.readings(stream.getvalue()) == [(MSID, "2026-06-17 00:00", 0.1, "E2")]


def test_a_header_alone_is_an_empty_table(upload):
    for table in ("readings", "msid_pairs"):
        assert upload.frame(",".join(TABLES[table].schema)).is_empty()


def test_columns_that_come_from_the_login_may_be_left_out(upload):
    path = upload.save(f"import_id,Date,SP,MWh\n{MSID},17/01/2026,1,0.5\n")

    (batch,) = read(path, table="delivered_volumes", defaults={"party_id": "FLXA"})

    assert batch.frame()["party_id"].to_list() == ["FLXA"]


def test_records_get_every_fault_with_its_row_and_column():
    records = [{"party_id": "A", "name": "Total", "roles": ["baker"]}, {}]

    with pytest.raises(Refused) as refused:
        from_records("parties", records, "form").frame()

    places = [(fault.row, fault.column) for fault in refused.value.faults]
    assert places == [(1, "roles"), (2, "party_id"), (2, "name"), (2, "roles")]
    with pytest.raises(Refused, match="no column"):
        from_records("parties", [{"colour": "red"}], "API")
